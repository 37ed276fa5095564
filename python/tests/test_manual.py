"""The manual's examples run, in a notebook."""

import os
import sys
from pathlib import Path
from typing import Any

import nbformat
import pytest
from nbclient import NotebookClient
from samples import examples

# Every update of the bar is drawn, however fast the machine.
EVERY_UPDATE = "import ptd; ptd._progress._NotebookBar.interval = 0"


def test_the_examples_run_in_a_notebook(monkeypatch: pytest.MonkeyPatch, tmp_path: Path, temporary: Path) -> None:
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for variable in "IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR":
        monkeypatch.setenv(variable, str(tmp_path / variable))
    builder: Any = nbformat.v4
    sources = [EVERY_UPDATE, *(source for source in examples("docs/python.md") if "s3://" not in source)]
    notebook = builder.new_notebook(cells=[builder.new_code_cell(source) for source in sources])
    messages: list[Any] = []

    class Client(NotebookClient):
        def process_message(self, msg: Any, cell: Any, cell_index: int) -> Any:
            messages.append(msg["content"].get("data", {}).get("text/html", ""))
            return super().process_message(msg, cell, cell_index)

    Client(notebook, timeout=None, startup_timeout=600).execute()
    Path("executed.ipynb").write_text(builder.writes(notebook), encoding="utf-8")

    def shown(cell: int, kind: str) -> list[str]:
        return [output.data[kind] for output in notebook.cells[cell].outputs if output.get("data", {}).get(kind)]

    assert any("<progress" in html and " fits" in html for html in messages)
    (summary,) = shown(1, "text/html")  # the bar has gone
    assert "<table" in summary and "rank 3" in summary
    assert len(shown(2, "image/png")) == 1
    assert not list(temporary.glob("ptd-*")), "the kernel's temporary runs should have gone with it"
