"""Writes the files in this folder with pandas, pyarrow, numpy, XlsxWriter and openpyxl. The numbers are invented.

A file named KIND-HOW.* must be read as KIND.csv is. The tests name the others one by one.
"""
import datetime as dt
import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import xlsxwriter

NAMES = ["ASH", "BAY", "0700"]
ROWS = 40
RANDOM = np.random.default_rng(7)


def invent_prices(index: pd.Index) -> pd.DataFrame:
    """Quarters, which every type of float holds exactly."""
    steps = RANDOM.integers(-4, 5, (len(index), len(NAMES))) / 4
    return pd.DataFrame([100, 50, 200] + steps.cumsum(axis=0), index=index, columns=NAMES)


def daily_prices() -> None:
    prices = invent_prices(pd.bdate_range("2024-02-26", periods=ROWS, name="Date"))  # over two changes of the clocks
    prices.iloc[[0, 9, 10, 25], 1] = np.nan
    prices.to_csv("prices.csv")
    for codec in ("snappy", "zstd", "gzip", "lz4", "none"):
        prices.to_parquet(f"prices-{codec}.parquet", compression=codec)
    for name, zone in (("tokyo", "Asia/Tokyo"), ("new-york", "America/New_York"), ("offset", "+05:30")):
        prices.tz_localize(zone).to_parquet(f"prices-{name}.parquet")
    prices.rename_axis(None).to_parquet("prices-unnamed-index.parquet")
    prices.astype("float32").to_parquet("prices-float32.parquet")
    prices.astype("float16").to_parquet("prices-float16.parquet")
    prices.iloc[::-1].to_parquet("prices-groups.parquet", row_group_size=17, data_page_size=1, write_batch_size=5, use_dictionary=False)
    prices.to_parquet("prices-pages-v2.parquet", data_page_version="2.0", compression="zstd", write_page_checksum=True)
    prices.to_parquet("prices-full-dictionary.parquet", dictionary_pagesize_limit=32, write_batch_size=8)
    prices.to_parquet("prices-int96.parquet", version="1.0", use_deprecated_int96_timestamps=True)
    prices.to_parquet("prices-deltas.parquet", use_dictionary=False, column_encoding={"Date": "DELTA_BINARY_PACKED", "ASH": "BYTE_STREAM_SPLIT"})
    prices.set_axis(prices.index.as_unit("ns")).to_parquet("prices-nanoseconds.parquet")
    prices.set_axis(prices.index.date).to_parquet("prices-days.parquet")
    prices.set_axis(prices.index.strftime("%d/%m/%Y")).to_parquet("prices-text-dates.parquet")
    prices.set_axis(prices.index.strftime("%Y%m%d").astype(int)).to_parquet("prices-integer-dates.parquet")
    prices.to_period("D").to_parquet("prices-periods.parquet")
    prices.T.rename_axis("ticker").to_parquet("prices-dates-across.parquet", write_statistics=False)
    fields = {"Close": prices, "Open": prices + 1, "Volume": prices * 0 + 5000}
    pd.concat(fields, axis=1, names=["Price", "Ticker"]).to_parquet("prices-two-headers.parquet")

    split = prices["ASH"].where(np.arange(ROWS) < 12, prices["ASH"] * 0.8)
    pd.DataFrame({"Open": split, "Close": split, "Stock Splits": 1.25 * (np.arange(ROWS) == 12)}).to_parquet("ASH.parquet")

    long = prices.rename_axis(columns="ticker").stack().dropna().rename("close").to_frame().sort_index(level="ticker")
    long.to_parquet("prices-long-index.parquet")
    long.reset_index().astype({"ticker": "category"}).to_parquet("prices-long-categories.parquet", row_group_size=50)
    long.reset_index().to_parquet("prices-long-plain.parquet", use_dictionary=False, column_encoding={"ticker": "DELTA_LENGTH_BYTE_ARRAY"})
    texts = long.reset_index().astype({"Date": str})
    prefixed = {"Date": "DELTA_BYTE_ARRAY", "ticker": "DELTA_BYTE_ARRAY"}
    texts.to_parquet("prices-long-prefixes.parquet", use_dictionary=False, column_encoding=prefixed, data_page_version="2.0")

    table = pa.Table.from_pandas(prices.tz_localize("Asia/Tokyo").reset_index()).replace_schema_metadata()
    pq.write_table(table.add_column(1, "tags", pa.array([[{"a": 1, "b": 2}]] * ROWS)), "prices-arrow.parquet")
    types = (pa.decimal128(9, 2), pa.decimal128(18, 4), pa.decimal128(38, 20))
    decimals = {name: pa.array([None if np.isnan(v) else Decimal(v) for v in prices[name]], kind) for name, kind in zip(NAMES, types)}
    pq.write_table(pa.table({"Date": prices.index.date, **decimals}), "prices-decimals.parquet", store_decimal_as_integer=True)

    prices.to_excel("prices-xlsxwriter.xlsx", engine="xlsxwriter")
    with pd.ExcelWriter("prices-two-headers.xlsx", engine="openpyxl") as book:
        pd.concat(fields, axis=1, names=["Price", "Ticker"]).to_excel(book, sheet_name="Daily prices of three invented companies")


def other_calendars() -> None:
    hours = [pd.Timestamp(2024, 3, day, hour, 30) for day in (7, 8, 11) for hour in (9, 12, 15)]
    bars = invent_prices(pd.DatetimeIndex(hours, name="Date"))
    bars.to_csv("intraday.csv")
    bars.to_parquet("intraday-index.parquet")
    parted = bars.assign(Date=bars.index.date, Time=bars.index.time)[["Date", "Time", *NAMES]]
    parted.to_parquet("intraday-times.parquet", index=False)
    parted.assign(Time=bars.index - bars.index.normalize()).to_parquet("intraday-durations.parquet", index=False)
    book = openpyxl.Workbook()
    for row in [list(parted), *parted.itertuples(index=False)]:
        book.worksheets[0].append(list(row))
    book.save("intraday-times.xlsx")
    bars.tz_localize("America/New_York").to_csv("zoned.csv")
    bars.tz_localize("America/New_York").to_parquet("zoned-index.parquet")

    months = invent_prices(pd.period_range("1969-10", periods=8, freq="M", name="month"))
    months.to_csv("monthly.csv")
    months.to_parquet("monthly-periods.parquet")
    years = invent_prices(pd.RangeIndex(2020, 2010, -1, name="year"))
    years.to_csv("yearly.csv")
    years.to_parquet("yearly-range.parquet")


def returns() -> None:
    y = RANDOM.integers(-40, 41, (ROWS, len(NAMES))) / 1024
    frame = pd.DataFrame(y, columns=NAMES)
    frame.to_csv("returns.csv", index=False)
    frame.to_parquet("returns-no-index.parquet")
    frame.set_axis(np.arange(ROWS) ** 2).to_parquet("returns-filtered.parquet")
    frame.map(Decimal).to_parquet("returns-decimals.parquet")
    required = pa.schema([pa.field(name, pa.float64(), nullable=False) for name in NAMES])
    pq.write_table(pa.Table.from_pandas(frame, required).replace_schema_metadata(), "returns-required.parquet", store_schema=False)
    np.save("returns-c.npy", np.ascontiguousarray(y))
    np.save("returns-fortran.npy", np.asfortranarray(y))
    np.save("returns-float32-fortran.npy", np.asfortranarray(y, dtype="float32"))
    np.save("returns-float16.npy", y.astype("float16"))
    np.save("returns-big-endian.npy", y.astype(">f8"))
    with open("returns-version3.npy", "wb") as out:
        np.lib.format.write_array(out, y, version=(3, 0))


def lists() -> None:
    assets = pd.DataFrame({
        "name": NAMES, "sector": pd.Categorical(["tech", None, "tech"]), "lot": pd.array([1, None, 100], dtype="Int32"),
        "shares": np.array([3e9, 5, 7], dtype="uint32"), "cap": [0.5, 0.25, None], "liquid": [True, False, True],
        "expiry": [dt.date(2025, 3, 21)] * 3, "note": [None] * 3,
    })
    assets.to_csv("assets.csv", index=False)
    assets.to_parquet("assets-columns.parquet")
    assets.set_index("name").to_parquet("assets-index.parquet", data_page_version="2.0")

    weights = pd.Series([0.5, 0.75, -0.25], index=NAMES)
    weights.rename("weight").rename_axis("name").to_csv("weights.csv")
    weights.to_frame().to_parquet("weights-series.parquet")
    weights.to_frame("weight").to_parquet("weights-column.parquet")
    weights.to_frame().T.to_parquet("weights-row.parquet")
    positions = pd.DataFrame({"Symbol": NAMES, "Quantity": [10, 30, -5], "Price": [50.0, 25.0, 50.0]})
    positions.to_parquet("weights-positions.parquet")

    dated = pd.DataFrame([[0.5, 0.75, -0.25], [0.25, 0.25, 0.5]], index=pd.DatetimeIndex(["2024-02-29", "2024-03-28"], name="date"), columns=NAMES)
    dated.to_csv("rebalances.csv")
    dated.tz_localize("Asia/Tokyo").to_parquet("rebalances-wide.parquet")
    dated.rename_axis(columns="ticker").stack().rename("weight").to_frame().to_parquet("rebalances-long.parquet")

    correlations = pd.DataFrame([[1, 0.5, -0.25], [0.5, 1, 0], [-0.25, 0, 1]], index=NAMES, columns=NAMES)
    correlations.to_csv("correlations.csv")
    correlations.to_parquet("correlations-index.parquet")


def large() -> None:
    """Enough for several workers and many pages. Row i has i % 7 + j in column j, or a null where that is 9."""
    values = np.arange(140_000)[:, None] % 7 + np.arange(16)
    table = pa.table({f"A{j}": pa.array(column, mask=column == 9) for j, column in enumerate(values.T)})
    pq.write_table(table, "large.parquet", compression="zstd", row_group_size=100_000, write_statistics=False)


def refused() -> None:
    zeros = np.zeros(3_000_001, dtype="int8")
    pq.write_table(pa.table({"A": zeros}), "too-many-rows.parquet", compression="zstd", max_rows_per_page=1 << 20)
    pq.write_table(pa.table({"A": ["x" * (1 << 20)] * 520}), "unpacks-too-far.parquet", compression="zstd", use_dictionary=False, write_batch_size=16,
                   write_statistics=False)
    pq.write_table(pa.table({"A": pa.array([], pa.float64())}), "no-rows.parquet")
    pq.write_table(pa.table({"A": [[1.0], [2.0]]}), "only-lists.parquet")
    invent_prices(pd.period_range("2024-01-01", periods=3, freq="W", name="week")).to_parquet("weeks.parquet")
    pq.write_table(pa.table({"A": [1.0, 2.0]}), "brotli.parquet", compression="brotli")
    np.save("objects.npy", np.array([["A", 1]], dtype=object))
    np.save("records.npy", pd.DataFrame({"A": [0.1]}).to_records())
    with xlsxwriter.Workbook("formula-xlsxwriter.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([["name", "cap"], ["ASH", 0.6], ["BAY", "=B2"]]):
            sheet.write_row(i, 0, row)
    pd.DataFrame({"name": ["ASH", "BAY"], "cap": [0.6, "=B2"]}).to_excel("formula-openpyxl.xlsx", engine="openpyxl", index=False)


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)
    for write in (daily_prices, other_calendars, returns, lists, large, refused):
        write()
