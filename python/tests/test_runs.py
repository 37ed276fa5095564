"""What a run gives, checked against the command line's files and against other libraries."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import tensorly
import xarray as xr
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.figure import Figure
from pandas.testing import assert_frame_equal
from samples import SITES, TOP, assert_same_model, command, exact_fit, long_frame, planted, real_data, sea
from scipy.io import loadmat

import ptd

pytestmark = pytest.mark.filterwarnings("ignore::ptd.PtdWarning")

QUICK: dict[str, Any] = {"rank": 2, "grid": 3, "folds": 2, "search": "race"}
QUICK_FLAGS = [f"--{flag}={value}" for flag, value in QUICK.items()]


def test_a_cdc_table_gives_the_command_lines_numbers() -> None:
    file = real_data("flu/ILINet_census_regions.csv")
    ages = ["AGE 0-4", "AGE 5-24", "AGE 65"]
    flags = ["--modes=REGION,YEAR+WEEK", f"--values={','.join(ages)}", "--missing-when=TOTAL PATIENTS=0"]
    flags += ["--keep=YEAR=2015..2020", "--transform=log1p", "--penalty=l1,trend1,none"]
    command("tune", file, *flags, *QUICK_FLAGS, "--out=run")
    run = ptd.tune(
        pd.read_csv(file, skiprows=1).sample(frac=1, random_state=1),
        modes=["REGION", "YEAR+WEEK"],
        values=ages,
        missing_when={"TOTAL PATIENTS": 0},
        keep={"YEAR": "2015..2020"},
        transform="log1p",
        penalty=["l1", "trend1", "none"],
        **QUICK,
    )
    assert_same_model(run, "run")
    command("predict", "run", "--out=fitted.npy")
    predicted = run.predict().sort_values(["REGION", "YEAR", "WEEK"])[ages]
    np.testing.assert_array_equal(predicted, np.load("fitted.npy").reshape(-1, 3))


def test_the_amino_acids_give_the_command_lines_numbers() -> None:
    file = real_data("classic/claus.mat")
    command("tune", file, "--penalty=none,trend2,trend2", "--nonnegative=1,2,3", *QUICK_FLAGS, "--out=run")
    run = ptd.tune(loadmat(file)["X"], penalty=["none", "trend2", "trend2"], nonnegative=[1, 2, 3], **QUICK)
    assert_same_model(run, "run")


@pytest.mark.parametrize("source", ["simulated", "360_day", "observed"])
def test_netcdf4_and_zarr_give_the_numbers_of_classic_netcdf(source: str) -> None:
    data = sea("360_day" if source == "360_day" else "standard")
    if source == "observed":
        data = xr.open_dataset(real_data("formats/netcdf/derived_bcsd_packed_nc4.nc"))["tas"].drop_encoding()
    data.to_netcdf("classic.nc", format="NETCDF3_64BIT")
    data.to_netcdf("4.nc", format="NETCDF4")
    data.to_zarr("store.zarr", consolidated=False)
    command("tune", "classic.nc", "--penalty=trend1,none,fused", *QUICK_FLAGS, "--out=run")
    for opened in xr.open_dataarray("4.nc"), xr.open_dataarray("store.zarr", engine="zarr", consolidated=False):
        run = ptd.tune(opened, penalty=["trend1", "none", "fused"], **QUICK)
        assert_same_model(run, "run")
        assert run.result["modes"] == ptd.load("run").result["modes"]
    with pytest.raises(ptd.InputError, match=r"ptd\.tune\(xarray\.open_dataset"):
        ptd.tune("4.nc")


def test_every_table_is_the_command_lines() -> None:
    frame = long_frame(pd.date_range("2024-01-01", periods=30)).sort_values(["site", "key"], ignore_index=True)
    frame["y"] += np.random.default_rng(1).normal(size=90)
    frame.loc[[5, 40, 41], "y"] = np.nan
    run = ptd.tune(frame, modes=["site", "key"], values="y", rank=1, grid=3, bootstrap=20, out="run")

    def written(name: str, *flags: str) -> pd.DataFrame:
        command(name, "run", "--out=table.csv", *flags)
        return pd.read_csv("table.csv", parse_dates=["key"], float_precision="round_trip")

    assert_frame_equal(run.residuals(), written("residuals"), check_exact=True)
    filled = written("impute", "--level=0.5", "--max=30")
    lower, upper = run.intervals(level=0.5, max=30)
    for column, got in {"value": run.impute(level=0.5, max=30), "lower": lower, "upper": upper}.items():
        assert_frame_equal(got, frame.assign(y=filled[column]), check_exact=True)
    assert run.fill_summary(level=0.5, max=30)["level"] == 0.5
    assert run.fill_summary()["level"] == 0.9

    factors = pd.read_csv("run/factors.csv", float_precision="round_trip").query("mode == 'key'")
    lower, upper = run.bands["key"]
    for column, got in {"value": run.factors["key"], "lower": lower, "upper": upper, "nonzero": run.nonzero[2]}.items():
        assert got[1].to_dict() == dict(zip(pd.to_datetime(factors["label"]), factors[column], strict=True))
    assert run.weight_bands.lower[1] < run.weights[1] < run.weight_bands.upper[1]
    assert len(run.scores) == Path("run/scores.csv").read_text().count("\n") - 1
    assert command("show", "run").startswith(repr(run).partition("\n\nWarning")[0])
    np.testing.assert_array_equal(run.to_xarray()["upper_key"], upper)
    assert any(isinstance(shape, PolyCollection) for shape in run.plot().axes[1].collections)
    run.report("page.html")
    assert Path("page.html").read_text() == Path("run/report.html").read_text()


def test_a_job_that_fills_needs_no_second_computation() -> None:
    data = sea()[:12, :4, :3].transpose("lat", "time", "lon").copy()
    data[1, 5, 1] = np.nan
    run = ptd.fit(data, rank=1, join=["lat", "lon"], impute=True, out="run")
    computed = run.impute(level=0.9)
    shutil.rmtree("run/.inputs")
    xr.testing.assert_identical(run.impute(), computed)
    xr.testing.assert_equal(computed.where(data.notnull()), data)


def test_the_first_releases_run_opens() -> None:
    stored = TOP / "cmd/ptd/testdata/format1"
    run = ptd.load(stored / "result")
    assert_same_model(run, str(stored / "result"))
    keys = len(run.result["spec"]["table"]["modes"])
    np.testing.assert_allclose(
        run.predict().iloc[:, keys:].to_numpy().ravel(), np.load(stored / "predicted.npy").ravel()
    )
    assert run.scores["mse"].notna().any()


def test_a_loaded_run_takes_its_labels_for_what_they_spell() -> None:
    labels: dict[str, Any] = {
        "day": pd.to_datetime(["2024-01-01", "2024-01-02"]),
        "nm": [0.5, 2.0],
        "code": ["01", "02"],
        "year": [2020, 2021],
    }
    data = xr.DataArray(planted(2, 2, 2, 2), labels, list(labels))
    exact_fit(data, out="run")
    xr.testing.assert_allclose(ptd.load("run").predict(), data)


@pytest.mark.parametrize("model", [{"rank": 2}, {"model": "tucker", "ranks": [1, 2, 2]}])
def test_other_libraries_rebuild_the_prediction(model: dict[str, Any]) -> None:
    run = ptd.fit(sea().fillna(0), **model)
    predicted = run.predict()
    np.testing.assert_allclose(run.to_tensorly().to_tensor(), predicted)
    assert isinstance(run.to_tensorly(), (tensorly.cp_tensor.CPTensor, tensorly.tucker_tensor.TuckerTensor))
    run.to_xarray().to_netcdf("model.nc")
    stored = xr.open_dataset("model.nc")
    rebuilt = xr.dot(*stored.data_vars.values(), dim=set(stored.dims) - set(predicted.dims))
    xr.testing.assert_allclose(rebuilt.transpose(*predicted.dims), predicted)
    assert len(drawn(run.plot()).axes) == 6


def drawn(figure: Figure) -> Figure:
    figure.draw_without_rendering()
    return figure


def test_a_plot_has_each_factor_in_the_form_that_suits_its_mode() -> None:
    frame = pd.DataFrame(planted(8, 3), index=2.0 ** np.arange(8), columns=["$a_^$", *SITES[1:]])
    run = exact_fit(frame)
    line, bars = drawn(run.plot()).axes
    np.testing.assert_array_equal(line.lines[0].get_xydata(), run.factors[1].reset_index())
    assert [bar.get_height() for bar in bars.containers[0]] == list(run.factors[2][1])
    assert [label.get_text() for label in bars.get_xticklabels()] == list(frame.columns)
    with pytest.raises(ptd.InputError, match="from 1 to 1"):
        run.plot([0])
    assert isinstance(
        drawn(ptd.fit(sea("noleap"), rank=1, join=["lat", "lon"]).plot()).axes[1].collections[0], QuadMesh
    )


def test_a_covariance_model_has_precisions() -> None:
    draws = np.random.default_rng(1).normal(size=(40, 3))
    run = ptd.fit(pd.DataFrame(draws, columns=SITES), model="covariance", samples=1)
    wanted = pd.DataFrame(np.linalg.inv(draws.T @ draws / 40), index=SITES, columns=SITES)
    assert_frame_equal(run.factors["variable"], wanted, check_names=False, atol=1e-3)
    assert run.to_xarray()["precision_variable"].shape == (3, 3)
    assert drawn(run.plot()).axes[0].get_title() == "Precision of mode variable"
    with pytest.raises(ptd.InputError, match="no factors"):
        run.to_tensorly()


def test_a_run_that_found_nothing_can_still_be_used() -> None:
    run = ptd.tune(np.random.default_rng(1).normal(size=(6, 20, 5)), max_rank=1, grid=2, rule="1se")
    assert (run.rank, len(run.weights), run.factors[2].shape) == (0, 0, (20, 0))
    assert run.to_xarray().sizes["component"] == 0
    with pytest.raises(ptd.InputError, match="no structure"):
        run.plot()


def test_a_label_stays_text_in_the_summary() -> None:
    page = exact_fit(xr.DataArray(planted(3, 4), dims=["<script>", "b"]))._repr_html_()
    assert "&lt;script&gt;" in page and "<script>" not in page
