"""Loading a history of returns from each kind of file, beside the same numbers as CSV. Needs pandas, pyarrow, XlsxWriter and openpyxl."""
import os
import subprocess

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from .common import BINARY, RANDOM, ROOT, SCRATCH, daily_returns, fastest, seconds

ASSETS, ROWS, SHEET_ROWS, REPEATS = 20, 1_000_000, 50_000, 5
LOADER = SCRATCH / "table.test"


def costs(*command: str | os.PathLike[str]) -> tuple[float, float]:
    """The least wall seconds and the least CPU seconds of a process."""
    cpu = []

    def run() -> None:
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, command
        cpu.append(usage.ru_utime + usage.ru_stime)

    return fastest(run, repeats=REPEATS), min(cpu)


def load(name: str) -> tuple[float, float]:
    """From the file to checked rows of numbers."""
    return costs(LOADER, "-test.run", "^$", "-test.bench", "Load", "-test.benchtime", "1x", "-returns", SCRATCH / name)


def check(name: str) -> tuple[float, float]:
    """The whole of `cvarbo check`, which also builds the scenarios."""
    (SCRATCH / "p.yaml").write_text(f"market: {{returns: {name}}}")
    return costs(BINARY, "check", SCRATCH / "p.yaml")


def row(work: str, mine: tuple[float, float], text: tuple[float, float]) -> None:
    print(f"| {work} | {seconds(mine[0])} | {seconds(text[0])} | {text[0] / mine[0]:.2f} | {text[1] / mine[1]:.2f} |", flush=True)


def save(frame: pd.DataFrame) -> tuple[float, float]:
    """Writes a frame as CSV and as pandas' usual Parquet, and returns what the CSV costs to load."""
    frame.to_parquet(SCRATCH / "r.parquet")
    pyarrow.csv.write_csv(pa.Table.from_pandas(frame), SCRATCH / "r.csv")
    return load("r.csv")


def main() -> None:
    subprocess.run(["go", "test", "-c", "-o", LOADER, "./internal/table"], cwd=ROOT, check=True)
    frame = pd.DataFrame(daily_returns(ROWS, ASSETS), columns=[f"A{i}" for i in range(ASSETS)])
    print("| Returns of 20 assets | Time | From CSV | Ratio | Ratio of CPU time |\n|---|---|---|---|---|")

    text = save(frame)
    row("1,000,000 rows of 6 decimals, Parquet", load("r.parquet"), text)
    row("The same, all of `check`", check("r.parquet"), check("r.csv"))
    frame.to_parquet(SCRATCH / "r.parquet", compression="zstd")
    row("The same, Parquet with zstd", load("r.parquet"), text)
    np.save(SCRATCH / "r.npy", np.ascontiguousarray(frame))
    row("The same, .npy", load("r.npy"), text)

    text = save((frame + RANDOM.uniform(0, 1e-6, frame.shape)).round(9))  # too many values for a dictionary
    row("1,000,000 rows of 9 decimals, Parquet", load("r.parquet"), text)
    text = save(frame.assign(time=pd.date_range("2020-01-01", periods=ROWS, freq="min", unit="s")))
    row("1,000,000 minutes of 6 decimals, Parquet", load("r.parquet"), text)

    text = save(frame[:SHEET_ROWS])
    frame[:SHEET_ROWS].to_excel(SCRATCH / "r.xlsx", index=False, engine="xlsxwriter")
    workbook = load("r.xlsx")
    row("50,000 rows, a workbook", workbook, text)
    theirs = fastest(lambda: pd.read_excel(SCRATCH / "r.xlsx", engine="openpyxl"), repeats=1)
    print(f"\npandas reads that workbook through openpyxl in {seconds(theirs)}, which is {theirs / workbook[0]:.0f} times as long.")
