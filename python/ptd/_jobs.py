"""Starts jobs, here or on a cluster."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Mapping
from typing import Any, Literal, TypeAlias, overload

from . import _programs
from ._arguments import flags, location, place, plain_keywords, write_data
from ._errors import InputError, Wording, warn
from ._files import Scratch
from ._kinds import Kind
from ._run import Run

Location: TypeAlias = str | os.PathLike[str]

# The flags of the programs that are not keys of a spec.
_LOCAL_FLAGS = ["cores"]
_CLUSTER_FLAGS = ["id", "task_queue"]


class Job:
    """A job on a cluster, known by its workflow's ID or by its out. tune and fit return one under detach=True."""

    __module__ = "ptd"

    def __init__(self, id: str, *, progress: bool = True) -> None:
        self.id = id
        self._progress = progress
        self._kind = Kind()
        self._wording = Wording()

    def __repr__(self) -> str:
        return f"ptd.Job({self.id!r})"

    def status(self) -> dict[str, Any]:
        """Returns what `starter status --json` prints: the status, phase, fits done, best so far and any delay."""
        return self._ask("status")

    def wait(self) -> Run:
        """Follows the job to its end. An interrupt leaves it running."""
        result = self._ask("wait", progress=self._progress)
        return _finished(result["out"], self._kind, self._progress, self._wording)

    def cancel(self) -> str:
        """Stops the job, and returns its status. The same call, made again, resumes it."""
        return str(self._ask("cancel")["status"])

    def _ask(self, command: str, progress: bool = False) -> dict[str, Any]:
        return _programs.run_json("starter", [command, "--json", "--", self.id], self._wording, progress=progress)


@overload
def tune(data: Any = None, *, detach: Literal[False] = False, **keywords: Any) -> Run: ...
@overload
def tune(data: Any = None, *, detach: Literal[True], **keywords: Any) -> Job: ...
def tune(
    data: Any = None,
    *,
    out: Location | None = None,
    spec: Location | Mapping[str, Any] | None = None,
    cluster: bool = False,
    detach: bool = False,
    progress: bool = True,
    **keywords: Any,
) -> Run | Job:
    """Chooses the rank, the penalties and their strengths by cross-validation, and returns the Run.

    Args:
        data: A NumPy array, a pandas DataFrame or Series, an xarray DataArray, or the location of one or more files.
        out: A folder or an s3:// prefix for the run, which can then be resumed and loaded. With none, the run is kept
            in a temporary folder for as long as the object is.
        spec: A whole spec, as a dict or a file's location. The other arguments override it.
        cluster: Run on Temporal. out must be in S3.
        detach: Run on Temporal, and return a Job at once.
        progress: Show a bar.
        **keywords: The flags that `ptd tune --help` lists, with _ for -, and lambda_ for --lambda. For example:
            modes=["site", "week"], values=["count"], rank=3, nonnegative=["site"], penalty={"week": "trend1"}.
            Modes are named, or counted from 1. A flag that names a file also takes an array or a DataFrame.

    Raises:
        InputError: The data or an argument is wrong.
        JobError: Anything else failed.
    """
    return _Call("tune", cluster, detach, progress).make(data, out, spec, keywords)


@overload
def fit(data: Any = None, *, detach: Literal[False] = False, **keywords: Any) -> Run: ...
@overload
def fit(data: Any = None, *, detach: Literal[True], **keywords: Any) -> Job: ...
def fit(
    data: Any = None,
    *,
    out: Location | None = None,
    spec: Location | Mapping[str, Any] | None = None,
    cluster: bool = False,
    detach: bool = False,
    progress: bool = True,
    **keywords: Any,
) -> Run | Job:
    """Fits one rank, with one penalty and strength for each mode, and returns the Run.

    It takes the arguments of tune, less those of the search. A mode that is left out has no penalty:
    ptd.fit(data, rank=2, penalty={"time": "trend1"}, lambda_={"time": 20}).
    """
    return _Call("fit", cluster, detach, progress).make(data, out, spec, keywords)


class _Call:
    """One call of tune or fit."""

    def __init__(self, command: str, cluster: bool, detach: bool, progress: bool) -> None:
        self.command, self.detach, self.progress = command, detach, progress
        self.on_cluster = cluster or detach
        self.scratch = Scratch()
        self.wording = Wording(str(self.scratch.path))
        self.spec_flags: list[str] = []
        self.stdin = b""

    def make(
        self, data: Any, out: Location | None, spec: Location | Mapping[str, Any] | None, keywords: dict[str, Any]
    ) -> Run | Job:
        # The other program's flags are left out, so that one call serves in both places.
        local = {flag: keywords.pop(flag, None) for flag in _LOCAL_FLAGS}
        remote = {flag: keywords.pop(flag, None) for flag in _CLUSTER_FLAGS}
        with contextlib.ExitStack() as cleanup:
            cleanup.enter_context(self.scratch)
            self.give_spec(spec, data)
            kind = self.give_data(data, {**keywords, "out": None if out is None else location(out)})
            if self.on_cluster:
                return self.run_on_cluster(kind, remote)
            if not self.wording.out_is_temporary:
                self.start("ptd", kind, {**local, "keep_inputs": self.scratch.path})
                return _finished(self.wording.out, kind, self.progress, self.wording)
            self.start("ptd", kind, local)
            run = _finished(self.wording.out, kind, self.progress, self.wording, self.scratch)
            cleanup.pop_all()
            return run

    def give_spec(self, spec: Location | Mapping[str, Any] | None, data: Any) -> None:
        if isinstance(spec, Mapping):  # on standard input, so that its paths are relative to the working folder
            self.stdin = json.dumps(plain_keywords(spec, self.scratch, data)).encode()
            self.spec_flags.append("--spec=-")
        elif spec is not None:
            self.spec_flags.append(f"--spec={location(spec)}")

    def give_data(self, data: Any, keywords: Mapping[str, Any]) -> Kind:
        """Writes the keywords and the data, and learns where the data's labels go."""
        keywords = plain_keywords(keywords, self.scratch, data)
        keywords_file = self.scratch.path / "keywords.json"
        keywords_file.write_text(json.dumps(keywords))
        self.spec_flags.append(f"--keywords={keywords_file}")
        given = _programs.run_json("ptd", ["python", "spec", *self.spec_flags], self.wording, stdin=self.stdin)
        if self.on_cluster and not given["out"].startswith("s3://"):
            raise InputError('on a cluster, `out` must be in S3, where every worker can reach it: "s3://bucket/folder"')
        out = given["out"].rstrip("/") or str(self.scratch.path / "run")
        kind = write_data(self.scratch, data, given)
        keywords_file.write_text(json.dumps({**keywords, **kind.defaults, "out": out}))
        self.wording = Wording(str(self.scratch.path), out, not given["out"], kind.row_name)
        place(kind, self.scratch, ["layout", *self.spec_flags, "--", *kind.files], self.wording, self.stdin)
        return kind

    def run_on_cluster(self, kind: Kind, options: Mapping[str, Any]) -> Run | Job:
        if self.detach:
            job = Job(self.start("starter", kind, {**options, "detach": True})["id"], progress=self.progress)
            job._kind, job._wording = kind, self.wording
            return job
        try:
            self.start("starter", kind, options)
        except KeyboardInterrupt:  # at which starter only stops following
            with contextlib.suppress(InputError):  # the workflow had not begun
                Job(options["id"] or self.wording.out).cancel()
            raise
        return _finished(self.wording.out, kind, self.progress, self.wording)

    def start(self, program: str, kind: Kind, options: Mapping[str, Any]) -> dict[str, Any]:
        arguments = [self.command, "--json", *self.spec_flags, *flags(options, self.scratch), "--", *kind.files]
        return _programs.run_json(program, arguments, self.wording, progress=self.progress, stdin=self.stdin)


def _finished(out: str, kind: Kind, progress: bool, wording: Wording, scratch: Scratch | None = None) -> Run:
    run = Run(out, kind, progress, wording, scratch)
    warn(run.warnings)
    return run
