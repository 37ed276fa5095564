"""Finds and runs the programs ptd and starter."""

import functools
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from ._errors import InputError, JobError, Wording, warn
from ._progress import Meter, new_meter

_BAD_INPUT = 2
_WARNING = "Warning: "
# How long an interrupted program may take to give up its claim. ptd allows itself a minute.
_STOP_SECONDS = 70


@functools.cache
def find(program: str) -> str:
    """Returns the program that came with this package, whether or not its environment is on PATH."""
    name = program + (".exe" if os.name == "nt" else "")
    installed_in = Path(__file__).parents[1]
    folders = [
        Path(str(file.locate())).parent
        for distribution in metadata.distributions(name="ptd", path=[str(installed_in)])
        for file in distribution.files or []
        if file.name == name
    ]
    folders.append(installed_in / "bin")  # as `pip install --target` has it
    found = shutil.which(name, path=os.pathsep.join(map(str, folders))) or shutil.which(name)
    if found is None:
        raise JobError(f"the program {program} is neither installed with this package nor on PATH; reinstall ptd")
    return os.path.abspath(found)


def run(
    program: str, arguments: Sequence[str], wording: Wording, *, progress: bool = False, stdin: bytes = b""
) -> bytes:
    """Returns what a program prints. Any exception meanwhile, such as KeyboardInterrupt, stops the program first."""
    with tempfile.TemporaryFile() as source, tempfile.TemporaryFile() as output, new_meter(progress) as meter:
        source.write(stdin)
        source.seek(0)
        # In a session of its own it gets one signal, from here. A second, from the terminal, would kill it outright.
        with subprocess.Popen(
            [find(program), *arguments],
            stdin=source,
            stdout=output,
            stderr=subprocess.PIPE,
            env={**os.environ, "PTD_PROGRESS": "json"},
            start_new_session=True,
        ) as process:
            try:
                complaint, warnings = _follow(process.stderr or [], meter, wording)
                process.wait()
            finally:
                _stop(process)
        output.seek(0)
        printed = output.read()
    if process.returncode != 0:
        message = wording(complaint.removeprefix(program + ": "))
        if process.returncode == _BAD_INPUT and complaint.startswith(program + ": "):  # a Go panic exits 2 as well
            raise InputError(message)
        raise JobError(message or f"{program} ended with status {process.returncode}; it may have run out of memory")
    warn(warnings)
    return printed


def run_json(
    program: str, arguments: Sequence[str], wording: Wording, *, progress: bool = False, stdin: bytes = b""
) -> dict[str, Any]:
    """Is run, for a command that prints JSON."""
    document: dict[str, Any] = json.loads(run(program, arguments, wording, progress=progress, stdin=stdin))
    return document


def _follow(lines: Iterable[bytes], meter: Meter, wording: Wording) -> tuple[str, list[str]]:
    """Shows a program's progress until it ends. Returns what else it said, and its warnings."""
    other, warnings = [], []
    for line in lines:
        if not line.startswith((b'{"note":', b'{"share":')) or not line.endswith(b"}\n"):
            other.append(line.decode(errors="replace"))
            continue
        update = json.loads(line)
        if "share" in update:
            meter.show(update["share"], update["text"])
        elif update["note"].startswith(_WARNING):
            warnings.append(wording(update["note"].removeprefix(_WARNING)))
        else:
            meter.note(wording(update["note"]))
    return "".join(other).strip(), warnings


def _stop(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is not None:
        return
    process.terminate()
    try:
        process.communicate(timeout=_STOP_SECONDS)
    finally:
        process.kill()
