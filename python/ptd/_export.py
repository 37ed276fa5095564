"""A run's model as the objects of other libraries."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ._errors import InputError
from ._kinds import Floats, Json
from ._modes import Modes
from ._spelling import Index, column_name, spell, unused

if TYPE_CHECKING:
    import xarray as xr


def extra(module: str) -> Any:
    """Imports an optional dependency."""
    library = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(f"this needs {library}, which is not installed: pip install {library}") from error


def to_tensorly(result: Json, arrays: Mapping[str, Floats]) -> Any:
    if "factor_1" not in arrays or result["rank"] == 0:
        raise InputError(f"a {result['model']} model of rank {result['rank']} has no factors to make a tensor of")
    tensor = extra("tensorly").tensor  # of whichever back end is in use
    factors = [tensor(arrays[f"factor_{m + 1}"]) for m in range(len(result["modes"]))]
    if "core" in arrays:
        return extra("tensorly.tucker_tensor").TuckerTensor((tensor(arrays["core"]), factors))
    return extra("tensorly.cp_tensor").CPTensor((tensor(arrays["weights"]), factors))


def to_xarray(result: Json, arrays: Mapping[str, Floats], modes: Modes) -> xr.Dataset:
    names = [column_name(mode) for mode in modes.fitted]
    component = unused("component", names)
    is_tucker = "core" in arrays
    components = [f"{component}_{name}" if is_tucker else component for name in names]
    variables: dict[str, Any] = {}
    coords: dict[str, Any] = {}
    for m, name in enumerate(names):
        parts = modes.parts(m)
        dims, shape = [column_name(part) for part in parts], [part["size"] for part in parts]
        for prefix in ("factor", "lower", "upper", "nonzero", "precision"):
            values = arrays.get(f"{prefix}_{m + 1}")
            if values is None:
                continue
            last = f"{name}_2" if prefix == "precision" else components[m]
            variables[f"{prefix}_{name}"] = ([*dims, last], values.reshape(*shape, values.shape[1]).copy())
            if prefix != "precision":
                coords[last] = range(1, values.shape[1] + 1)
        for dim, part in zip(dims, parts, strict=True):
            coords |= _coordinates(dim, modes.kind.index(part))
    if is_tucker:
        variables["core"] = (components, arrays["core"].copy())
    elif "factor_1" in arrays:
        variables |= {name: (component, values.copy()) for name, values in arrays.items() if "weights" in name}
    variables = {unused(name, coords): variable for name, variable in variables.items()}
    attrs = {key: result[key] for key in ("model", "variance_explained", "job")}
    dataset: xr.Dataset = extra("xarray").Dataset(variables, coords, attrs)
    return dataset


def _coordinates(dim: str, index: Index) -> dict[str, Any]:
    """Gives each level of a joined key a coordinate of its own, which NetCDF can store as it cannot a MultiIndex."""
    if isinstance(index, pd.MultiIndex):
        return {spell(name): (dim, index.get_level_values(level)) for level, name in enumerate(index.names)}
    return {dim: (dim, index.rename(dim))}
