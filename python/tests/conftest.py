"""`go test ./e2e -run Python` runs these tests with a cluster. pytest alone builds the programs, and skips those."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pytest
from samples import TOP


@pytest.fixture(scope="session", autouse=True)
def programs(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    """Puts this source tree's programs and package first, for the tests and for what they start."""
    folder = os.environ.get("PTD_TEST_PROGRAMS")
    if folder is None:
        folder = str(tmp_path_factory.mktemp("programs"))
        subprocess.run(["go", "build", "-o", folder, "./cmd/ptd", "./cmd/starter"], cwd=TOP, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", folder, prepend=os.pathsep)
        patch.setenv("PYTHONPATH", str(TOP / "python"))
        patch.setenv("PYTHONDONTWRITEBYTECODE", "1")
        patch.setenv("MPLBACKEND", "agg")
        yield


@pytest.fixture(autouse=True)
def temporary(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """Gives each test a working folder, and returns the folder for its temporary files."""
    for name in ("work", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    return tmp_path / "temporary"
