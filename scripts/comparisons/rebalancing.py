"""Costs and discrete rules. Needs cvxpy, highspy and clarabel."""
import warnings

import cvxpy as cp
import numpy as np

from .common import HEADER, RANDOM, daily_returns, real_returns, row, save_returns, seconds, solve


def cvxpy_book(y, seconds=600, spread=0, impact=0, fee=0, max_assets=None, min_position=0, min_weight=0):
    """The least CVaR at 0.95, fully invested from equal weights: the value, the solver's name and its own seconds."""
    warnings.simplefilter("ignore")
    n, d = y.shape
    x, threshold = cp.Variable(d), cp.Variable()
    risk, rules = threshold + cp.sum(cp.pos(-y @ x - threshold)) * 20 / n, [cp.sum(x) == 1, x >= min_weight, x <= 1]
    if spread:
        risk += spread * cp.norm1(x - 1 / d)
    if impact:
        risk += impact * cp.sum(cp.power(cp.abs(x - 1 / d), 1.5))
    if fee:
        traded = cp.Variable(d, boolean=True)
        risk, rules = risk + fee * cp.sum(traded), rules + [cp.abs(x - 1 / d) <= traded]
    if max_assets or min_position:
        is_long, is_short = cp.Variable(d, boolean=True), cp.Variable(d, boolean=True) if min_weight else np.zeros(d)
        rules += [x <= is_long - min_position * is_short, x >= min_position * is_long + min_weight * is_short,
                  is_long + is_short <= 1, cp.sum(is_long + is_short) <= (max_assets or d)]
    problem = cp.Problem(cp.Minimize(1000 * risk), rules)  # scaled, as the solvers' tolerances are absolute
    problem.solve(**{"solver": "CLARABEL"} if impact else {"solver": "HIGHS", "threads": 1, "mip_rel_gap": 1e-4, "time_limit": float(seconds)})
    return problem.value / 1000, "Clarabel" if impact else "HiGHS", problem.solver_stats.solve_time


def our_book(y, seconds=600, spread=0, impact=0, fee=0, repeats=3, **constraints):
    """The same problem, by cvarbo."""
    problem = {"market": {"returns": save_returns("returns.csv", y)}, "constraints": {"fully_invested": True, **constraints}, "search": {"time_limit": seconds}}
    if spread or impact or fee:
        problem |= {"holdings": "equal", "trading_cost": f"{spread} * abs(trade) + {impact} * abs(trade)^1.5 + (trade != 0 ? {fee} : 0)"}
    return solve(problem, repeats=repeats)


def main(prices=None):
    small, wide = daily_returns(895, 20), daily_returns(2000, 300)
    if prices:
        small = real_returns(prices)
    independent = {assets: RANDOM.normal(5e-4, 0.01, (2500, assets)).round(6) for assets in (500, 1000, 2000)}
    print(HEADER)
    for work, y, keys in [
        ("A spread of 0.002", wide, dict(spread=0.002)),
        ("A spread of 0.001 and impact", wide, dict(spread=0.001, impact=0.01)),
        ("A fee of 0.0003 a trade", small, dict(fee=0.0003)),
        ("`max_assets: 4`", small, dict(max_assets=4)),
        ("`min_position: 0.1`", small, dict(min_position=0.1)),
        ("6 assets of at least 0.05, with shorts", small, dict(max_assets=6, min_position=0.05, min_weight=-0.3)),
        ("No rules, independent returns", independent[500], {}),
    ]:
        (result, mine, _), (value, peer, theirs) = our_book(y, **keys), cvxpy_book(y, **keys)
        assert result["stop"] == "optimal" and abs(result["cvar"] / value - 1) < (2e-4 if y is small else 1e-6), "the optima differ"
        row(f"{work}, {y.shape[0]:,} x {y.shape[1]}", mine, peer, theirs)

    y = daily_returns(10_000, 400)
    result, took, _ = our_book(y, seconds=9, repeats=1, max_assets=10)
    print(f"\nAt most 10 of 400 assets on 10,000 scenarios: CVaR {result['cvar']:.5f} in {seconds(took)} with a gap of {result['proof']['gap']:.1%}; "
          f"HiGHS has {cvxpy_book(y, seconds=120, max_assets=10)[0]:.5f} after 120 s.")

    print("\n| Returns | Assets held | Time | Peak memory | Scenario matrix |\n|---|---|---|---|---|")
    for kind, y, keys in [*(("Independent", y, {}) for y in independent.values()), ("With factors and a spread", daily_returns(40_000, 500), dict(spread=0.002))]:
        result, took, peak = our_book(y, repeats=1, **keys)
        held = sum(weight != 0 for weight in result["weights"].values())
        print(f"| {kind}, {y.shape[0]:,} x {y.shape[1]:,} | {held:,} | {seconds(took)} | {peak:.0f} MB | {y.nbytes / 2**20:.0f} MB |", flush=True)
