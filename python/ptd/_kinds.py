"""The kinds of data, and how results get each kind's labels back. _frames and _dataarrays have the labelled ones."""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import InputError
from ._spelling import Index, Mode, column_name, flat, guess_index

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.intp]
Json: TypeAlias = Mapping[str, Any]


class Kind:
    """Data that Python has not seen, such as a file or that of a stored run. All its labels come from the run."""

    def __init__(self, files: Sequence[str] = ()) -> None:
        self.files = list(files)
        # The keywords that the data's own shape implies.
        self.defaults: dict[str, Any] = {}

    def row_name(self, position: int) -> str:
        """Says which row of a table a message is about."""
        return str(position)

    def index(self, mode: Mode) -> Index:
        """Returns the labels of a mode."""
        return guess_index(mode)

    def given_order(self, mode: Mode) -> Integers:
        """Returns a mode's slices in the order in which the user had them, if the data has one."""
        return np.arange(mode["size"])

    def restore(self, values: Floats, modes: Sequence[Mode], spec: Json) -> Any:
        """Labels a value for every cell of some modes: the data's, or for a response all but the last."""
        if spec.get("table"):
            return self._table(values, modes, spec)
        is_bare = all(mode["name"].isdecimal() and "labels" not in mode for mode in modes)
        if is_bare or importlib.util.find_spec("xarray") is None:
            return values
        import xarray as xr

        labels = {column_name(mode): flat(self.index(mode)) for mode in modes if "labels" in mode}
        return xr.DataArray(values, coords=labels, dims=[column_name(mode) for mode in modes])

    def _table(self, values: Floats, modes: Sequence[Mode], spec: Json) -> pd.DataFrame:
        """Has the key columns and then the value columns, with a row for every combination of keys."""
        keys = min(len(modes), len(spec["table"]["modes"]) + bool(spec.get("file_mode")))
        headings: Any = ["response"] if is_response(modes, spec) else spec["table"].get("values")
        if len(modes) > keys:
            headings = self.index(modes[-1]).rename(None)
        table = pd.DataFrame(values.reshape(-1, len(headings)), columns=headings)
        return pd.concat([self.key_columns(modes[:keys], np.arange(len(table))), table], axis=1)

    def key_columns(self, modes: Sequence[Mode], cells: Integers) -> pd.DataFrame:
        """Returns the labels of some cells of a tensor, with a column for each mode or each part of one."""
        slices = np.unravel_index(cells, [mode["size"] for mode in modes])
        columns = [self.index(mode).take(at).to_frame(index=False) for mode, at in zip(modes, slices, strict=True)]
        return pd.concat(columns, axis=1)


def is_response(modes: Sequence[Mode], spec: Json) -> bool:
    """Reports whether a tensor of a table's run lacks the table's last mode."""
    table = spec["table"]
    columns_are_a_mode = len(table.get("values", [])) != 1 or "across" in table
    return len(modes) < len(table["modes"]) + columns_are_a_mode + bool(spec.get("file_mode"))


class Array(Kind):
    """A NumPy array, or anything that can be made one."""

    def __init__(self, file: str, masked: bool) -> None:
        super().__init__([file])
        self.masked = masked

    def restore(self, values: Floats, modes: Sequence[Mode], spec: Json) -> Any:
        return np.ma.masked_invalid(values, copy=False) if self.masked else values


class Labelled(Kind):
    """Data with labels of its own. The programs say which slice each of those became."""

    def place(self, layout: Json, rows: Integers) -> None:
        """Takes what `ptd python layout` says. For a table, rows has each one's position and then its slices."""
        self.modes: dict[str, Mode] = {mode["name"]: mode for mode in layout["modes"]}
        if len(self.modes) < len(layout["modes"]):
            names = [mode["name"] for mode in layout["modes"]]
            raise InputError(f"two of the modes {names} have one name; rename one, or name the last with `across`")
        self.moved: dict[str, list[int]] = layout["moved"]
        self.renamed: set[str] = set(layout["renamed"] or [])

    def own_index(self, name: str) -> Index | None:
        """Returns the user's label for each slice of a mode as it was read, or None if there are none."""
        raise NotImplementedError

    def slices_read(self, mode: Mode) -> Integers | None:
        """Finds a mode's slices among those that were read. They differ where a response was taken out."""
        read = self.modes.get(mode["name"])
        if read is None:
            return None
        if read.get("labels") == mode.get("labels"):
            return np.arange(mode["size"]) if read["size"] == mode["size"] else None
        places = {label: at for at, label in enumerate(read.get("labels", []))}
        found = [places.get(label) for label in mode.get("labels", [None])]
        return None if None in found else np.array(found)

    def index(self, mode: Mode) -> Index:
        slices = self.slices_read(mode)
        own = None if slices is None or mode["name"] in self.renamed else self.own_index(mode["name"])
        if own is None or slices is None:
            return guess_index(mode)
        return own if np.array_equal(slices, np.arange(len(own))) else own.take(slices)
