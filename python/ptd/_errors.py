"""Errors and warnings, and the programs' messages reworded for a caller in Python."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from keyword import iskeyword


class InputError(ValueError):
    """The data or an argument is wrong. The message names the place and the cure."""

    __module__ = "ptd"


class JobError(RuntimeError):
    """The work failed for a reason other than its input, such as an outage or a full disk."""

    __module__ = "ptd"


class PtdWarning(UserWarning):
    """Something about the data or the result that you should know."""

    __module__ = "ptd"


def warn(messages: Iterable[str]) -> None:
    """Issues warnings from the caller's line, however deep in this package they arise."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level += 1
        frame = frame.f_back
    for message in messages:
        warnings.warn(message, PtdWarning, stacklevel=level)


# The programs name a setting by its flag, by its key in a spec, or by both. These leave only the flag.
_TO_FLAGS = [
    (r"\nSee '.* --help'$", ""),
    (r"^unknown flag:", "there is no keyword"),
    (r"--force( \(force: true\))?", "force=True"),
    (r"(--[a-z-]+)(, (table\.)?[a-z_]+(?=\))| \((table\.)?[a-z_]+\))", r"\1"),
    (r"\b(?:table\.)?[a-z_]+(?<=_mode) \((--[^)]*)\)|\btable\.[a-z_]+ \((--[^)]*)\)", r"\1\2"),
    (r"(?<![\w/])table\.(?!csv|parquet|tsv|txt|xls)([a-z_]+)", r"--\1"),
]
_FLAG = re.compile(r"(?<![\w/\\.-])--([a-z][a-z_-]*)")
_QUOTED = re.compile(r'("(?:[^"\\]|\\.)*")')


@dataclass(frozen=True)
class Wording:
    """Makes a message speak of the caller's arguments, and not of flags and temporary files."""

    # The folder that the arguments were written to, the run's, and whether that is temporary too.
    scratch: str = ""
    out: str = ""
    out_is_temporary: bool = False
    # Names a row of the data, given its position.
    row_name: Callable[[int], str] | None = None

    def __call__(self, message: str) -> str:
        message = self._without_files(message)
        pieces = _QUOTED.split(message)  # what is in quotes is the user's own text
        pieces[::2] = map(_with_keywords, pieces[::2])
        return "".join(pieces)

    def _without_files(self, message: str) -> str:
        folders = [re.escape(self.out) + r"[/\\]\.inputs[/\\][0-9a-f]{20}"] if self.out else []
        if self.scratch:
            folders.append(re.escape(self.scratch))
        if self.out_is_temporary:
            folders.append(re.escape(os.path.dirname(self.out)))
        for folder in folders:  # each file is named for its argument
            message = re.sub(folder + r"[/\\](\w+)(?:-\d+)?\.(?:npy|ptd)(?:, row (\d+))?", self._argument, message)
        return message.replace(self.out, "the run") if self.out_is_temporary else message

    def _argument(self, match: re.Match[str]) -> str:
        name, row = match.groups()
        if row is None:
            return name
        position = int(row) - 1
        return f"{name}, row {self.row_name(position) if self.row_name and name == 'data' else position}"


def _with_keywords(text: str) -> str:
    for pattern, replacement in _TO_FLAGS:
        text = re.sub(pattern, replacement, text)
    return _FLAG.sub(lambda flag: f"`{_keyword(flag[1])}`", text)


def _keyword(flag: str) -> str:
    return flag.replace("-", "_") + ("_" if iskeyword(flag) else "")
