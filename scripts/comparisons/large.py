"""Five large books, beside a released binary and, where it finishes in two minutes, HiGHS. Then larger ones, and time limits. Needs scipy."""
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from .common import BINARY, SCRATCH, seconds, solve

Matrix = NDArray[np.float64]
PEER_SECONDS = 120
LEVELS = (0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 0.975, 0.98, 0.99, 0.995)


@dataclass
class Programme:
    """A fully invested book as a linear programme: the most return under caps on CVaR or, with none, the least CVaR."""

    returns: Matrix
    caps: dict[float, float]  # by confidence
    low: float = 0
    high: float = 1
    gross: float | None = None


@dataclass
class Case:
    title: str
    problem: dict[str, Any]
    programme: Programme | None = None  # None where the market is simulated


def invented_returns(rows: int, assets: int, seed: int) -> Matrix:
    """A market factor, ten sectors and Student-t tails, to six decimals."""
    random = np.random.RandomState(seed)
    beta = random.uniform(0.5, 1.5, assets)
    own = random.uniform(0.008, 0.025, assets)
    drift = random.uniform(0, 0.001, assets)
    moves = 0.009 * random.standard_normal((rows, 1)) * beta
    moves += 0.006 * random.standard_normal((rows, 10))[:, np.arange(assets) % 10]
    moves += own * random.standard_normal((rows, assets))
    return np.round(np.maximum(drift + moves * np.sqrt(3 / random.chisquare(5, (rows, 1))), -0.9), 6)


def save(folder: Path, name: str, returns: Matrix, dated: bool = False) -> str:
    header = ",".join(f"A{i}" for i in range(returns.shape[1]))
    path = folder / name
    np.savetxt(path, returns, "%.6f", ",", header=header, comments="")
    if dated:
        dates = ["date", *(np.datetime64("2000-01-01") + np.arange(len(returns))).astype(str)]
        path.write_text("".join(f"{date},{line}\n" for date, line in zip(dates, path.read_text().splitlines())))
    return name


def cvar(outcomes: Matrix, confidence: float) -> float:
    losses = np.sort(-outcomes)[::-1]
    tail = len(losses) * (1 - confidence)
    return float(np.clip(tail - np.arange(len(losses)), 0, 1) @ losses / tail)


def dense_cap(folder: Path, rows: int = 10_000) -> Case:
    random = np.random.RandomState(0)
    calm = random.normal(0.002, 0.01, (rows * 4 // 5, 500))
    stressed = random.normal(-0.002, 0.02, (rows // 5, 500))
    returns = np.vstack([calm, stressed]).round(6)
    problem = {
        "market": {"returns": save(folder, f"cap{rows}.csv", returns)},
        "objective": "max_return",
        "max_cvar": 0.0031,
        "constraints": {"fully_invested": True},
    }
    return Case(f"A cap on CVaR, {rows:,} x 500", problem, Programme(returns, {0.95: 0.0031}))


def long_short(folder: Path, rows: int = 2500) -> Case:
    returns = invented_returns(rows, 1000, 7)
    problem = {
        "market": {"returns": save(folder, f"gross{rows}.csv", returns)},
        "constraints": {"fully_invested": True, "min_weight": -0.05, "max_weight": 0.1, "max_gross": 1.6},
    }
    return Case(f"Long and short, {rows:,} x 1,000", problem, Programme(returns, {}, -0.05, 0.1, 1.6))


def revalued_options(_: Path, options: int = 200) -> Case:
    """Calls and puts on ten stocks, priced at a volatility of 0.25 and valued again after a month."""
    stocks: list[dict[str, Any]] = [
        {"name": f"S{i}", "price": 100, "mean": 100.6 + 0.05 * i, "sd": 6 + 0.3 * i, "payoff": "simple_return"} for i in range(10)
    ]
    contracts: list[dict[str, Any]] = []
    strikes = np.linspace(88, 112, options // 40)
    for stock in stocks:
        for kind in ("call", "put"):
            for expiry in (0.25, 0.5):
                for strike in strikes:
                    name = f"O{len(contracts)}"
                    contracts.append({"name": name, "underlying": stock["name"], "payoff": f"{kind}_again", "strike": strike, "expiry": expiry})
    again = 'bs_{0}(z, strike, expiry - 1/12, 0.03, 0.25 * (1 + return_of("VOL"))) / bs_{0}(price, strike, expiry, 0.03, 0.25) - 1'
    problem = {
        "assets": stocks + contracts,
        "factors": [{"name": "VOL", "price": 0.25, "mean": 0.25, "sd": 0.04}],
        "market": {"distribution": "lognormal", "correlation": 0.3},
        "payoffs": {f"{kind}_again": again.format(kind) for kind in ("call", "put")},
        "trading_cost": "0.002 * abs(trade)",
        "constraints": {"fully_invested": True, "min_weight": -0.02, "max_weight": 0.2},
        "confidence": 0.99,
    }
    return Case(f"{options:,} revalued options", problem)


def fitted_student(folder: Path, assets: int = 300) -> Case:
    name = save(folder, f"fit{assets}.csv", invented_returns(1000, assets, 7), dated=True)
    problem = {"market": {"returns": name, "fit": "student_t"}, "constraints": {"fully_invested": True}}
    return Case(f"A Student-t fitted to 1,000 x {assets:,}", problem)


def ten_caps(folder: Path, rows: int = 100_000) -> Case:
    returns = invented_returns(rows, 20, 7)
    caps = {level: 1.05 * cvar(returns.mean(axis=1), level) for level in LEVELS}
    problem = {
        "market": {"returns": save(folder, f"caps{rows}.csv", returns)},
        "objective": "max_return",
        "constraints": {"fully_invested": True, "cvar": [{"confidence": level, "max": most} for level, most in caps.items()]},
    }
    return Case(f"Ten caps, {rows:,} x 20", problem, Programme(returns, caps))


CASES: list[Callable[[Path], Case]] = [dense_cap, long_short, revalued_options, fitted_student, ten_caps]


def highs(p: Programme) -> tuple[float, float] | None:
    """The optimum and the seconds, if HiGHS finishes. The variables are the longs, the shorts, and each level's threshold and excesses."""
    rows, assets = p.returns.shape
    levels = list(p.caps) or [0.95]
    held = np.hstack([p.returns, -p.returns]) if p.low < 0 else p.returns
    signs = np.repeat([1, -1], assets)[: held.shape[1]]
    beyond = sparse.hstack([np.full((rows, 1), -1), -sparse.identity(rows)])
    excesses = sparse.hstack([sparse.vstack([sparse.csr_matrix(-held)] * len(levels)), sparse.block_diag([beyond] * len(levels))])
    tails = sparse.block_diag([[[1, *np.full(rows, 1 / rows / (1 - level))]] for level in levels])
    risks = sparse.hstack([sparse.csr_matrix((len(levels), len(signs))), tails])

    def of_weights(coefficients: Matrix) -> Matrix:
        return np.concatenate([coefficients, np.zeros(tails.shape[1])])

    limited, most = [excesses], [0.0] * (rows * len(levels))
    if p.caps:
        limited.append(risks)
        most += p.caps.values()
    if p.gross is not None:
        limited.append(sparse.csr_matrix(of_weights(np.ones(len(signs)))))
        most.append(p.gross)
    objective = of_weights(-held.mean(axis=0)) if p.caps else risks.toarray()[0]
    bounds: list[tuple[float | None, float | None]] = [(0, p.high if sign > 0 else -p.low) for sign in signs]
    bounds += [(None, None), *[(0, None)] * rows] * len(levels)
    began = time.process_time()
    result = linprog(objective, sparse.vstack(limited), most, [of_weights(signs)], [1], bounds, "highs-ipm", options={"time_limit": PEER_SECONDS})
    return (abs(result.fun), time.process_time() - began) if result.success else None


@dataclass
class Run:
    result: dict[str, Any]
    seconds: float  # by the clock
    megabytes: float


def optimize(problem: dict[str, Any], *flags: object, binary: Path = BINARY, cores: int = 1, repeats: int = 1) -> Run:
    """The quickest of some runs of the whole process."""
    return Run(*solve(problem, *flags, binary=binary, cores=cores, repeats=repeats))


def proved(run: Run) -> Run:
    assert run.result["stop"] == "optimal", f"a run stopped with {run.result['stop']}"
    return run


def beside_highs(case: Case, mine: Run) -> str:
    if case.programme is None:
        return "|"
    solved = highs(case.programme)
    if solved is None:
        return f"over {PEER_SECONDS} s |"
    optimum, took = solved
    assert math.isclose(mine.result["proof"]["value"], optimum, rel_tol=1e-5), "HiGHS differs"
    return f"{seconds(took)} | {took / mine.seconds:.1f}"


def beside_release(released: Path, with_peers: bool) -> None:
    print("| Problem | cvarbo | The release | Ratio | HiGHS | Ratio | Two cores over one |\n|---|---|---|---|---|---|---|")
    for make in CASES:
        case = make(SCRATCH)
        mine = proved(optimize(case.problem, repeats=2))
        shared = optimize(case.problem, cores=2, repeats=2)
        old = proved(optimize(case.problem, binary=released, repeats=2))
        assert shared.result == mine.result, "the result depends on the cores"
        if case.programme is None:  # the two may draw other scenarios
            assert math.isclose(mine.result["cvar"], old.result["cvar"], rel_tol=0.05), "the risks differ"
        else:
            assert math.isclose(mine.result["proof"]["value"], old.result["proof"]["value"], rel_tol=1e-7), "the optima differ"
        peer = beside_highs(case, mine) if with_peers else "|"
        times = f"{seconds(mine.seconds)} | {seconds(old.seconds)} | {old.seconds / mine.seconds:.1f}"
        print(f"| {case.title} | {times} | {peer} | {mine.seconds / shared.seconds:.2f} |", flush=True)


def growth() -> None:
    print("\n| Problem | Grows to | Time | Peak memory |\n|---|---|---|---|")
    larger: list[tuple[Callable[..., Case], int, str]] = [
        (ten_caps, 1_000_000, "rows"),
        (long_short, 20_000, "rows"),
        (revalued_options, 2000, "options"),
        (fitted_student, 1000, "assets"),
    ]
    for make, size, unit in larger:
        case = make(SCRATCH)
        before = proved(optimize(case.problem))
        after = proved(optimize(make(SCRATCH, size).problem))
        memory = f"{before.megabytes:.0f} to {after.megabytes:,.0f} MB"
        print(f"| {case.title} | {size:,} {unit} | {seconds(before.seconds)} to {seconds(after.seconds)} | {memory} |", flush=True)


def time_limits() -> None:
    print("\n| Problem | `--time-limit` | Ends after | `stop` |\n|---|---|---|---|")
    options = revalued_options(SCRATCH, 2000)
    for case, limit in [(options, 1), (options, 5), (long_short(SCRATCH), 1)]:
        run = optimize(case.problem, "--time-limit", limit)
        print(f"| {case.title} | {limit} s | {seconds(run.seconds)} | `{run.result['stop']}` |", flush=True)


def main(released: str, peers: str = "") -> None:
    beside_release(Path(released), peers != "--no-peers")
    growth()
    time_limits()
