"""xarray's DataArrays as data. xarray is imported only by those who have one."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._errors import InputError, warn
from ._files import Scratch, write_array
from ._kinds import Floats, Integers, Json, Labelled
from ._spelling import Index, Mode, extended_index, flat, is_ranked, spell, spell_all

if TYPE_CHECKING:
    import xarray as xr


class DataArray(Labelled):
    """An array whose dimensions are the modes, and whose coordinates are their labels."""

    def __init__(self, scratch: Scratch, data: xr.DataArray, spec: Json | None) -> None:
        """Takes a job's spec, or None for new data, whose order does not matter."""
        self.orders = {} if spec is None else _sorting_orders(data, spec)
        data = data.isel(self.orders)
        self.dims, self.name, self.attrs = data.dims, data.name, dict(data.attrs)
        self.coords = data.coords.to_dataset()
        modes = [{"name": spell(dim), **_coordinates(data.indexes.get(dim))} for dim in data.dims]
        super().__init__([write_array(scratch, "data", data.to_numpy(), modes)])

    def own_index(self, name: str) -> Index | None:
        own = self.coords.indexes.get(self.dims[list(self.modes).index(name)])
        if own is None or name not in self.moved:
            return own
        return extended_index(own, self.moved[name], self.modes[name])

    def restore(self, values: Floats, modes: Sequence[Mode], spec: Json) -> Any:
        import xarray as xr

        dims = self.dims[: len(modes)]
        changed = {dim: mode for dim, mode in zip(dims, modes, strict=True) if not self._is_as_given(dim, mode)}
        coords = self.coords.drop_dims([*changed, *self.dims[len(modes) :]], errors="ignore").coords
        restored = xr.DataArray(values, coords=coords, dims=dims)
        if len(dims) == len(self.dims):  # a response is another quantity
            restored = restored.rename(self.name).assign_attrs(self.attrs)
        for dim, mode in changed.items():
            if "labels" in mode:
                restored = restored.assign_coords({dim: (dim, flat(self.index(mode)))})
        unsort = {dim: np.argsort(order) for dim, order in self.orders.items() if dim in dims and dim not in changed}
        return restored.isel(unsort)

    def _is_as_given(self, dim: Hashable, mode: Mode) -> bool:
        name = mode["name"]
        if dim not in self.coords.indexes:
            return "labels" not in mode and self.coords.sizes.get(dim, mode["size"]) == mode["size"]
        return name not in self.moved and name not in self.renamed and mode["size"] == self.coords.sizes[dim]


def _coordinates(index: Index | None) -> dict[str, Any]:
    """Describes a dimension's labels, as internal/format/labelled has them."""
    if index is None or len(index) == 0:
        return {}
    first = index[0]
    if hasattr(first, "calendar"):  # of cftime
        origin = f"{first.year:04}-{first.month:02}-{first.day:02}"
        midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
        seconds = [(time - midnight) / datetime.timedelta(seconds=1) for time in index]
        return {"numbers": seconds, "units": f"seconds since {origin}", "calendar": first.calendar}
    if index.dtype.kind == "f" and np.isfinite(index.to_numpy(dtype=float, na_value=np.nan)).all():
        return {"numbers": index.tolist()}
    return {"labels": spell_all(index), "ordered": is_ranked(index) and _is_monotonic(index)}


def _is_monotonic(index: Index) -> bool:
    return index.is_monotonic_increasing or index.is_monotonic_decreasing


def _sorting_orders(data: xr.DataArray, spec: Json) -> dict[Hashable, Integers]:
    """Sorts shuffled numbers and times, as a table's are, so that neighbouring slices are neighbours in the world."""
    orders = {}
    for dim in data.dims:
        index = data.indexes.get(dim)
        if index is None or index.nlevels > 1 or _is_monotonic(index) or not index.is_unique or index.hasnans:
            continue
        is_time = isinstance(index[0], datetime.date | pd.Period) or hasattr(index[0], "calendar")
        if index.dtype.kind in "iufmM" or is_time or is_ranked(index):
            orders[dim] = index.argsort()
    by_position = [key for key in ("mask", "fold_file", "response") if key in spec]
    by_position += [key for mode in spec.get("modes", {}).values() for key in ("positions", "matrix") if key in mode]
    by_position += ["labels" for mode in spec.get("modes", {}).values() if "labels" in mode]
    if orders and by_position:
        warn(
            f"The coordinate {dim} is not in order, and was left so because `{by_position[0]}` follows the data's "
            f"order. To give that mode an order, sort both first, as with data.sortby({dim!r})."
            for dim in orders
        )
        return {}
    return orders


def aligned(side: xr.DataArray, data: xr.DataArray, argument: str) -> xr.DataArray:
    """Puts the dimensions and labels of a mask or the like in the order of the data's."""
    if not set(side.dims) <= set(data.dims):
        raise InputError(f"{argument} has the dimensions {side.dims}, and data has {data.dims}; give it the same")
    for dim in side.dims:
        own, wanted = side.indexes.get(dim), data.indexes.get(dim)
        if own is None or wanted is None or own.equals(wanted):
            continue
        if not own.is_unique or not wanted.isin(own).all():
            raise InputError(f"{argument} and data have different labels in {dim}; give it those of data")
        side = side.isel({dim: own.get_indexer(wanted)})
    return side.transpose(*(dim for dim in data.dims if dim in side.dims))


def conformed(new: xr.DataArray, names: Sequence[str]) -> xr.DataArray:
    """Puts the dimensions of new data in the order of a run's modes. One slice may lack its own."""
    if all(name.isdecimal() for name in names):  # they have no names, so their order is all there is
        return new.rename(dict(zip(new.dims, names, strict=True))) if new.ndim == len(names) else new
    new = new.rename({dim: spell(dim) for dim in new.dims if dim != spell(dim)})
    absent = [name for name in names if name not in new.dims]
    if len(absent) > 1 or not set(new.dims) <= set(names):
        raise InputError(f"data has the dimensions {new.dims}, but the run has {tuple(names)}; give it the same")
    return new.expand_dims(absent).transpose(*names)
