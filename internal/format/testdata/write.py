"""Writes simulated samples with pandas, pyarrow, openpyxl, xarray and SciPy, and what must be read from each.

Run it in this folder. The right answers, in written/expected.json, come from those libraries and not from ptd.
"""

# mypy: disable-error-code="import-untyped,import-not-found"

import datetime as dt
import decimal
import json
import shutil
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import scipy.sparse
import xarray as xr
from openpyxl.utils.datetime import CALENDAR_MAC_1904

OUT = Path("written")
EXPECTED: list[dict[str, Any]] = []


def expect(file: str, **fields: Any) -> None:
    """Notes a case. Its labels are those of the second mode, and refusal and warning are pieces of a message."""
    EXPECTED.append({"file": file, **fields})


def expect_column(
    file: str, column: str, labels: Sequence[str], order: str = "even"
) -> None:
    """Notes that a key column has these labels, in the order in which v counts."""
    expect(
        file,
        table={"modes": ["site", column], "values": ["v"]},
        labels=list(labels),
        order=order,
        values=list(range(1, len(labels) + 1)),
    )


def refuse_column(file: str, key: str, value: str, refusal: str) -> None:
    expect(file, table={"modes": ["site", key], "values": [value]}, refusal=refusal)


def days(times: Any) -> list[str]:
    return [t.strftime("%Y-%m-%d") for t in times]


def frame(columns: dict[str, Any]) -> Any:
    """Returns four rows in no order."""
    rows = pd.DataFrame({"site": "a", "v": [1, 2, 3, 4], **columns})
    return rows.iloc[[2, 0, 3, 1]].reset_index(drop=True)


def pandas_types() -> None:
    def periods(start: str, frequency: str) -> Any:
        return pd.period_range(start, periods=4, freq=frequency)

    def times(start: str, frequency: str, zone: Any) -> Any:
        return pd.date_range(start, periods=4, freq=frequency, tz=zone)

    india = dt.timezone(dt.timedelta(hours=5, minutes=30))
    doses = ["none", "low", "high", "toxic"]
    columns = {
        "berlin_days": times("2024-03-30", "D", "Europe/Berlin"),
        "berlin_hours": times("2024-10-27 01:00", "h", "Europe/Berlin"),
        "india": times("2024-01-01 22:00", "h", india),
        "utc": times("1969-12-30", "D", "UTC"),
        "years": periods("1968", "Y"),
        "quarters": periods("1969Q3", "Q"),
        "fiscal": periods("2023Q3", "Q-MAR"),
        "months": periods("1969-11", "M"),
        "weeks": periods("2023-12-20", "W"),
        "epiweeks": periods("1969-12-20", "W-SAT"),
        "mondays": periods("2023-12-20", "W-MON"),
        "days": periods("2024-02-27", "D"),
        "hours": periods("2024-02-28 22:00", "h"),
        "waits": pd.to_timedelta([-12, 36, 84, 132], unit="h"),
        "dose": pd.Categorical(doses, categories=["unused", *doses], ordered=True),
        "key": [-(2**62) - i for i in (0, 1, 2, 3)],
    }
    labels = {
        "berlin_days": days(columns["berlin_days"]),
        "berlin_hours": [
            t.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ")
            for t in columns["berlin_hours"]
        ],
        "india": [t.isoformat() for t in columns["india"]],
        "utc": days(columns["utc"]),
        "months": days(columns["months"].start_time),
        "hours": [t.isoformat() for t in columns["hours"].start_time],
        "waits": ["-12:00:00", "36:00:00", "84:00:00", "132:00:00"],
    }
    rows = frame(columns)
    rows["bins"] = pd.cut(rows["v"], 4).astype(pd.IntervalDtype("float64"))
    rows["lists"] = [[1], [2], [3], [4]]
    rows.to_parquet(OUT / "pandas.parquet", row_group_size=2)
    rows.to_csv(OUT / "pandas.csv")
    for name, column in columns.items():
        texts = labels.get(name, [str(item) for item in column])
        order = "none" if name == "key" else "even"
        expect_column("pandas.parquet", name, texts, order)
        if name == "waits":
            texts = list(pd.Series(column).astype(str))
        if name != "dose":
            expect_column("pandas.csv", name, texts, order)
    refuse_column("pandas.parquet", "lists.list.element", "v", "its type is a list")
    refuse_column("pandas.parquet", "days", "waits", "is not a number")
    refuse_column("pandas.parquet", "years", "days", "it is the date")

    indexed = pd.DataFrame({"site": "a", "v": [4, 3, 2, 1]})
    indexed.index = pd.RangeIndex(40, 0, -10, name="depth")
    indexed.to_parquet(OUT / "range.parquet")
    expect_column("range.parquet", "depth", ["10", "20", "30", "40"])


def arrow_types() -> None:
    """Writes with no metadata of pandas', as R and Polars do."""
    midnights = pd.date_range("2024-11-02", periods=4, tz="America/New_York")
    ids = [uuid.UUID(int=(i << 120) + 0x80FF) for i in (1, 2, 3, 4)]
    big = [decimal.Decimal(10**24 + i) for i in range(4)]
    sizes = ["S", "M", "L", "XL"]
    table = pa.table(
        {
            "site": ["a"] * 4,
            "v": pa.array(np.array([1, 2, 3, 4], dtype=np.float16)),
            "zoned": pa.array(midnights, pa.timestamp("ms", "America/New_York")),
            "wait": pa.array([0, 90, 180, 270], pa.duration("s")),
            "clock": pa.array([500, 1000, 1500, 2000], pa.time32("ms")),
            "id": pa.array([i.bytes for i in ids], pa.uuid()),
            "raw": pa.array([bytes([0x80 + i, 0]) for i in range(4)], pa.binary(2)),
            "big": pa.array(big, pa.decimal128(30, 2)),
            "size": pa.DictionaryArray.from_arrays([0, 1, 2, 3], sizes, ordered=True),
            "other": pa.ExtensionArray.from_storage(
                pa.opaque(pa.int64(), "money", "vendor"), pa.array([1, 2, 3, 4])
            ),
        }
    )
    file = "arrow.parquet"
    pq.write_table(table.take([2, 0, 3, 1]), OUT / file)
    expect_column(file, "zoned", days(midnights))
    expect_column(file, "wait", ["00:00:00", "00:01:30", "00:03:00", "00:04:30"])
    expect_column(file, "clock", ["00:00:00.5", "00:00:01", "00:00:01.5", "00:00:02"])
    expect_column(file, "id", [str(i) for i in ids], "none")
    expect_column(file, "raw", ["0x8000", "0x8100", "0x8200", "0x8300"], "none")
    expect_column(file, "big", [str(n) for n in big], "none")
    expect_column(file, "size", sizes)
    refuse_column(file, "other", "v", "its type is arrow.opaque")
    pq.write_table(
        table.select(["site", "v", "zoned"]),
        OUT / "spark.parquet",
        use_deprecated_int96_timestamps=True,
    )
    expect_column("spark.parquet", "zoned", days(midnights))


def workbook_formats(file: str, from_1904: bool) -> None:
    dates = [dt.date(2024, 2, 27) + dt.timedelta(days=i) for i in range(4)]
    stamps = [dt.datetime(2024, 3, 1, hour) for hour in (1, 2, 3, 4)]  # noqa: DTZ001
    hours = [dt.timedelta(hours=h) for h in (12, 48, 84, 120)]
    laps = [dt.timedelta(minutes=m) for m in (30, 45, 60, 75)]
    plain = ["1", "2", "3", "4"]
    columns: list[tuple[str, Sequence[Any], Sequence[str]]] = [
        ("dddd", dates, days(dates)),
        ('yyyy"年"m"月"d"日"', dates, days(dates)),
        ("[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", dates, days(dates)),
        ("mm-dd-yy", dates, days(dates)),
        ("h:mm", stamps, [t.isoformat() for t in stamps]),
        ("h:mm AM/PM", [t.time() for t in stamps], [f"{h}:00 AM" for h in plain]),
        ("[h]:mm", hours, ["12:00", "48:00", "84:00", "120:00"]),
        ("mm:ss", laps, ["30:00", "45:00", "60:00", "75:00"]),
        ('0 "days"', [1, 2, 3, 4], plain),
        ("0\\ \\m\\m", [1, 2, 3, 4], plain),
        ("[Red]0;[Magenta]-0", [1, 2, 3, 4], plain),
        ("0.00E+00", [1, 2, 3, 4], plain),
        ("000\\-00", [1, 2, 3, 4], [f"000-0{i}" for i in plain]),
    ]
    book = openpyxl.Workbook()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    sheet = book.worksheets[0]
    sheet.append(["site", "v", "twice", *(f"c{i}" for i in range(len(columns)))])
    for i in (2, 0, 3, 1):
        sheet.append(["a", i + 1, "=B2*2", *(cells[i] for _, cells, _ in columns)])
    for i, (number_format, _, labels) in enumerate(columns):
        for row in range(2, 6):
            sheet.cell(row, 4 + i).number_format = number_format
        expect_column(file, f"c{i}", labels, "none" if "000" in labels[0] else "even")
    book.save(OUT / file)
    refuse_column(file, "c0", "twice", 'row 2, column "twice": it is a formula')
    refuse_column(file, "twice", "v", "it is a formula")
    refuse_column(file, "c1", "c0", "it is the date")


def pandas_layouts() -> None:
    index = pd.MultiIndex.from_product([["a", "b"], [2020, 2021]], names=["site", "t"])
    long = pd.DataFrame({"v": [1, 2, 3, 4], "u": [5, 6, 7, 8]}, index=index)
    wide = long["v"].unstack()
    years = {"labels": ["2020", "2021"], "order": "even"}
    across = {"modes": ["site"], "across": "t"}
    corner = {"modes": ["column 1"], "across": "t"}

    long.to_excel(OUT / "merged.xlsx", engine="openpyxl")
    table = {"modes": ["site", "t"], "values": ["v"], "keep": {"site": ["b"]}}
    expect("merged.xlsx", table=table, values=[3, 4], **years)
    long.unstack().to_excel(OUT / "stacked.xlsx", engine="openpyxl")
    long.unstack().to_csv(OUT / "stacked.csv")
    for file in ("stacked.xlsx", "stacked.csv"):
        expect(file, table=across, refusal="header has several rows")
        expect(file, table=corner, refusal="header has several rows")

    bare = wide.rename_axis(index=None, columns=None)
    bare.to_excel(OUT / "corner.xlsx", engine="openpyxl", startrow=2)
    bare.to_csv(OUT / "corner.csv", sep=";")
    bare.to_csv(OUT / "no-corner.tsv", sep="\t", index_label=False)
    bare.to_string(OUT / "printed.txt")
    for file in ("corner.xlsx", "corner.csv", "no-corner.tsv", "printed.txt"):
        expect(file, table=corner, values=[1, 2, 3, 4], **years)
    holed = wide.astype(float).mask(wide == 3).rename_axis(columns=None).reset_index()
    holed.to_string(OUT / "holed.txt", index=False, na_rep="")
    expect("holed.txt", table=across, values=[1, 2, None, 4], **years)

    cities = ["Kraków", "Łódź"]
    named = pd.DataFrame({"site": "a", "t": cities, "v": [True, False]})
    named.to_csv(OUT / "latin2.csv", encoding="iso-8859-2")
    table = {"modes": ["site", "t"], "values": ["v"]}
    expect("latin2.csv", table=table, warning="Windows-1252 was assumed")
    table = {**table, "encoding": "iso-8859-2"}
    expect("latin2.csv", table=table, labels=cities, order="none", values=[1, 0])


def netcdf_times() -> None:
    """Decodes each with cftime."""
    cases: list[tuple[str, str, list[float], str]] = [
        ("days since 1582-10-01", "standard", [2, 3, 4], "even"),
        ("days since 1582-10-20", "standard", [0, 1, 2], "even"),
        ("days since 1500-02-28", "standard", [0, 1, 2], "even"),
        ("hours since 1500-3-1", "gregorian", [4500000, 4500006, 4500012], "even"),
        ("days since 0001-01-01", "proleptic_gregorian", [730119, 730120], "even"),
        ("days since 1900-02-28", "julian", [0, 1, 2], "even"),
        ("days since 2000-02-27", "365_day", [0, 1, 2], "even"),
        ("days since 2001-02-28", "all_leap", [0, 1, 2], "even"),
        ("days since 2001-02-28", "360_day", [1, 2, 3], "even"),
        ("days since 1850-01-01", "noleap", [15.5, 45, 74.5, 105], "even"),
        ("days since 850-01-01", "noleap", [0, 1, 5], "uneven"),
        ("hr since 2000-01-01 06:00:00 -06:00", "standard", [-13, -12, -11], "even"),
        ("min since 2000-01-01T00:00:00Z", "standard", [90, 60, 30], "even"),
        ("microseconds since 2000-01-01", "standard", [1e6, 2e6], "even"),
        ("months since 1960-01-01", "360_day", [0, 1, 2], "even"),
    ]
    variables: dict[str, Any] = {}
    for i, (units, calendar, offsets, order) in enumerate(cases):
        attributes = {"units": units, "calendar": calendar}
        variables[f"t{i}"] = (f"t{i}", np.array(offsets, dtype=float), attributes)
        variables[f"v{i}"] = (("x", f"t{i}"), np.ones((1, len(offsets))))
        labels = [t.isoformat() for t in cftime.num2date(offsets, units, calendar)]
        if all(label.endswith("T00:00:00") for label in labels):
            labels = [label[:10] for label in labels]
        expect("times.nc", variable=f"v{i}", labels=labels, order=order)
    for name, attributes in {
        "fortnights": {"units": "fortnights since 2000-01-01"},
        "martian": {"units": "days since 2000-01-01", "calendar": "martian"},
    }.items():
        variables[name] = (name, [0.0, 1.0], attributes)
        variables[f"v_{name}"] = (("x", name), np.ones((1, 2)))
        expect("times.nc", variable=f"v_{name}", refusal=name)
    xr.Dataset(variables).to_netcdf(OUT / "times.nc", format="NETCDF3_64BIT")

    months = xr.date_range("1999-11", periods=4, freq="ME", calendar="noleap")
    series = xr.DataArray(np.ones((1, 4)), {"time": months}, ["x", "time"], "v")
    series.to_netcdf(OUT / "xarray.nc", format="NETCDF3_CLASSIC")
    expect("xarray.nc", labels=days(months), order="even")


def sparse_arrays() -> None:
    dense = np.array([[0, 1, 0], [2, 0, 3.5]])
    for layout in ("coo", "csr", "csc", "dia"):
        file = f"{layout}.npz"
        scipy.sparse.save_npz(
            OUT / file, scipy.sparse.coo_array(dense).asformat(layout)
        )
        if layout == "dia":
            expect(file, refusal="format is dia")
        else:
            expect(file, values=dense.ravel().tolist())


def main() -> None:
    shutil.rmtree(OUT, ignore_errors=True)
    OUT.mkdir()
    pandas_types()
    arrow_types()
    workbook_formats("formats.xlsx", from_1904=False)
    workbook_formats("formats1904.xlsx", from_1904=True)
    pandas_layouts()
    netcdf_times()
    sparse_arrays()
    parts = pd.DataFrame(
        {
            "site": ["São Paulo", "a/b"] * 2,
            "year": [2020, 2020, 2021, 2021],
            "v": [1, 3, 2, 4],
        }
    )
    parts.to_parquet(
        OUT / "parts", partition_cols=["site", "year"], basename_template="{i}.parquet"
    )
    lines = ",\n".join(json.dumps(case, ensure_ascii=False) for case in EXPECTED)
    (OUT / "expected.json").write_text(f"[\n{lines}\n]\n", encoding="utf-8")


if __name__ == "__main__":
    main()
