"""DataFrames and Series as data."""

from __future__ import annotations

import math
from collections.abc import Collection, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ._errors import InputError
from ._files import Scratch, is_single, numbers_of, write_table
from ._kinds import Floats, Integers, Json, Labelled, is_response
from ._spelling import Index, Mode, extended_index, is_ranked, spell, spell_all, unused


def frame_kind(scratch: Scratch, data: pd.DataFrame | pd.Series[Any], table: Json) -> Labelled:
    """Writes a DataFrame or a Series, given the spec's keys for a table."""
    if isinstance(data, pd.Series):
        return _Series(scratch, data, table)
    if data.columns.nlevels > 1 or is_ranked(data.columns):
        return _Crossed(scratch, data, table)
    return _Frame(scratch, data, table)


def _level_names(index: Index, unnamed: str, taken: Collection[Hashable] = ()) -> list[Hashable]:
    defaults = [unnamed] if index.nlevels == 1 else [f"{unnamed}_{level}" for level in range(index.nlevels)]
    pairs = zip(index.names, defaults, strict=True)
    return [unused(default, taken) if name is None else name for name, default in pairs]


def _levels(index: Index) -> list[Index]:
    return [index.get_level_values(level) for level in range(index.nlevels)]


def _numbered(columns: Sequence[Any]) -> pd.DataFrame:
    """Makes a table whose rows and columns are known by their positions, since names may repeat."""
    return pd.DataFrame({at: column.array for at, column in enumerate(columns)}, copy=False)


class _Table(Labelled):
    """Columns that the programs read as they would a file's."""

    def __init__(self, scratch: Scratch, names: Sequence[Hashable], columns: Sequence[Any]) -> None:
        self.names = list(names)
        self.table = _numbered(columns)
        super().__init__([write_table(scratch, "data", [spell(name) for name in names], self.table)])
        # The name of the mode that the value columns form, if the frame has one.
        self.across: Hashable = None

    def place(self, layout: Json, rows: Integers) -> None:
        super().place(layout, rows)
        placing = layout["table"]
        self.keys: list[list[int]] = placing["keys"]
        self.values: list[int] = placing["values"]
        self.has_seasons = bool(placing["seasons"])
        self.renamed.add(placing["seasons"])
        names = list(self.modes)
        self.positions = rows[:, 0]
        self.slices = [self._move(names[m], rows[:, 1 + m]) for m in range(len(self.keys))]
        self.value_slices: Integers | None = None
        if placing["value_slices"]:
            self.value_slices = self._move(names[-1], np.array(placing["value_slices"]))
        self.single = {column for column in self.values if is_single(self.table[column])}
        self.table = self.table.drop(columns=self.values).copy()  # the user may go on to change theirs

    def _move(self, name: str, slices: Integers) -> Integers:
        return np.array(self.moved[name])[slices] if name in self.moved else slices

    def own_index(self, name: str) -> Index:
        m = list(self.modes).index(name)
        if m == len(self.keys) and self.value_slices is not None:
            places, first = np.unique(self.value_slices, return_index=True)
            own = pd.Index([self.names[self.values[i]] for i in first], name=self.across or name)
        else:
            places, first = np.unique(self.slices[m], return_index=True)
            parts = [pd.Index(self.table[at].take(self.positions[first]), name=self.names[at]) for at in self.keys[m]]
            own = parts[0] if len(parts) == 1 else pd.MultiIndex.from_arrays(parts)
        return extended_index(own, places.tolist(), self.modes[name])

    def given_order(self, mode: Mode) -> Integers:
        slices = dict(zip(self.modes, [*self.slices, self.value_slices], strict=False)).get(mode["name"])
        has_each_once = slices is not None and len(slices) == len(set(slices)) == mode["size"]
        return np.asarray(slices) if has_each_once else super().given_order(mode)

    def restore(self, values: Floats, modes: Sequence[Mode], spec: Json) -> Any:
        has_other_keys = modes[: len(self.keys)] != list(self.modes.values())[: len(self.keys)]
        # Under seasons a row's year is not its slice's, so there is no place for a row that was absent.
        if self.has_seasons or is_response(modes, spec) or has_other_keys:
            return super().restore(values, modes, spec)
        keys_shape = values.shape[: len(self.keys)]
        fibres = np.ravel_multi_index(self.slices, keys_shape)
        return self.restore_rows(values.reshape(math.prod(keys_shape), -1), fibres, modes)

    def restore_rows(self, values: Floats, fibres: Integers, modes: Sequence[Mode]) -> Any:
        """Takes values with a row for each combination of keys, and the one of those that each row read has."""
        raise NotImplementedError


class _Frame(_Table):
    """A long or a wide frame. The levels of its index count as columns."""

    def __init__(self, scratch: Scratch, frame: pd.DataFrame, table: Json) -> None:
        self.row_labels = frame.index
        self.headings = frame.columns
        modes = table.get("modes")
        level_names = _level_names(frame.index, "index", spell_all(frame.columns))
        self.level_names = level_names
        # An index that has no name counts only if it is needed, and one that repeats a column never.
        self.levels = [
            level
            for level, name in enumerate(level_names)
            if name not in frame.columns and (not modes or frame.index.names[level] is not None or name in modes)
        ]
        names = [level_names[level] for level in self.levels]
        columns = [frame.index.get_level_values(level) for level in self.levels]
        super().__init__(scratch, [*names, *frame.columns], [*columns, *(column for _, column in frame.items())])
        self.across = None if table.get("across") else frame.columns.name
        if not modes:
            self.defaults = {
                "modes": [spell(name) for name in level_names],
                **_value_keywords(frame, level_names, table),
            }

    def row_name(self, position: int) -> str:
        return spell(self.row_labels[position])

    def restore_rows(self, values: Floats, fibres: Integers, modes: Sequence[Mode]) -> Any:
        """Keeps the first row that has each fibre, and adds one for each fibre that none has."""
        distinct, first = np.unique(fibres, return_index=True)
        first.sort()
        absent = np.setdiff1d(np.arange(len(values)), distinct, assume_unique=True)
        is_aggregated = len(first) < len(fibres)  # then no row's other columns speak for the rest
        table = self.table[sum(self.keys, [])] if is_aggregated else self.table
        table = table.take(self.positions[first]).reset_index(drop=True)
        if len(absent):
            table = pd.concat([table, self._absent_keys(absent, modes)], ignore_index=True)
        cells = np.concatenate([fibres[first], absent])
        table = pd.concat([table, self._value_columns(values[cells], modes)], axis=1)
        columns = sorted(at for at in map(int, table.columns) if at >= len(self.levels))
        frame = table[columns].set_axis(self._row_index(table, self.positions[first]))
        frame.columns = self.headings.take([at - len(self.levels) for at in columns])
        was_sorted = bool(np.all(np.diff(fibres[first]) > 0))
        return frame.take(np.argsort(cells)) if was_sorted and len(absent) else frame

    def _absent_keys(self, absent: Integers, modes: Sequence[Mode]) -> pd.DataFrame:
        key_modes = modes[: len(self.keys)]
        slices = np.unravel_index(absent, [mode["size"] for mode in key_modes])
        indexes = [self.own_index(mode["name"]).take(at) for mode, at in zip(key_modes, slices, strict=True)]
        return _numbered([level for index in indexes for level in _levels(index)]).set_axis(sum(self.keys, []), axis=1)

    def _value_columns(self, values: Floats, modes: Sequence[Mode]) -> pd.DataFrame:
        """Leaves out the column of a response, whose slice the model's last mode lacks."""
        place_of = {self.values[0]: 0}
        if self.value_slices is not None:
            column_of = dict(zip(self.value_slices.tolist(), self.values, strict=True))
            slices = np.asarray(self.slices_read(modes[-1])).tolist()
            place_of = {column_of[read]: at for at, read in enumerate(slices) if read in column_of}
        columns = pd.DataFrame(values[:, list(place_of.values())], columns=list(place_of))
        return columns.astype({column: np.float32 for column in self.single & set(place_of)})

    def _row_index(self, table: pd.DataFrame, positions: Integers) -> Index:
        """Labels the user's rows as they were, and any added ones by their keys or else by new numbers."""
        own = self.row_labels
        added = len(table) - len(positions)
        if not added:
            return own if len(positions) == len(own) else own.take(positions)
        columns = [self.names.index(name) if name in self.names else None for name in self.level_names]
        if all(column in table.columns for column in columns):
            index = pd.MultiIndex.from_arrays([table[column] for column in columns], names=own.names)
            return index if own.nlevels > 1 else index.get_level_values(0)
        if pd.api.types.is_integer_dtype(own.dtype):
            return own.take(positions).append(pd.RangeIndex(own.max() + 1, own.max() + 1 + added))
        return pd.RangeIndex(len(table))


def _value_keywords(frame: pd.DataFrame, keys: Sequence[Hashable], table: Json) -> dict[str, Any]:
    """Makes a last mode of the columns of a frame whose other modes are its index."""
    has_only_row_numbers = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index.dtype)
    if has_only_row_numbers and _looks_long(frame, table):
        raise InputError(
            "data is a table, so name its key columns with `modes` and its value columns with `values`. "
            f"It has {', '.join(spell_all(frame.columns[:40]))}"
        )
    if table.get("values"):
        return {}
    columns = frame.columns[[heading not in keys for heading in frame.columns]]
    if len(columns) == 1:
        return {"values": spell_all(columns)}
    across = table.get("across") or unused(spell(columns.name) or "variable", keys)
    are_places = not any(isinstance(heading, str) for heading in columns)  # numbers and dates, which are then sorted
    if are_places and not columns.hasnans:
        return {"across": across}
    return {"across": across, "values": spell_all(columns)}


def _looks_long(frame: pd.DataFrame, table: Json) -> bool:
    if table.get("values"):
        return len(table["values"]) == 1
    return not all(map(pd.api.types.is_numeric_dtype, frame.infer_objects().dtypes))


class _Series(_Frame):
    """Values whose keys are the levels of their index."""

    def __init__(self, scratch: Scratch, series: pd.Series[Any], table: Json) -> None:
        self.name = series.name
        heading = unused(spell(series.name) or "value", series.index.names)
        super().__init__(scratch, series.to_frame(heading), table)
        if not table.get("values"):
            self.defaults["values"] = [heading]

    def restore_rows(self, values: Floats, fibres: Integers, modes: Sequence[Mode]) -> Any:
        return super().restore_rows(values, fibres, modes).iloc[:, 0].rename(self.name)


class _Crossed(_Table):
    """A frame whose columns have several levels, or an order of their own. Each of its cells is passed as a row."""

    def __init__(self, scratch: Scratch, frame: pd.DataFrame, table: Json) -> None:
        self.axes = frame.index, frame.columns
        names = [*_level_names(frame.index, "index"), *_level_names(frame.columns, "variable")]
        heading = unused("value", names)
        if table.get("values") not in (None, [heading]):
            raise InputError("the columns of data are labels, and all hold values; leave `values` out")
        rows, columns = np.indices(frame.shape).reshape(2, -1)
        keys = [level.take(rows) for level in _levels(frame.index)]
        keys += [level.take(columns) for level in _levels(frame.columns)]
        values = pd.Series(numbers_of(frame.to_numpy(), "data").ravel(), copy=False)
        super().__init__(scratch, [*names, heading], [*keys, values])
        self.defaults = {"modes": table.get("modes") or [spell(name) for name in names], "values": [heading]}

    def row_name(self, position: int) -> str:
        row, column = divmod(position, len(self.axes[1]))
        return f"{spell(self.axes[0][row])} under {spell(self.axes[1][column])}"

    def restore_rows(self, values: Floats, fibres: Integers, modes: Sequence[Mode]) -> Any:
        rows, columns = self.axes
        cells = np.full((len(rows), len(columns)), np.nan)
        cells.flat[self.positions] = values[fibres, 0]
        return pd.DataFrame(cells, index=rows, columns=columns, copy=False)
