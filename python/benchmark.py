"""Measures what the package adds to `ptd fit` on a simulated 10×1000×400 tensor. It needs ptd on PATH, and xarray."""

import os
import statistics
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import ptd

REPEATS = 5


def seconds(work: Callable[[], object]) -> np.ndarray:
    """Returns the CPU time of some work with that of the programs that it starts, and the wall time."""
    cpu, wall = sum(os.times()[:4]), time.perf_counter()
    work()
    return np.array([sum(os.times()[:4]) - cpu, time.perf_counter() - wall])


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main(folder: str) -> None:
    file = os.path.join(folder, "y.npy")
    subprocess.run(["ptd", "simulate", "--shape=10,1000,400", f"--out={file}"], check=True, capture_output=True)
    y = np.load(file)
    labels = {"site": list("abcdefghij"), "day": pd.date_range("2020-01-01", periods=1000), "nm": np.arange(400.0)}

    def command_line() -> None:
        with tempfile.TemporaryDirectory() as out:
            subprocess.run(["ptd", "fit", file, "--rank=1", f"--out={out}"], check=True, capture_output=True)

    def with_an_out() -> None:
        with tempfile.TemporaryDirectory() as out:
            ptd.fit(y, rank=1, out=out)

    calls: dict[str, Callable[[], object]] = {
        "An array": partial(ptd.fit, y, rank=1),
        "The same, with an `out`": with_an_out,
        "In Fortran order": partial(ptd.fit, np.asfortranarray(y), rank=1),
        "A DataArray": partial(ptd.fit, xr.DataArray(y, labels, list(labels)), rank=1),
    }
    print("| Data | Added CPU s | Added wall s | Python's peak memory ÷ the data's |\n|---|---|---|---|")
    for name, call in calls.items():
        added = [seconds(call) - seconds(command_line) for _ in range(REPEATS)]
        cpu, wall = (statistics.median(times) for times in zip(*added, strict=True))
        print(f"| {name} | {cpu:.2f} | {wall:.2f} | {peak_bytes(call) / y.nbytes:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
