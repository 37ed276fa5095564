"""Turns a caller's arguments into files, JSON and flags. It knows no key of the spec: the programs check them all."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
import pandas as pd

from . import _programs
from ._dataarrays import DataArray, aligned
from ._errors import InputError, Wording
from ._files import Scratch, write_array, write_table
from ._frames import frame_kind
from ._kinds import Array, Json, Kind, Labelled
from ._spelling import spell, spell_all


def is_xarray(value: object, name: str = "DataArray") -> bool:
    """Reports whether a value is of one of xarray's classes, without importing that."""
    return "xarray" in sys.modules and isinstance(value, getattr(sys.modules["xarray"], name))


def location(value: str | os.PathLike[str]) -> str:
    """Returns a path or a URL as the programs take it."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"expected a path or an s3:// location, not {value!r:.60}")
    return os.path.expanduser(os.fspath(value))


def write_data(scratch: Scratch, data: Any, spec: Json, *, is_new: bool = False) -> Kind:
    """Writes a job's data, or new data for a run, unless it is in files already."""
    if data is None and not is_new:
        return Kind()
    if isinstance(data, str | os.PathLike):
        return Kind([location(data)])
    if isinstance(data, list | tuple) and data and all(isinstance(item, str | os.PathLike) for item in data):
        return Kind([location(item) for item in data])
    if isinstance(data, pd.DataFrame | pd.Series):
        return frame_kind(scratch, data, spec.get("table") or {})
    if is_xarray(data, "Dataset"):
        names = ", ".join(map(repr, data.data_vars))
        raise InputError(f"data is a Dataset; give one of its variables ({names}), or all as data.to_dataarray()")
    if is_xarray(data):
        return DataArray(scratch, data, None if is_new else spec)
    if hasattr(data, "to_pandas"):  # NumPy would take it, and lose its columns' names
        raise InputError(f"data is a {type(data).__name__} that is not pandas'; give data.to_pandas()")
    return Array(write_array(scratch, "data", data), isinstance(data, np.ma.MaskedArray))


def place(kind: Kind, scratch: Scratch, command: Sequence[str], wording: Wording, stdin: bytes = b"") -> None:
    """Learns which slices the labels of some data become, by a command of `ptd python`."""
    if not isinstance(kind, Labelled):
        return
    rows_file = scratch.path / "rows.npy"
    layout = _programs.run_json(
        "ptd", ["python", command[0], f"--rows={rows_file}", *command[1:]], wording, stdin=stdin
    )
    kind.place(layout, (np.load(rows_file) if layout["table"] else np.empty(0)).astype(np.intp))
    rows_file.unlink(missing_ok=True)


def plain(value: Any, argument: str, scratch: Scratch, data: Any = None) -> Any:
    """Returns a setting as JSON can hold it. An array of two modes or more, or a table, becomes a file's location."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, Mapping):
        return {spell(key): plain(entry, argument, scratch, data) for key, entry in value.items()}
    if isinstance(value, pd.DataFrame):
        return write_table(scratch, argument, spell_all(value.columns), value)
    if getattr(value, "ndim", 0) > 1:
        is_per_cell = is_xarray(value) and is_xarray(data) and set(value.dims) & set(data.dims)
        return write_array(scratch, argument, aligned(value, data, argument) if is_per_cell else value)
    if is_xarray(value):
        value = value.to_numpy()
    if isinstance(value, pd.Index):
        return spell_all(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, Set):  # in one order, so that the same call is the same job
        return sorted(map(spell, value))
    if isinstance(value, Iterable) and not isinstance(value, str | bytes):
        return [plain(item, argument, scratch, data) for item in value]
    is_nan = isinstance(value, float) and np.isnan(value)
    return "nan" if is_nan else spell(value)


def plain_keywords(keywords: Mapping[str, Any], scratch: Scratch, data: Any = None) -> dict[str, Any]:
    """Is plain for keywords. A last underscore, as in lambda_, only keeps Python from refusing the name."""
    settings = {}
    for keyword, value in keywords.items():
        name = keyword.removesuffix("_")
        is_one_name = isinstance(value, str) and value in _names_in(data)  # and so no list, whatever commas it has
        settings[name] = plain([value] if is_one_name else value, name, scratch, data)
    return settings


def _names_in(data: Any) -> list[Any]:
    if isinstance(data, pd.DataFrame):
        return [*data.index.names, *data.columns.names, *map(spell, data.columns)]
    if isinstance(data, pd.Series):
        return [*data.index.names, data.name]
    return list(data.dims) if is_xarray(data) else []


def flags(keywords: Mapping[str, Any], scratch: Scratch, data: Any = None) -> list[str]:
    """Returns keywords as the flags of a command that takes no spec. A list repeats its flag."""
    return [
        f"--{name.replace('_', '-')}={item}"
        for name, value in plain_keywords(keywords, scratch, data).items()
        for item in (value if isinstance(value, list) else [value])
        if item is not None
    ]
