"""DataFrames go in with their labels, and come back with them."""

import datetime
import decimal
from typing import Any

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal
from samples import SITES, exact_fit, long_frame, planted

import ptd

LONG: dict[str, Any] = {"modes": ["site", "key"], "values": "y"}

# Keys in the order that their mode should have, and whether it should be ordered.
KEYS: dict[str, tuple[Any, bool]] = {
    "integers": ([-1, 2, 10, 30], True),
    "long integers": ([2**60 + i for i in range(4)], False),
    "floats": ([0.1, 0.1 + 0.2, 0.5, 1e20], True),
    "single precision": (np.array([0.1, 0.2, 0.3, 4], dtype=np.float32), True),
    "nullable integers": (pd.array([1, 2, 3, 4], dtype="Int64"), True),
    "booleans": ([False, True], False),
    "decimals": ([decimal.Decimal(text) for text in ("0.5", "1.50", "2", "10")], True),
    "numbers as text": (["1", "2.0", "9", "10"], True),
    "codes": (["01", "02", "007", "10"], False),
    "text": (['#1 "a,b"', "=SUM(A1)", " padded ", "two\nlines", "é+ü"], False),
    "words for gaps": (["NA", "None", "nan", "x"], False),
    "dates": (pd.date_range("2024-01-30", periods=4, unit="s"), True),
    "dates as objects": ([datetime.date(2024, 2, day) for day in (1, 2, 3, 4)], True),
    "dates as text": (["30/01/2024", "31/01/2024", "01/02/2024", "02/02/2024"], True),
    "days in a zone": (pd.date_range("2024-03-29", periods=4, tz="Europe/Berlin"), True),
    "the hour that repeats": (pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin"), True),
    "milliseconds": (pd.date_range("2024-01-01", periods=4, freq="250ms"), True),
    "months": (pd.period_range("2023-11", periods=4, freq="M"), True),
    "weeks": (pd.period_range("2023-12-20", periods=4, freq="W"), True),
    "durations": (pd.to_timedelta(["0h", "90min", "30h", "200h"]), True),
    "times": ([datetime.time(hour) for hour in (0, 6, 12, 18)], True),
    "categories": (pd.Categorical(["a", "b", "c"], categories=["c", "unused", "b", "a"]), False),
    "ordered categories": (pd.Categorical(["low", "mid", "high"], ["low", "unused", "mid", "high"], True), True),
    "bins": (pd.cut([1, 7, 30], [0, 5, 10, 100]), True),
}


@pytest.mark.filterwarnings("ignore::ptd.PtdWarning")
@pytest.mark.parametrize("kind", KEYS)
def test_keys_keep_their_type_and_give_the_order(kind: str) -> None:
    keys, ordered = KEYS[kind]
    frame = long_frame(keys)
    run = exact_fit(frame.iloc[:-1], **LONG)
    assert run.result["modes"][1]["ordered"] == ordered
    assert_index_equal(run.factors["key"].index, pd.Index(keys, name="key"))
    assert_frame_equal(run.predict().reset_index(drop=True), frame.reset_index(drop=True))


def test_rows_and_other_columns_stay_as_they_were() -> None:
    frame = long_frame(range(6)).assign(note=pd.Series([[n] for n in range(18)]))[["y", "note", "key", "site"]]
    frame.index = pd.Index([f"row {n}" for n in range(18)])
    holed = frame.assign(y=frame["y"].astype("Int64").mask(frame.index == "row 3"))
    run = exact_fit(holed, modes=["KEY", "Site"], values=["Y"])
    holed.loc[:, "site"] = "changed afterwards"
    assert_frame_equal(run.predict(), frame)
    assert_frame_equal(run.impute().drop(index="row 3"), frame.drop(index="row 3"), check_exact=True)


def test_absent_rows_are_added_in_order_or_else_at_the_end() -> None:
    shuffled = long_frame(range(5))
    ordered = shuffled.sort_values(["site", "key"], ignore_index=True)
    predicted = exact_fit(ordered.drop(index=7), **LONG).predict()
    assert_frame_equal(predicted, ordered.rename(index={7: 15}))
    indexed = shuffled.set_index(["site", "key"])
    assert_frame_equal(exact_fit(indexed.iloc[:-2]).predict().iloc[:-2], indexed.iloc[:-2])
    assert_frame_equal(exact_fit(indexed.sort_index().iloc[2:]).predict(), indexed.sort_index())


def test_a_series_comes_back_as_one() -> None:
    series = long_frame(range(5)).set_index(["key", "site"])["y"].rename(None)
    assert_series_equal(exact_fit(series).predict(), series)


@pytest.mark.parametrize(
    "columns",
    [
        pd.Index(["b", "a, or 'c'", 'd+"e"/f=g']),
        pd.RangeIndex(3),
        pd.Index([300.5, 280, 290], name="nm"),
        pd.DatetimeIndex(["2024-03-01", "2024-01-01", "2024-02-01"], tz="Asia/Tokyo", name="month"),
        pd.CategoricalIndex(["mid", "low", "high"], ["low", "mid", "high"], True, name="dose"),
    ],
    ids=lambda columns: str(columns.dtype),
)
def test_a_wide_frame_needs_no_keywords(columns: Any) -> None:
    frame = pd.DataFrame(planted(5, 3), index=pd.date_range("2024-01-01", periods=5)[::-1], columns=columns)
    run = exact_fit(frame)
    assert_frame_equal(run.predict(), frame)
    is_text = columns[0] == "b"
    assert list(run.factors[2].index) == list(columns if is_text else columns.sort_values())
    assert run.result["modes"][1]["ordered"] != is_text


def test_every_level_of_rows_and_columns_is_a_mode() -> None:
    rows = pd.MultiIndex.from_product([SITES, [3, 1]], names=["site", None])
    columns = pd.MultiIndex.from_product([["z", "a"], [20, 10, 30]], names=["value", "depth"])
    frame = pd.DataFrame(planted(3, 2, 2, 3).reshape(6, 6), index=rows, columns=columns)
    run = exact_fit(frame.mask(np.eye(6, dtype=bool)))
    assert list(run.factors) == ["site", "index_1", "value", "depth"]
    assert_frame_equal(run.predict(), frame)


def test_the_users_names_may_be_those_that_ptd_would_choose() -> None:
    frame = pd.DataFrame(planted(3, 3), columns=["index", "value", "z"])
    assert_frame_equal(exact_fit(frame).predict(), frame)
    square = frame.rename_axis(index="variable", columns="variable")
    assert_frame_equal(exact_fit(square).predict(), square)
    with pytest.raises(ptd.InputError, match="name the last with `across`"):
        exact_fit(square, modes="variable", values=["value", "z"])
    run = exact_fit(long_frame(range(4)).set_axis(["weights", "z", "a, b"], axis=1), modes="weights,z", values="a, b")
    assert list(run.residuals()) == ["weights", "z", "value", "fitted", "residual", "z_"]
    assert run.to_xarray()["weights_"].item() == run.weights[1]


def test_new_rows_of_a_wide_frame_keep_their_order() -> None:
    frame = pd.DataFrame(planted(3, 4), index=SITES, columns=list("abcd"))
    run = exact_fit(frame)
    assert_frame_equal(run.project(frame[list("dcba")]), run.factors[1].loc[SITES])


def test_joined_keys_become_a_multiindex() -> None:
    frame = long_frame(range(6))
    frame = frame.assign(year=2020 + frame["key"] // 3, step=1 + frame["key"] % 3).drop(columns="key")
    run = exact_fit(frame.iloc[:-1], modes=["site", "year+step"], values="y")
    wanted = pd.MultiIndex.from_product([[2020, 2021], [1, 2, 3]], names=["year", "step"])
    assert_index_equal(run.factors["year+step"].index, wanted)
    assert_frame_equal(run.predict().reset_index(drop=True), frame.reset_index(drop=True))
    assert_index_equal(ptd.load(run.out).factors[2].index, wanted)


def test_filters_and_aggregates_apply_as_to_a_file() -> None:
    frame = long_frame(pd.date_range("2024-01-01", periods=5)).assign(source="lab")
    both = pd.concat([frame.assign(source="guess", y=-1.0), frame], ignore_index=True)
    run = exact_fit(both, **LONG, keep={"source": "lab"}, drop={"key": [pd.Timestamp("2024-01-05")]})
    assert_frame_equal(run.predict(), both[(both["source"] == "lab") & (both["key"] < "2024-01-05")])
    run = exact_fit(pd.concat([frame, frame]), **LONG, aggregate="sum")
    assert_frame_equal(run.predict(), frame.drop(columns="source").assign(y=2 * frame["y"]))


def test_a_row_with_no_values_is_no_note() -> None:
    frame = pd.DataFrame(planted(4, 3), index=["#1", "a: b", "c", "d"], columns=["x", "y", "z"])
    frame.iloc[:2] = np.nan
    with pytest.warns(ptd.PtdWarning):
        assert exact_fit(frame).result["shape"] == [4, 3]


def test_single_precision_values_are_returned_unchanged() -> None:
    frame = pd.DataFrame(planted(6, 4, noise=0.1), dtype=np.float32)
    frame.iloc[2, 2] = np.float32(-99.9)
    run = exact_fit(frame, missing=-99.9)
    assert run.result["observed"] == 23
    assert_frame_equal(run.impute().drop(index=2), frame.drop(index=2), check_exact=True)


def test_the_keyword_labels_orders_and_extends_a_mode() -> None:
    days = pd.date_range("2024-01-01", periods=5, tz="Asia/Tokyo", name="key")
    frame = long_frame(days.delete(2))
    with pytest.warns(ptd.PtdWarning):
        run = exact_fit(frame, **LONG, labels={"site": SITES, "key": days})
        predicted = run.predict()
    assert list(run.factors["site"].index) == SITES
    assert_index_equal(run.factors["key"].index, days)
    assert_frame_equal(predicted.dropna(), frame)
    assert list(predicted.loc[predicted["y"].isna(), "key"]) == [days[2]] * 3


@pytest.mark.filterwarnings("ignore::ptd.PtdWarning")
def test_seasons_give_a_table_with_the_runs_labels() -> None:
    months = pd.period_range("2020-07", "2022-06", freq="M")
    frame = pd.DataFrame({"year": months.year, "month": months.month, "y": planted(2, 12).ravel()})
    run = exact_fit(frame, modes=["year", "month"], values="y", season={"month": 7})
    assert_frame_equal(run.predict(), frame.assign(year=["2020/21"] * 12 + ["2021/22"] * 12))


def test_new_rows_are_projected_with_their_labels() -> None:
    days = pd.date_range("2024-03-28", periods=6, tz="Europe/Berlin", name="key")
    frame = long_frame(days)
    run = exact_fit(frame[frame["key"] < days[4]], **LONG)
    scores = run.project(frame[frame["key"] >= days[3]], mode="key", residual=True)
    assert_index_equal(scores.index, days[3:])
    sums = frame.groupby("key")["y"].sum()
    np.testing.assert_allclose(scores[1], sums[3:] / sums.iloc[3] * run.factors["key"].loc[days[3], 1])
    np.testing.assert_allclose(scores["residual"], 0, atol=1e-9)


def test_a_response_column_is_predicted() -> None:
    rows = pd.MultiIndex.from_product([SITES, range(4)], names=["site", "day"])
    frame = pd.DataFrame(planted(3, 4, 3).reshape(12, 3), index=rows, columns=["a", "y", "b"])
    run = exact_fit(frame, model="coupled", response_label="y")
    assert list(run.factors["variable"].index) == ["a", "b"]
    assert_frame_equal(run.predict(), frame[["a", "b"]])
    for predicted in run.predict(response=True), run.predict(frame[["a", "b"]]):
        response = predicted.set_index(["site", "day"])["response"]
        assert_series_equal(response, frame["y"].sort_index(), check_names=False)


def test_edges_may_be_a_frame() -> None:
    edges = pd.DataFrame({"from": ["north", "east"], "to": ["east", "south"]})
    smooth: dict[str, Any] = {"penalty": {"site": "graph"}, "lambda_": {"site": 1e3}}
    run = exact_fit(long_frame(range(4)), **LONG, **smooth, edges={"site": edges})
    np.testing.assert_allclose(run.factors["site"], 3**-0.5)
