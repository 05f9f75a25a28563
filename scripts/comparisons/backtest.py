"""A walk forward, beside a loop of HiGHS solves. Needs scipy."""
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from .common import HEADER, SCRATCH, daily_returns, fastest, row, seconds, solve

WINDOW, EVERY, REBALANCES, ASSETS, TAIL = 252, 21, 380, 20, 0.05


def least_cvar(y):
    """Rockafellar and Uryasev's programme, in the weights, the threshold and each scenario's excess."""
    n, d = y.shape
    return linprog(np.concatenate([np.zeros(d), [1], np.full(n, 1 / n / TAIL)]), method="highs",
                   A_ub=sparse.hstack([-y, np.full((n, 1), -1), -sparse.identity(n)]), b_ub=np.zeros(n),
                   A_eq=[np.concatenate([np.ones(d), np.zeros(n + 1)])], b_eq=[1], bounds=[(0, None)] * d + [(None, None)] + [(0, None)] * n).fun


def book(y):
    dates = np.datetime64("1990-01-01") + np.arange(len(y))
    rows = [",".join(["date", *(f"A{i}" for i in range(y.shape[1]))]), *(",".join([str(date), *map(str, returns)]) for date, returns in zip(dates, y))]
    (SCRATCH / "returns.csv").write_text("\n".join(rows))
    return {"market": {"returns": "returns.csv"}, "constraints": {"fully_invested": True}}


def main():
    y = daily_returns(WINDOW + EVERY * REBALANCES, ASSETS)

    def loop():
        return [least_cvar(y[start:start + WINDOW]) for start in range(0, EVERY * REBALANCES, EVERY)]

    values, theirs = loop(), fastest(loop, repeats=2)
    print(HEADER)
    for work, forecast, cores in (("", False, 1), (", two cores", False, 2), (", with our forecast", True, 1)):
        result, mine, _ = solve(book(y), "--window", WINDOW, "--every", EVERY, f"--forecast={forecast}", command="backtest", repeats=5, cores=cores)
        assert np.allclose([r["cvar"] for r in result["rebalances"]], values, rtol=1e-6), "the optima differ"
        row(f"{REBALANCES} rebalances of {ASSETS} assets{work}", mine, "HiGHS", theirs)
    print("\n| `optimize` | Without a forecast | With one | Further solves' time |\n|---|---|---|---|")
    for shape in ((895, 20), (2000, 300), (20_000, 50)):
        problem = book(daily_returns(*shape))
        without, with_one = (solve(problem, f"--forecast={forecast}", repeats=5)[1] for forecast in (False, True))
        print(f"| {shape[0]:,} x {shape[1]} | {seconds(without)} | {seconds(with_one)} | {with_one / without - 1:.1f} |")
