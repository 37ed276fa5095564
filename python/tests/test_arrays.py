"""NumPy arrays and DataArrays go in, and come back as they were."""

import tracemalloc
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import SITES, exact_fit, planted

import ptd

LAYOUTS: dict[str, Callable[[Any], Any]] = {
    "float32": lambda y: y.astype(np.float32),
    "float16": lambda y: y.astype(np.float16),
    "long double": lambda y: y.astype(np.longdouble),
    "big-endian": lambda y: y.astype(">f8"),
    "int16": lambda y: y.astype(np.int16),
    "objects": lambda y: y.astype(object),
    "lists": lambda y: y.tolist(),
    "Fortran": np.asfortranarray,
    "strided": lambda y: np.repeat(y[::-1], 2, axis=1)[::-1, ::2],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_array_of_numbers_is_read_alike(layout: str) -> None:
    y = planted(3, 4, 5)
    predicted = exact_fit(LAYOUTS[layout](y)).predict()
    assert type(predicted) is np.ndarray
    np.testing.assert_allclose(predicted, y)


@pytest.mark.filterwarnings("ignore::ptd.PtdWarning")
def test_booleans_are_ones_and_zeros() -> None:
    y = np.outer([True, False, True], [True, True, False, True])
    np.testing.assert_allclose(exact_fit(y).predict(), y, atol=1e-12)


@pytest.mark.parametrize("dtype", [int, np.float32])
def test_masked_cells_are_gaps(dtype: type) -> None:
    y = planted(3, 4, 5)
    hidden = np.arange(60).reshape(y.shape) % 7 == 0
    run = exact_fit(np.ma.masked_array(np.where(hidden, -999, y).astype(dtype), hidden).T)
    assert run.result["observed"] == (~hidden).sum()
    assert isinstance(run.predict(), np.ma.MaskedArray)
    np.testing.assert_allclose(run.predict(), y.T)


def test_modes_with_no_names_count_from_one_and_their_slices_from_zero() -> None:
    run = exact_fit(planted(3, 4), labels={1: SITES})
    assert list(run.factors[1].index) == SITES
    assert list(run.factors["2"].index) == [0, 1, 2, 3]
    with pytest.raises(KeyError, match="counted from 1"):
        run.factors[0]


@pytest.mark.parametrize("wrap", [np.asarray, np.transpose, xr.DataArray, lambda y: np.ma.masked_less(y, -1)])
def test_a_large_array_is_not_copied(wrap: Callable[[Any], Any]) -> None:
    y = planted(10, 500, 100)
    data = wrap(y)
    tracemalloc.start()
    ptd.fit(data, rank=1, max_sweeps=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 2


def cube(time: Any) -> xr.DataArray:
    coords = {"time": time, "lat": [30.5, 20.5, 10.5], "height": 2, "zone": ("lat", SITES)}
    return xr.DataArray(planted(len(time), 3, 2), coords, ("time", "lat", "member"), "heat", {"units": "K"})


# Coordinates, and the steps between slices that they should give: None if those are even.
TIMES: dict[str, tuple[Any, list[float] | None]] = {
    "uneven days": (pd.to_datetime(["2024-01-01", "2024-01-02", "2024-01-05"]), [1, 3]),
    "months": (pd.date_range("2024-01-01", periods=4, freq="MS"), None),
    "a zone": (pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin"), None),
    "falling": ([9, 8, 5, 1], [1, 3, 4]),
    "shuffled": ([5.0, 9.0, 1.0, 8.0], [4, 3, 1]),
    "shuffled days": (pd.to_datetime(["2024-01-05", "2024-01-01", "2024-01-02"]), [1, 3]),
    "durations": (pd.to_timedelta([0, 6, 12, 18], "h"), None),
    "360 days": (xr.date_range("2001-02-28", periods=5, calendar="360_day", use_cftime=True), None),
    "no leap years": (xr.date_range("0001-01-01", periods=5, freq="MS", calendar="noleap", use_cftime=True), None),
    "ordered categories": (pd.CategoricalIndex(["mid", "low", "high"], ["low", "mid", "high"], True), None),
}


@pytest.mark.parametrize("kind", TIMES)
def test_a_coordinate_gives_order_and_spacing_and_comes_back(kind: str) -> None:
    time, steps = TIMES[kind]
    data = cube(time)
    run = exact_fit(data)
    mode = run.result["modes"][0]
    assert mode["ordered"] and "labels" in mode
    assert (np.diff(mode["positions"]).tolist() if "positions" in mode else None) == steps
    predicted = run.predict()
    np.testing.assert_allclose(predicted, data)
    xr.testing.assert_identical(predicted.copy(data=data.to_numpy()), data)
    factor = run.factors["time"][1]
    np.testing.assert_allclose(factor.loc[data.indexes["time"]] / factor.max(), data[:, 0, 0] / data[:, 0, 0].max())


@pytest.mark.parametrize("time", [["a", "b", "a"], [1.0, np.nan, 3.0], pd.to_datetime(["2024-01-01", "NaT"])], ids=str)
def test_coordinates_that_cannot_be_labels_warn_and_come_back(time: Any) -> None:
    data = cube(time)
    with pytest.warns(ptd.PtdWarning, match="Mode time has no labels"):
        run = exact_fit(data)
    xr.testing.assert_allclose(run.predict(), data)
    assert run.factors["time"].index.equals(data.indexes["time"])


def test_a_stacked_dimension_comes_back() -> None:
    data = cube([1, 2, 3]).drop_vars("zone").stack(cell=["lat", "member"])
    run = exact_fit(data)
    xr.testing.assert_allclose(run.predict(), data)
    assert run.factors["cell"].index.equals(data.indexes["cell"])


def test_joined_dimensions_come_apart_again() -> None:
    data = cube([1, 2, 3, 4]).transpose("lat", "time", "member")
    run = exact_fit(data.where(data != data.max()), join=["member", "lat"])
    xr.testing.assert_allclose(run.predict(), data)
    assert run.impute().dims == data.dims
    assert list(run.factors["member+lat"].index[:2]) == [(0, 30.5), (0, 20.5)]
    model = run.to_xarray()
    rebuilt = (model["weights"] * model["factor_member+lat"] * model["factor_time"]).sum("component")
    np.testing.assert_allclose(rebuilt.transpose(*data.dims), data)


def test_a_mask_is_aligned_by_its_labels() -> None:
    data = cube([1, 2, 3, 4])
    spoiled = data.copy()
    spoiled[0, 0, 1] = 1e6
    mask = (spoiled < 1e6).transpose("member", "lat", "time").sortby("lat")
    xr.testing.assert_allclose(exact_fit(spoiled, mask=mask).predict(), data)
    with pytest.raises(ptd.InputError, match="mask and data have different labels in time"):
        exact_fit(spoiled, mask=mask.assign_coords(time=[2, 3, 4, 5]))


def test_shuffled_data_is_not_sorted_away_from_its_mask() -> None:
    data = cube([3, 1, 4, 2])
    spoiled = data.copy()
    spoiled[0, 0, 1] = 1e6
    with pytest.warns(ptd.PtdWarning, match="time is not in order"):
        run = exact_fit(spoiled, mask=spoiled.to_numpy() < 1e6)
    xr.testing.assert_allclose(run.predict(), data)


def test_the_keyword_labels_reorders_a_dimension() -> None:
    data = cube(["b", "c", "a"])
    run = exact_fit(data, labels={"time": ["a", "b", "c"], "member": ["x", "y"]})
    xr.testing.assert_allclose(run.predict(), data.sortby("time").assign_coords(member=["x", "y"]))


def test_new_slices_are_matched_by_names_and_labels() -> None:
    data = cube(pd.date_range("2024-01-01", periods=4))
    run = exact_fit(data)
    new = data.isel(time=[3, 1]).transpose("member", "time", "lat").sortby("lat")
    pd.testing.assert_frame_equal(run.project(new, mode="time"), run.factors["time"].iloc[[3, 1]], check_freq=False)
    one = run.project(data.isel(time=2), mode="time")
    pd.testing.assert_frame_equal(one, run.factors["time"].iloc[[2]], check_freq=False)
    np.testing.assert_allclose(run.project(data.to_numpy(), mode=1), run.factors["time"])
    with pytest.raises(ptd.InputError, match="the run has"):
        run.project(data.rename(lat="y"), mode="time")


def test_a_response_is_labelled_by_the_shared_dimensions() -> None:
    data = cube([1, 2, 3, 4])
    response = (2 * data.isel(member=0)).transpose()
    run = exact_fit(data, model="coupled", response=response)
    xr.testing.assert_allclose(run.predict(response=True), response.transpose())
    later = data.assign_coords(time=[5, 6, 7, 8])
    xr.testing.assert_allclose(run.predict(later), 2 * later.isel(member=0))
