"""Keywords, errors, warnings, interrupts and temporary files."""

import copy
import os
import pickle
import re
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from samples import SITES, command, exact_fit, long_frame, planted

import ptd

pytestmark = pytest.mark.filterwarnings("ignore::ptd.PtdWarning")

Y = planted(4, 12, 5, noise=1)
FRAME = long_frame(range(4))
LONG: dict[str, Any] = {"modes": ["site", "key"], "values": "y"}


@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        (
            {"rank": range(1, 3), "penalty": ["l1", ("fused", "trend1"), None], "lambda_": [np.array([0, 0.5])]},
            "--rank 1,2 --penalty l1,fused/trend1,auto --lambda 0/0.5",
        ),
        (
            {
                "rank": np.int64(1),
                "penalty": "l1,none,none",
                "nonnegative": [1, 3],
                "unordered": 1,
                "holdout_by": {2, 1},
            },
            "--rank 1 --penalty l1,none,none --nonnegative 1,3 --unordered 1 --holdout-by 1,2",
        ),
        (
            {
                "rank": 1,
                "penalty": {2: "fused"},
                "cyclic": {2: True},
                "unordered": {1: True},
                "impute": {"max": 1e3},
                "cores": 1,
            },
            "--rank 1 --penalty auto,fused,auto --cyclic 2 --unordered 1 --max 1000",
        ),
        ({"model": "tucker", "ranks": [[1, 1, 1], [1, 2, 2]]}, "--model tucker --ranks 1x1x1,1x2x2"),
        ({"spec": {"rank": 2, "modes": {1: {"penalty": "l1"}}}, "rank": 1}, "--rank 1 --penalty l1"),
    ],
)
def test_keywords_make_the_job_that_their_flags_do(keywords: dict[str, Any], flags: str) -> None:
    np.save("y.npy", Y)
    command("tune", "y.npy", "--out=run", "--grid=2", "--folds=2", *flags.split())
    assert ptd.tune(np.asfortranarray(Y), grid=2, folds=2, **keywords).result["job"] == ptd.load("run").result["job"]


def test_every_flag_is_a_keyword() -> None:
    flags = set(re.findall(r"^ +--([a-z-]+)", command("tune", "--help"), re.MULTILINE)) - {"json"}
    assert len(flags) > 50
    unset: dict[str, Any] = {flag.replace("-", "_"): None for flag in flags}
    assert ptd.tune(Y, **{**unset, "rank": 1, "grid": 2}).rank == 1


def test_a_spec_file_may_give_the_data_the_columns_and_the_out() -> None:
    Path("specs").mkdir()
    FRAME.to_csv("specs/y.csv", index=False)
    Path("specs/job.yaml").write_text("{data: y.csv, table: {modes: [key, site], values: y}, rank: 1, out: run}")
    assert ptd.fit(spec=Path("specs/job.yaml")).out == os.path.abspath("specs/run")
    assert list(ptd.fit(FRAME, spec="specs/job.yaml", out="other").factors) == ["key", "site"]


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (Y, {"rnak": 1}, 'there is no keyword "rnak"; did you mean "rank"?'),
        (Y, {"max_sweeps": 0}, "`max_sweeps`: expected a whole number"),
        (Y, {"lambda_": {1: -1}}, "`lambda_`: expected a λ"),
        (Y, {"penalty": {"time": "l1"}, "lambda_": {"time": 1}}, 'there is no mode "time"'),
        (Y, {"transform": "--log"}, '`transform`: "--log" is not available'),
        (Y, {"mask": np.ones((2, 2))}, "mask: mask is 2×2, but must have the data's shape"),
        (Y, {"nonnegative": True}, "`nonnegative`: expected a list of modes"),
        (Y, {"cluster": True}, "`out` must be in S3"),
        (Y, {"cores": 0}, "`cores` must be at least 1"),
        (Y * np.inf, {}, "data: "),
        (Y + 1j, {}, "data holds values of type complex128"),
        (Y[:0], {}, "data: it is not a tensor"),
        (np.arange(5), {}, "data: it is not a tensor"),
        ([[1, 2], [3]], {}, "data is not an array of numbers"),
        ({"a": 1}, {}, "data is of type dict"),
        (None, {}, "no data is named"),
        ("absent.npy", {}, "absent.npy: no such file"),
        (xr.Dataset({"a": (("x", "y"), Y[0])}), {}, "give one of its variables ('a')"),
        (FRAME, {}, "name its key columns with `modes` and its value columns with `values`. It has site, key, y"),
        (FRAME, {"modes": ["site", "kye"], "values": "y"}, 'data has no column "kye"; did you mean "key"?'),
        (FRAME, {"modes": ["key"], "values": ["site", "y"]}, f'data, row {FRAME.index[0]}, column "site"'),
        (FRAME, {"values": "y"}, "name its key columns with `modes`"),
        (FRAME[:0], LONG, "data is empty"),
        (FRAME.assign(key=FRAME["key"].where(FRAME.index != 5)), LONG, 'data, row 5, column "key": the label is empty'),
        (pd.concat([FRAME, FRAME.loc[[2]].set_axis(["copy"])]), LONG, "and data, row copy has"),
        (long_frame(["01/02/2024", "01/03/2024"]), LONG, "`dates`"),
    ],
)
@pytest.mark.parametrize("out", [None, "run"])
def test_bad_input_is_named_as_the_caller_gave_it(
    data: Any, keywords: dict[str, Any], message: str, out: str | None, temporary: Path
) -> None:
    with pytest.raises(ValueError, match=re.escape(message)) as raised:
        ptd.fit(data, out=out, **{"rank": 1, **keywords})
    assert raised.type is ptd.InputError
    assert str(temporary) not in str(raised.value)
    assert not re.search(r"\.inputs|\.ptd|table\.[a-z]|[ (]--", str(raised.value))
    assert os.listdir(temporary) == []
    assert not any(path.is_file() for path in Path().rglob("*"))


def test_bad_input_to_a_method_is_named_likewise() -> None:
    run = exact_fit(Y)
    with pytest.raises(ptd.InputError, match="^there is no keyword `most`$"):
        run.impute(most=3)
    with pytest.raises(ptd.InputError, match="^data: it is 4×12×2, but must"):
        run.project(Y[:, :, :2])
    with pytest.raises(ptd.InputError, match="^the run is a cp model"):
        run.predict(response=True)
    with pytest.raises(ptd.InputError, match="bootstrap=200"):
        run.bands[1]
    with pytest.raises(ptd.InputError, match="holds no finished run"):
        ptd.load("absent")


def test_a_failure_that_is_not_the_inputs_is_a_job_error(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("TEMPORAL_ADDRESS", "unix:" + os.path.abspath("no-socket"))
    with pytest.raises(ptd.JobError, match="cannot reach Temporal"):
        ptd.Job("any").status()


def test_warnings_come_from_the_callers_line() -> None:
    with pytest.warns(ptd.PtdWarning) as caught:
        run = ptd.fit(Y, rank=1, penalty="l1", lambda_=0.1, missing=-999)
    assert {warning.filename for warning in caught} == {__file__}
    assert "`penalty` names 1 of the 3 modes" in str(caught[0].message)
    assert (
        [str(warning.message) for warning in caught.list[1:]]
        == run.warnings
        == ["missing lists -999, which no cell has."]
    )


def test_a_temporary_run_lives_as_long_as_its_object(temporary: Path) -> None:
    run = exact_fit(FRAME, **LONG)
    run.impute()
    assert len(os.listdir(temporary)) == 1
    with pytest.raises(TypeError, match="give it an out"):
        copy.deepcopy(run)
    del run
    assert os.listdir(temporary) == []
    with exact_fit(Y) as run:
        pass
    assert os.listdir(temporary) == []
    assert run.factors[1].shape == (4, 1)
    with pytest.raises(ptd.InputError, match="closed"):
        run.predict()


def test_a_run_with_an_out_keeps_its_inputs_there(temporary: Path) -> None:
    run = exact_fit(FRAME.iloc[1:], **LONG, out="run")
    assert os.listdir(temporary) == []
    filled = pickle.loads(pickle.dumps(run)).impute().sort_values(["site", "key"], ignore_index=True)
    os.rename("run", "moved")
    pd.testing.assert_frame_equal(ptd.load("moved").impute(), filled)


def test_replacing_a_run_needs_force_and_is_noticed() -> None:
    first = exact_fit(Y, out="run")
    written = Path("run/result.json").stat().st_mtime_ns
    assert exact_fit(Y.copy(), out="run").result == first.result
    with pytest.raises(ptd.InputError, match="replace it with force=True$"):
        exact_fit(Y + 1, out="run")
    assert Path("run/result.json").stat().st_mtime_ns == written
    (kept,) = Path("run/.inputs").glob("*/*")
    np.testing.assert_array_equal(np.load(kept), Y)
    exact_fit(Y + 1, out="run", force=True)
    (kept,) = Path("run/.inputs").glob("*/*")
    np.testing.assert_array_equal(np.load(kept), Y + 1)
    with pytest.raises(ptd.InputError, match="another job has replaced"):
        first.predict()


# Every update is drawn.
INTERRUPTED = """
import sys, numpy as np, ptd
from ptd import _progress
_progress._TerminalBar.interval = 0
y = np.random.default_rng(1).normal(size=(6, 60, 20))
try:
    ptd.tune(y, rank=2, penalty="l1,fused,fused", search="grid", grid=40, batch=4, cores=1, out="run")
except KeyboardInterrupt:
    print("interrupted", file=sys.stderr)
"""


def interrupt_at(pattern: str) -> str:
    """Runs a search that is far too long on a terminal, presses Ctrl-C once that shows a pattern, and returns all."""
    screen, terminal = os.openpty()
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + INTERRUPTED
    with subprocess.Popen([sys.executable, "-c", script], stderr=terminal, start_new_session=True) as python:
        os.close(terminal)
        shown = ""
        while not re.search(pattern, shown):
            shown += os.read(screen, 4096).decode()
        os.killpg(python.pid, signal.SIGINT)
        while "interrupted" not in shown:
            shown += os.read(screen, 4096).decode()
    os.close(screen)
    return shown


@pytest.mark.skipif(os.name == "nt", reason="it needs a pseudo-terminal")
def test_an_interrupt_stops_the_work_and_the_same_call_resumes_it(temporary: Path) -> None:
    some_done = r"\r +0% \| +\| [1-9]\d+ of 320000 fits"
    assert "Resuming" not in interrupt_at(some_done)
    assert not Path("run/.claim").exists(), "the program should have ended, and given up its claim"
    assert os.listdir(temporary) == []
    assert "Resuming: the work of an earlier run is kept." in interrupt_at(r" [1-9]\d\d+ of 320000 fits")


def test_without_progress_nothing_is_printed(capfd: pytest.CaptureFixture[str]) -> None:
    exact_fit(pd.DataFrame(planted(3, 4), index=SITES), progress=False).predict()
    assert capfd.readouterr() == ("", "")


def test_the_extras_are_not_needed() -> None:
    script = """
import sys
sys.modules.update(matplotlib=None, tensorly=None)
import numpy as np, ptd
run = ptd.fit(np.eye(3), rank=1)
run.predict(), run.factors[1]
assert "xarray" not in sys.modules
run.plot()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stderr.endswith("ImportError: this needs matplotlib, which is not installed: pip install matplotlib\n")
