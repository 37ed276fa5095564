"""Jobs on real Temporal and S3 servers, which `go test ./e2e -run Python` starts."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import assert_same_model, command, examples, long_frame, sea

import ptd
from ptd import _progress

pytestmark = [
    pytest.mark.skipif("PTD_TEST_CLUSTER" not in os.environ, reason="`go test ./e2e -run Python` starts a cluster"),
    pytest.mark.filterwarnings("ignore::ptd.PtdWarning"),
]

LONG: dict[str, Any] = {"modes": ["site", "key"], "values": "y"}
# A search that cannot end before it is stopped.
ENDLESS: dict[str, Any] = {"rank": 3, "penalty": "fused,fused,fused", "search": "grid", "grid": 60}


@pytest.mark.parametrize("cluster", [True, False])
def test_a_run_in_s3_has_the_command_lines_numbers(cluster: bool, temporary: Path) -> None:
    frame = long_frame(pd.date_range("2024-03-20", periods=20, tz="Europe/Berlin"))
    frame["y"] += np.random.default_rng(1).normal(size=60)
    frame.iloc[3, 2] = np.nan
    frame.to_csv("y.csv", index=False)
    command("tune", "y.csv", "--modes=site,key", "--values=y", "--rank=1", "--grid=3", "--out=run")
    out = f"s3://ptd/runs/same-{cluster}"
    run = ptd.tune(frame, **LONG, rank=1, grid=3, out=out, cluster=cluster)
    assert os.listdir(temporary) == []
    assert_same_model(run, "run")
    assert_same_model(ptd.load(out), "run")
    pd.testing.assert_frame_equal(run.scores, ptd.load("run").scores)
    filled = run.impute()
    pd.testing.assert_frame_equal(filled[["site", "key"]], frame[["site", "key"]])
    assert filled.sort_values(["site", "key"])["y"].tolist() == ptd.load("run").impute()["y"].tolist()


def test_the_manuals_example_runs() -> None:
    (source,) = (source for source in examples("docs/python.md") if "s3://" in source)
    names: dict[str, Any] = {"ptd": ptd, "sst": sea()[:12]}
    exec(source, names)
    xr.testing.assert_identical(names["run"].predict(), ptd.tune(names["sst"], rank=2).predict())
    assert ptd.Job("s3://ptd/runs/sst-2").status()["status"] == "completed"


def test_a_detached_job_can_be_watched_and_cancelled() -> None:
    job = ptd.tune(sea(), **ENDLESS, out="s3://ptd/runs/detached", detach=True, id="my job")
    assert (job.id, job.status()["status"]) == ("my job", "running")
    assert job.cancel() in ("canceled", "canceling")
    with pytest.raises(ptd.JobError, match="was stopped"):
        job.wait()


def test_an_interrupt_cancels_the_job(monkeypatch: pytest.MonkeyPatch) -> None:
    def interrupt(meter: object, share: float, text: str) -> None:
        raise KeyboardInterrupt

    monkeypatch.setattr(_progress._Lines, "show", interrupt)
    out = "s3://ptd/runs/interrupted"
    with pytest.raises(KeyboardInterrupt):
        ptd.tune(sea(), **ENDLESS, out=out, cluster=True)
    with pytest.raises(ptd.JobError, match="was stopped"):
        ptd.Job(out, progress=False).wait()


def test_a_workers_refusal_names_the_argument() -> None:
    with pytest.raises(ptd.InputError, match="^data: .*log1p") as raised:
        ptd.fit(-sea(), rank=1, transform="log1p", out="s3://ptd/runs/refused", cluster=True)
    assert ".inputs" not in str(raised.value)
