"""Simulated data for the tests, and the command line to compare with."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.typing import NDArray

import ptd

TOP = Path(__file__).parents[2]
SITES = ["north", "east", "south"]


def planted(*shape: int, noise: float = 0) -> NDArray[np.float64]:
    """Returns a tensor of rank 1, so that a fit's value in the wrong place cannot pass for the right one."""
    random = np.random.default_rng(1)
    tensor = np.ones(())
    for size in shape:
        tensor = np.multiply.outer(tensor, random.permutation(size) + 1.0)
    return tensor + random.normal(0, noise, shape)


def long_frame(keys: Any) -> pd.DataFrame:
    """Returns the columns site, key and y, of rank 1, with a row for each site and key in no order."""
    frame = pd.DataFrame({"site": SITES}).merge(pd.DataFrame({"key": keys}), how="cross")
    frame["y"] = planted(len(SITES), len(keys)).ravel()
    return frame.sample(frac=1, random_state=1)


def exact_fit(data: Any, **keywords: Any) -> ptd.Run:
    return ptd.fit(data, rank=1, tolerance=1e-12, detach=False, **keywords)


def command(*arguments: str | Path) -> str:
    done = subprocess.run(["ptd", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, f"ptd should have succeeded, but said {done.stderr}"
    return done.stdout


def real_data(name: str) -> Path:
    folder = TOP.parent / "shared" / "data"
    if not folder.exists():
        pytest.skip("the real data sets are not in ../shared/data")
    return folder / name


def assert_same_model(run: ptd.Run, folder: str) -> None:
    """Requires the very numbers of a run that the command line made, read here without the package."""
    result = json.loads(Path(folder, "result.json").read_text())
    for key in ("selected", "cv", "observed"):
        assert run.result[key] == result[key]
    with np.load(f"{folder}/model.npz") as model:
        np.testing.assert_array_equal(run.weights, model["weights"])
        for m, factor in enumerate(run.factors.values(), 1):
            np.testing.assert_array_equal(factor, model[f"factor_{m}"])


def sea(calendar: str = "standard") -> xr.DataArray:
    """Returns simulated temperatures: a yearly wave in the north, a slow one in the east, noise, and some land."""
    time = xr.date_range("2020-01-01", periods=48, freq="MS", calendar=calendar)
    month, lat, lon = np.ix_(np.arange(48.0), np.linspace(20, -20, 8), np.linspace(120, 180, 10))
    heat = 20 + np.sin(month * np.pi / 6) * lat / 5 + np.sin(month / 9) * np.exp(-((lat / 9) ** 2)) * (lon - 130) / 15
    heat += np.random.default_rng(1).normal(0, 0.3, heat.shape)
    heat[:, -2:, -2:] = np.nan
    coords = {"time": time, "lat": lat.ravel().astype(np.float32), "lon": lon.ravel()}
    return xr.DataArray(heat, coords, list(coords), "sst")


def examples(page: str) -> list[str]:
    """Returns the Python of a page of the manual, and puts the files that it reads in the working folder."""
    shutil.copytree(TOP / "examples/clinics", "examples/clinics")
    sea().to_netcdf("sst.nc", format="NETCDF4")
    return re.findall(r"^```python\n(.*?)^```", (TOP / page).read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
