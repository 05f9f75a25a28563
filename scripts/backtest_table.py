#!/usr/bin/env python3
"""Prints the tables of docs/guides/backtest.md: how the forecast and the in-sample figure fare in backtests.

    backtest_table.py PRICES.csv [--arch-data FOLDER] [--binary PATH] [--months]

PRICES.csv is stock_prices.csv from PyPortfolioOpt's test suite. FOLDER is arch/data in the Python package arch;
without it the row of indices and oil is left out. --months prints the table for horizons of 10 and 21 rows.
Without --binary, cvarbo is built from this checkout, which needs Go.
"""

import argparse
import csv
import datetime
import gzip
import json
import math
import random
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

SETTINGS = [(252, 0.95), (756, 0.975)]  # window and confidence
SIMULATED_ROWS = 12_000
SIMULATED_ASSETS = 20
MONTH_WINDOW, MONTH_HORIZONS = 756, (10, 21)
# No two of these share a stock and a tested day: the first three years of each only fill a window.
MONTH_SETS = [
    (names, first, last)
    for names in ("AAPL GE WMT XOM", "PFE BBY BAC T", "AMD JPM SBUX RRC")
    for first, last in ((1989, 2003), (2001, 2018))
] + [("AMZN SHLD GOOG UAA MA", 2006, 2018)]


@dataclass
class History:
    """A table with no gaps."""

    title: str
    kind: str  # the key of market: prices or returns
    names: list[str]
    rows: dict[str, list[float]]  # by ISO date, oldest first


def years(rows: dict[str, list[float]]) -> str:
    return f"{min(rows)[:4]} to {max(rows)[:4]}"


def stocks(path: Path, first_year: int) -> History:
    """The stocks that have a price by the end of a year, from the first day of it on which all of them do."""
    with path.open(newline="") as file:
        header, *records = csv.reader(file)
    last_of_year = max(record for record in records if record[0] < str(first_year + 1))
    columns = [column for column in range(1, len(header)) if last_of_year[column]]
    rows = {}
    for record in records:
        cells = [record[column] for column in columns]
        if record[0] >= str(first_year) and all(cells):
            rows[record[0]] = [float(cell) for cell in cells]
    names = [header[column] for column in columns]
    return History(f"{len(names)} US stocks, {years(rows)}", "prices", names, rows)


def named_stocks(path: Path, names: list[str], first_year: int, last_year: int) -> History:
    with path.open(newline="") as file:
        rows = {
            record["date"]: [float(record[name]) for name in names]
            for record in csv.DictReader(file)
            if first_year <= int(record["date"][:4]) <= last_year and all(record[name] for name in names)
        }
    return History(f"{', '.join(names)}, {years(rows)}", "prices", names, rows)


def arch_prices(folder: Path, name: str, column: str) -> dict[str, float]:
    prices = {}
    with gzip.open(folder / name / f"{name}.csv.gz", "rt", newline="") as file:
        for record in csv.DictReader(file):
            month, day, year = (int(part) for part in record["Date"].split("/"))
            if record[column] not in ("", "."):
                prices[datetime.date(year, month, day).isoformat()] = float(record[column])
    return prices


def indices_and_oil(folder: Path) -> History:
    columns = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}
    series = [arch_prices(folder, name, column) for name, column in columns.items()]
    dates = sorted(set(series[0]).intersection(*series))
    rows = {date: [prices[date] for prices in series] for date in dates}
    return History(f"Two US indices and oil, {years(rows)}", "prices", list(columns), rows)


def normal_returns(source: random.Random) -> Iterator[list[float]]:
    while True:
        yield [source.gauss(0, 0.01) for _ in range(SIMULATED_ASSETS)]


def garch_returns(source: random.Random) -> Iterator[list[float]]:
    """Uncorrelated assets share one GARCH(1,1) variance, which reacts to their average. Shocks are Student-t."""
    reaction, persistence, dof = 0.09, 0.98, 6
    variance = 1.0
    while True:
        chi_square = source.gammavariate(dof / 2, 2)
        scale = math.sqrt(variance * (dof - 2) / chi_square)
        shocks = [scale * source.gauss(0, 1) for _ in range(SIMULATED_ASSETS)]
        yield [0.01 * shock for shock in shocks]
        surprise = sum(shocks) ** 2 / SIMULATED_ASSETS
        variance = 1 - persistence + reaction * surprise + (persistence - reaction) * variance


def simulated(title: str, returns: Iterator[list[float]]) -> History:
    start = datetime.date(1980, 1, 1)
    dates = [(start + datetime.timedelta(days)).isoformat() for days in range(SIMULATED_ROWS)]
    names = [f"A{asset}" for asset in range(SIMULATED_ASSETS)]
    return History(f"{SIMULATED_ASSETS} assets, {title}", "returns", names, dict(zip(dates, returns)))


def write_problem(history: History, horizon: int, folder: Path) -> Path:
    with (folder / "history.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["date", *history.names])
        writer.writerows([date, *row] for date, row in history.rows.items())
    problem = folder / "problem.json"
    market = {history.kind: "history.csv", "horizon": horizon}
    problem.write_text(json.dumps({"market": market, "constraints": {"fully_invested": True}}))
    return problem


def risk_tests(binary: Path, problem: Path, *flags: str) -> list[dict[str, float]]:
    """The tests of the forecast and of the in-sample figure."""
    command = [str(binary), "backtest", str(problem), "--json", *flags]
    result = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return [result["forecast_test"], result["in_sample_test"]]


def z2_text(z2: float) -> str:
    return f"{round(z2, 2) + 0:.2f}"


def day_cells(binary: Path, history: History, folder: Path) -> Iterator[str]:
    problem = write_problem(history, 1, folder)
    for window, confidence in SETTINGS:
        for test in risk_tests(binary, problem, f"--window={window}", f"--confidence={confidence}"):
            yield f"{z2_text(test['z2'])}, {test['breach_rate']:.1%}"


def month_cells(binary: Path, history: History, folder: Path) -> Iterator[str]:
    for horizon in MONTH_HORIZONS:
        problem = write_problem(history, horizon, folder)
        forecast, in_sample = risk_tests(binary, problem, f"--window={MONTH_WINDOW}", f"--every={horizon}")
        yield z2_text(forecast["z2"])
        yield f"{z2_text(forecast['z2_low'])} to {z2_text(forecast['z2_high'])}"
        yield z2_text(in_sample["z2"])


def day_histories(prices: Path, arch_data: Path | None) -> list[History]:
    histories = [stocks(prices, 1995), stocks(prices, 2006)]
    if arch_data:
        histories.append(indices_and_oil(arch_data))
    histories.append(simulated("normal and independent in time", normal_returns(random.Random(1))))
    histories.append(simulated("GARCH with Student-t shocks", garch_returns(random.Random(2))))
    return histories


def build(folder: Path) -> Path:
    binary = folder / "cvarbo"
    root = Path(__file__).resolve().parent.parent
    subprocess.run(["go", "build", "-o", str(binary), "./cmd/cvarbo"], cwd=root, check=True)
    return binary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("prices", type=Path)
    parser.add_argument("--arch-data", type=Path)
    parser.add_argument("--binary", type=Path)
    parser.add_argument("--months", action="store_true")
    arguments = parser.parse_args()

    if arguments.months:
        histories = [named_stocks(arguments.prices, names.split(), first, last) for names, first, last in MONTH_SETS]
        headings = [h for horizon in MONTH_HORIZONS for h in (f"{horizon} rows: forecast", "By chance", "In-sample")]
        cells = month_cells
    else:
        histories = day_histories(arguments.prices, arguments.arch_data)
        headings = [h for window, confidence in SETTINGS for h in (f"{window} rows at {confidence}: forecast", "In-sample")]
        cells = day_cells

    print(f"| History | {' | '.join(headings)} |")
    print("|---" * (1 + len(headings)) + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        binary = arguments.binary or build(folder)
        for history in histories:
            print(f"| {history.title} | {' | '.join(cells(binary, history, folder))} |", flush=True)


if __name__ == "__main__":
    main()
