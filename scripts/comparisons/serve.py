"""A resident process, beside a process for each call. Needs pandas."""
import json
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import pandas as pd

from .common import BINARY, RANDOM, ROOT, SCRATCH, daily_returns, seconds

sys.path.insert(0, str(ROOT / "clients" / "python"))
import cvarbo

ROWS, ASSETS, CALLS = 1000, 300, 30
NAMES = [f"A{i}" for i in range(ASSETS)]
Problem = dict[str, Any]


def by_process(problem: Problem) -> Any:
    command = [str(BINARY), "optimize", "-", "--json", "--forecast=false"]
    return json.loads(subprocess.run(command, input=json.dumps(problem), capture_output=True, text=True, check=True).stdout)


def cpu_seconds() -> float:
    """Of this process, and of the children that have ended."""
    return sum(sum(resource.getrusage(who)[:2]) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))


def timed(call: Callable[[Problem], Any], problems: list[Problem]) -> tuple[list[Any], float]:
    """The weights of each call, and the median of their seconds."""
    weights, times = [], []
    for problem in problems:
        began = time.perf_counter()
        weights.append(call(problem)["weights"])
        times.append(time.perf_counter() - began)
    return weights, statistics.median(times)


def compare(work: str, keys: Problem, path: str, history: Any) -> None:
    """Every call has new holdings. A process reads the history from path, and the resident one is given history."""
    books = [{**keys, "holdings": dict(zip(NAMES, RANDOM.dirichlet([1] * ASSETS).tolist()))} for _ in range(CALLS)]
    start = cpu_seconds()
    expected, alone = timed(by_process, [{**book, "market": {"returns": path}} for book in books])
    middle = cpu_seconds()
    with cvarbo.Client(BINARY) as client:
        weights, served = timed(lambda problem: client.optimize(problem, forecast=False), [{**book, "market": {"returns": history}} for book in books])
    assert weights == expected, "the weights differ"
    cpu_ratio = (middle - start) / (cpu_seconds() - middle)
    print(f"| {work} | {seconds(served)} | {seconds(alone)} | {alone / served:.1f} | {cpu_ratio:.1f} |", flush=True)


def main() -> None:
    dates = pd.bdate_range("2020-01-01", periods=ROWS + 1, name="date")
    prices = (100 * pd.DataFrame(1 + daily_returns(ROWS + 1, ASSETS), columns=NAMES, index=dates).cumprod()).round(4)
    frame = prices.pct_change().dropna()
    whole, rounded = str(SCRATCH / "whole.csv"), str(SCRATCH / "rounded.csv")
    frame.to_csv(whole)
    frame.round(6).to_csv(rounded)
    plain = {"constraints": {"fully_invested": True}}
    costs = {**plain, "trading_cost": "0.001 * abs(trade)"}
    print(f"| {ROWS:,} x {ASSETS}, with new holdings | Served | A process for each call | Ratio | Ratio of CPU times |\n|---|---|---|---|---|")
    for work, keys in (("No costs", plain), ("A spread of 0.001", costs)):
        compare(f"{work}, from a CSV as pandas writes returns", keys, whole, whole)
        compare(f"{work}, from a CSV of six decimals", keys, rounded, rounded)
    compare("A spread, served from the frame itself", costs, whole, frame)
