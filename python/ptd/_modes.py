"""A run's modes: their names, their parts and their labels."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from ._kinds import Json, Kind
from ._spelling import Index, Mode, spell

T = TypeVar("T")


class Modes:
    """The modes of a result, with the labels of the data that it came from."""

    def __init__(self, result: Json, kind: Kind) -> None:
        self.kind = kind
        self.fitted: list[Mode] = result["modes"]
        self.names: list[str] = [mode["name"] for mode in self.fitted]
        source = result.get("source", {})
        self._joined: list[Mode] = source.get("joined", [])
        self._empty: dict[str, list[int]] = source.get("empty_slices", {})

    def empty_slices(self, m: int) -> list[int]:
        """Returns the indices of the slices that had no data, in the mode at an index."""
        return [position - 1 for position in self._empty.get(str(m + 1), [])]

    def parts(self, m: int) -> list[Mode]:
        """Returns the modes that the key join made into the one at an index, or else that one alone."""
        is_joined = min((part["position"] for part in self._joined), default=0) == m + 1
        return self._joined if is_joined else [self.fitted[m]]

    def as_read(self) -> list[Mode]:
        """Returns the modes before any join. One with no name is known by its position among those."""
        parts = {part["position"]: part for part in self._joined}
        others = [mode for m, mode in enumerate(self.fitted) if len(self.parts(m)) == 1]
        modes = []
        for position in range(1, len(parts) + len(others) + 1):
            mode = parts[position] if position in parts else others.pop(0)
            modes.append({**mode, "name": str(position)} if parts and mode["name"].isdecimal() else mode)
        return modes

    def index(self, m: int) -> Index:
        """Returns the labels of the fitted mode at an index."""
        if len(self.parts(m)) == 1:
            return self.kind.index(self.fitted[m])
        return pd.MultiIndex.from_frame(self.kind.key_columns(self.parts(m), np.arange(self.fitted[m]["size"])))


class ByMode(dict[str | int, T]):
    """Something for each mode, by its name. As in keywords, a position from 1 or another spelling also finds it."""

    def __init__(self, names: Sequence[str], entries: Mapping[str, T]) -> None:
        super().__init__(entries.items())
        self._names = names

    def __missing__(self, mode: str | int) -> T:
        text = spell(mode)
        by_position = [name for position, name in enumerate(self._names, 1) if str(position) == text]
        for name in by_position or [name for name in self._names if _loose(name) == _loose(text)]:
            if name in self:
                return self[name]
        raise KeyError(f"{mode!r} is not among the modes {list(self)}, which are also counted from 1")


def _loose(name: str) -> str:
    return re.sub(r"[\s_]", "", name).lower()
