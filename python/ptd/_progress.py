"""Shows progress in a notebook, a terminal or a log."""

import html
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Meter:
    """Shows nothing."""

    def show(self, share: float, text: str) -> None:
        """Takes the share of the work that is done, and words for it."""

    def note(self, text: str) -> None:
        """Takes a line that should stay."""

    def clear(self) -> None:
        """Takes any bar away."""


class _Lines(Meter):
    """Prints a line now and then. Work that ends within one interval prints none."""

    interval = 5.0

    def __init__(self) -> None:
        self.drawn_at = time.monotonic()

    def show(self, share: float, text: str) -> None:
        if time.monotonic() - self.drawn_at >= self.interval:
            self.drawn_at = time.monotonic()
            self.draw(min(max(share, 0), 1), text)

    def draw(self, share: float, text: str) -> None:
        self.note(text)

    def note(self, text: str) -> None:
        self.clear()
        print(text, file=sys.stderr, flush=True)


class _TerminalBar(_Lines):
    interval = 0.1
    steps = 24
    width = 0

    def draw(self, share: float, text: str) -> None:
        bar = ("#" * int(share * self.steps)).ljust(self.steps)
        line = f"{share:4.0%} |{bar}| {text}"[: shutil.get_terminal_size().columns - 1]
        print("\r" + line.ljust(self.width), end="", file=sys.stderr, flush=True)
        self.width = len(line)

    def clear(self) -> None:
        if self.width:
            print("\r" + " " * self.width + "\r", end="", file=sys.stderr, flush=True)
            self.width = 0


class _NotebookBar(_Lines):
    """Is plain HTML, so that it needs no widgets."""

    interval = 0.2
    handle: Any = None

    def draw(self, share: float, text: str) -> None:
        bar = {"text/html": f'<progress value="{share:.3f}"></progress> {html.escape(text)}', "text/plain": text}
        if self.handle is None:
            self.handle = sys.modules["IPython"].display.display(bar, raw=True, display_id=True)
        else:
            self.handle.update(bar, raw=True)

    def clear(self) -> None:
        if self.handle is not None:
            self.handle.update({"text/html": "", "text/plain": ""}, raw=True)


@contextmanager
def new_meter(shown: bool) -> Iterator[Meter]:
    """Gives the meter that suits where Python is running, and clears it afterwards."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not shown or sys.stderr is None:
        meter = Meter()
    elif hasattr(shell, "kernel"):
        meter = _NotebookBar()
    else:
        meter = _TerminalBar() if sys.stderr.isatty() else _Lines()
    try:
        yield meter
    finally:
        meter.clear()
