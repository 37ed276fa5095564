"""Builds the wheel for pip, as PEP 517 describes, with the same Go code as a release."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path


class UnsupportedOperation(Exception):
    """Tells a build tool to make the wheel straight from the source tree."""


def build_wheel(
    wheel_directory: str, config_settings: Mapping[str, object] | None = None, metadata_directory: str | None = None
) -> str:
    if shutil.which("go") is None:
        raise RuntimeError("Building ptd needs Go on PATH. Install Go, or install one of ptd's wheels.")
    # With the flags of the programs' own build, the two share their compiled packages.
    command = ["go", "run", "-trimpath", "./deploy/wheel", os.path.abspath(wheel_directory)]
    top = Path(__file__).resolve().parents[1]
    return subprocess.check_output(command, cwd=top, env={**os.environ, "CGO_ENABLED": "0"}, text=True).strip()


def build_sdist(sdist_directory: str, config_settings: Mapping[str, object] | None = None) -> str:
    raise UnsupportedOperation("ptd's source distribution is its repository. Build a wheel, as with `pip wheel .`")
