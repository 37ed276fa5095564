"""Writes arrays and tables for the programs, in a temporary folder."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import InputError
from ._spelling import spell_all

# internal/format/labelled describes the files that begin so.
_MAGIC = b"\x93PTD\n"
_VERSION = 1
# So many cells are converted at a time, so that no array is copied whole.
_CHUNK = 1 << 16
# A float holds every whole number up to this.
_EXACT = 2**53


class Scratch:
    """A temporary folder, which goes when it is closed or no longer used."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="ptd-"))
        self.close = weakref.finalize(self, _remove, self.path, os.getpid())

    def __enter__(self) -> Scratch:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def new_file(self, argument: str, extension: str) -> Path:
        """Names a file for an argument, by which messages about the file can speak of that."""
        taken = len(list(self.path.glob(f"{argument}*.{extension}")))
        return self.path / (f"{argument}-{taken}.{extension}" if taken else f"{argument}.{extension}")


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:  # a forked process has a copy of the object, and not of the folder
        shutil.rmtree(folder, ignore_errors=True)


def numbers_of(value: Any, argument: str) -> NDArray[Any]:
    """Returns anything like an array as one of real numbers, which may be masked."""
    try:
        array = value if isinstance(value, np.ma.MaskedArray) else np.asarray(value)
        if array.dtype == object and array.ndim > 0:
            array = np.where(pd.isna(array), np.nan, array).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument} is not an array of numbers: {error}") from None
    if array.ndim == 0:
        raise InputError(
            f"{argument} is of type {type(value).__name__}; give a NumPy array, a pandas DataFrame, "
            "an xarray DataArray or a file's location"
        )
    if array.dtype.kind not in "biuf":
        raise InputError(f"{argument} holds values of type {array.dtype}; give real numbers, with NaN for a gap")
    return array


def write_array(scratch: Scratch, argument: str, value: Any, modes: Sequence[Mapping[str, Any]] | None = None) -> str:
    """Writes an array, with or without descriptions of its modes, and returns its location."""
    array = numbers_of(value, argument)
    path = scratch.new_file(argument, "npy" if modes is None else "ptd")
    with path.open("wb") as file:
        if modes is not None:
            _write_header(file, modes=modes)
        _write_npy(file, array)
    return str(path)


def write_table(scratch: Scratch, argument: str, names: Sequence[str], table: pd.DataFrame) -> str:
    """Writes a table's columns under some names, and returns its location."""
    if table.empty:
        raise InputError(f"{argument} is empty: it has {table.shape[0]} rows and {table.shape[1]} columns")
    encoded = [_encode(column) for _, column in table.items()]
    path = scratch.new_file(argument, "ptd")
    with path.open("wb") as file:
        _write_header(file, columns=[{"name": name, **about} for name, (about, _) in zip(names, encoded, strict=True)])
        for _, values in encoded:
            _write_npy(file, values)
    return str(path)


def _encode(column: pd.Series[Any]) -> tuple[dict[str, Any], NDArray[Any]]:
    """Returns a column as numbers, or else as its distinct labels and each row's index among those."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return {"labels": spell_all(column.cat.categories), "ordered": column.cat.ordered}, column.cat.codes.to_numpy()
    if pd.api.types.is_float_dtype(column.dtype):
        return {}, column.to_numpy(dtype=np.float32 if is_single(column) else np.float64, na_value=np.nan)
    if pd.api.types.is_integer_dtype(column.dtype):
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        if not (np.abs(values) >= _EXACT).any():
            return {}, values
    # The programs cannot read the dates of a climate model's calendar, so those are given in order.
    has_calendar = hasattr(column.iloc[0], "calendar")
    try:
        codes, distinct = column.factorize(sort=has_calendar)
    except TypeError:  # such as lists, in a column that may not be used at all
        codes, distinct = column.astype(str).factorize()
    return {"labels": spell_all(pd.Index(distinct)), "ordered": has_calendar}, codes.astype(np.int32)


def is_single(column: pd.Series[Any]) -> bool:
    """Reports whether a column holds single-precision numbers."""
    return bool(getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32)


def _write_header(file: IO[bytes], **description: object) -> None:
    file.write(_MAGIC + json.dumps({"version": _VERSION, **description}, allow_nan=False).encode() + b"\n")


def _write_npy(file: IO[bytes], array: NDArray[Any]) -> None:
    """Writes what numpy.save would in C order, so that equal arrays are the same job however they lie in memory."""
    mask = np.ma.getmask(array)
    needs_floats = mask is not np.ma.nomask and array.dtype.kind != "f"
    dtype = np.dtype(np.float64) if needs_floats or array.dtype.itemsize > 8 else array.dtype
    np.lib.format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": array.shape})
    chunks = np.nditer(
        [np.ma.getdata(array), mask],
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_dtypes=[dtype, np.bool_],
        casting="same_kind",
        order="C",
        buffersize=_CHUNK,
    )
    for values, masked in chunks:
        file.write((values if mask is np.ma.nomask else np.where(masked, np.nan, values).astype(dtype)).tobytes())
