"""Orders in whole lots. Needs cvxpy and highspy."""
import warnings
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from .common import RANDOM, daily_returns, real_returns, save_returns, seconds, solve

Floats = NDArray[np.float64]
TAIL = 0.05
HOLDING_PERIOD = 21


@dataclass
class Account:
    """A long-only account that must be fully invested. An order costs fee plus rate times its amount."""

    name: str
    units: float  # of each asset
    cash: float
    fee: float = 0
    rate: float = 0
    min_cash: float = 0
    min_order: float = 0
    max_weight: float = 1
    min_return: float | None = None


ACCOUNTS = [
    Account("10,000 in cash", 0, 10_000),
    Account("The same with a floor", 0, 10_000, min_return=0.001),
    Account("10 of each, a flat commission, `min_order`", 10, 5_000, fee=5, min_cash=500, min_order=300),
    Account("100 of each, a withdrawal, `max_weight`", 100, -50_000, rate=0.001, max_weight=0.15),
]


def highs(y: Floats, price: Floats, a: Account, gap: float) -> tuple[float, float]:
    """The least CVaR in money, and the solver's own seconds."""
    warnings.simplefilter("ignore")
    rows, assets = y.shape
    value = a.cash + a.units * price.sum()
    most_units = np.floor(a.max_weight * value / price)
    least_order = np.maximum(np.ceil(a.min_order / price), 1)
    bought, sold = cp.Variable(assets, integer=True), cp.Variable(assets, integer=True)
    buys, sells = cp.Variable(assets, boolean=True), cp.Variable(assets, boolean=True)
    held = a.units + bought - sold
    costs = a.fee * cp.sum(buys + sells) + a.rate * price @ (bought + sold)
    spare = a.cash - price @ (bought - sold) - costs - a.min_cash
    gains = y @ cp.multiply(price, held) - costs / HOLDING_PERIOD
    rules = [
        buys + sells <= 1,
        bought >= cp.multiply(least_order, buys),
        bought <= cp.multiply(most_units, buys),
        sold >= cp.multiply(np.clip(least_order, 1, max(a.units, 1)), sells),
        sold <= a.units * sells,
        held <= most_units,
        spare >= 0,
        spare <= max(price.min(), 0.001 * value),
    ]
    if a.min_return is not None:
        rules.append(cp.sum(gains) / rows >= a.min_return * value)
    threshold = cp.Variable()
    problem = cp.Problem(cp.Minimize(threshold + cp.sum(cp.pos(-gains - threshold)) / (rows * TAIL)), rules)
    problem.solve("HIGHS", threads=1, mip_rel_gap=gap, time_limit=300.0)
    took = problem.solver_stats.solve_time
    assert took is not None
    return float(problem.value), took


def problem_of(y: Floats, price: Floats, a: Account) -> dict[str, object]:
    names = [f"A{i}" for i in range(len(price))]
    problem: dict[str, object] = {
        "assets": [{"name": name, "price": float(p)} for name, p in zip(names, price)],
        "market": {"returns": save_returns("returns.csv", y)},
        "holding_period": HOLDING_PERIOD,
        "constraints": {"fully_invested": True, "max_weight": a.max_weight},
        "account": {
            "positions": dict.fromkeys(names, a.units),
            "cash": a.cash,
            "min_cash": a.min_cash,
            "min_order": a.min_order,
            "commission": f"{a.fee} + {a.rate} * abs(amount)",
        },
    }
    if a.min_return is not None:
        problem["min_return"] = a.min_return
    return problem


def last_prices(path: str) -> Floats:
    table = np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]
    return np.asarray(table[-1], dtype=np.float64)


def main(prices: str | None = None) -> None:
    y = real_returns(prices) if prices else daily_returns(895, 20) + 0.0005
    price = last_prices(prices) if prices else RANDOM.uniform(20, 500, 20).round(2)
    print("| Account | cvarbo | HiGHS to the optimum | Ratio | HiGHS to our gap | Ratio |\n|---|---|---|---|---|---|")
    excess = []
    for a in ACCOUNTS:
        result, mine, _ = solve(problem_of(y, price, a), repeats=5)
        best, to_optimum = highs(y, price, a, gap=1e-6)
        _, to_our_gap = highs(y, price, a, gap=1e-3)
        excess.append(result["account"]["cvar"] / best - 1)
        peer = " | ".join(f"{seconds(theirs)} | {theirs / mine:.1f}" for theirs in (to_optimum, to_our_gap))
        print(f"| {a.name} | {seconds(mine)} | {peer} |", flush=True)
    assert max(excess) < 0.005, "the optima differ"
    print(f"\nOur CVaR is at most {max(excess):.3%} above the optimum.")

    y = daily_returns(2000, 500)
    price = RANDOM.uniform(20, 500, 500).round(2)
    print("\n| 1e7 in 500 assets | In lots | In weights | Ratio |\n|---|---|---|---|")
    held = 1e7 // price.sum()
    for a in [Account("From cash", 0, 1e7), Account("From holdings, at 0.1% an order", held, 1e7 - held * price.sum(), rate=0.001)]:
        in_lots = problem_of(y, price, a)
        in_weights = {key: v for key, v in in_lots.items() if key != "account"}
        if a.units:
            in_weights["holdings"] = {f"A{i}": float(a.units * p / 1e7) for i, p in enumerate(price)}
            in_weights["trading_cost"] = f"{a.rate} * abs(trade)"
        lots, weights = solve(in_lots, repeats=5)[1], solve(in_weights, repeats=5)[1]
        print(f"| {a.name} | {seconds(lots)} | {seconds(weights)} | {lots / weights:.2f} |", flush=True)
