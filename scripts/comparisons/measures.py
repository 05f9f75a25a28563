"""Other measures of risk, and risk budgets. Needs scipy, cvxpy, highspy and clarabel.

Every problem is long only and fully invested. cvarbo's time is that of its whole process, and a peer's is that of
its solver alone. Each has one core.
"""
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from .common import daily_returns, save_returns, seconds, solve

Array = NDArray[np.float64]
Model = Callable[[Array, cp.Variable], tuple[Any, list[Any]]]  # a convex expression, and the rules that it needs

TAIL = 0.05
MIXTURE = {0.9: 0.5, 0.95: 0.3, 0.99: 0.2}  # the share of the CVaR at each confidence
AGREEMENT = 1e-6  # the share by which cvarbo's value may be worse than that of a peer's weights
BUDGET_AGREEMENT = 1e-4  # the peer's shares are no more exact than this
CHECK_TIMES = 2  # volatility must take under this many times what `check` does


@dataclass(frozen=True)
class Answer:
    peer: str
    weights: Array
    seconds: float


@dataclass(frozen=True)
class Case:
    name: str
    keys: dict[str, Any]
    peers: Callable[[Array], list[Answer]]
    target: int  # how many times faster than the best peer cvarbo should be


def tail_mean(losses: Any, tail: float) -> Any:
    threshold = cp.Variable()
    return threshold + cp.sum(cp.pos(losses - threshold)) / (tail * losses.shape[0])


def mad(y: Array, x: cp.Variable) -> tuple[Any, list[Any]]:
    return 2 * cp.sum(cp.neg((y - y.mean(axis=0)) @ x)) / len(y), []


def evar(y: Array, x: cp.Variable) -> tuple[Any, list[Any]]:
    value, scale, tilted = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(len(y))
    cone = cp.ExpCone(-y @ x - value, scale * np.ones(len(y)), tilted)
    return value, [cone, cp.sum(tilted) / len(y) <= TAIL * scale]


def mixture(y: Array, x: cp.Variable) -> tuple[Any, list[Any]]:
    losses = cp.Variable(len(y))  # so that the matrix appears once
    return sum(share * tail_mean(losses, 1 - level) for level, share in MIXTURE.items()), [losses == -y @ x]


def of_drawdowns(reduce: Callable[[Any], Any]) -> Model:
    def model(y: Array, x: cp.Variable) -> tuple[Any, list[Any]]:
        drawdowns = cp.Variable(len(y), nonneg=True)
        return reduce(drawdowns), [drawdowns >= cp.hstack([0, drawdowns[:-1]]) - y @ x]

    return model


def timed(problem: cp.Problem, x: cp.Variable, solver: str) -> list[Answer]:
    """The solver's answer, without the time that cvxpy takes to compile, or nothing if it fails."""
    options = {"threads": 1} if solver == "HiGHS" else {"max_threads": 1}
    data, chain, inverse = problem.get_problem_data(solver.upper(), solver_opts={})
    began = time.perf_counter()
    solution = chain.solve_via_data(problem, data, solver_opts={"time_limit": 120.0, **options})
    took = time.perf_counter() - began
    try:
        problem.unpack_results(solution, chain, inverse)
    except cp.SolverError:
        return []
    if x.value is None:
        return []
    weights = np.maximum(x.value, 0)
    return [Answer(solver, weights / weights.sum(), took)]


def by_cvxpy(model: Model, *solvers: str) -> Callable[[Array], list[Answer]]:
    def peers(y: Array) -> list[Answer]:
        x = cp.Variable(y.shape[1], nonneg=True)
        risk, rules = model(y / y.std(), x)  # scaled, as the solvers' tolerances are absolute
        problem = cp.Problem(cp.Minimize(risk), [*rules, cp.sum(x) == 1])
        return [answer for solver in solvers for answer in timed(problem, x, solver)]

    return peers


def cvar_budget(y: Array) -> list[Answer]:
    x = cp.Variable(y.shape[1])
    risk = tail_mean(-y / y.std() @ x, TAIL)
    return timed(cp.Problem(cp.Minimize(y.shape[1] * risk - cp.sum(cp.log(x)))), x, "Clarabel")


def semideviation(y: Array) -> list[Answer]:
    centred = (y - y.mean(axis=0)) / y.std()
    assets = y.shape[1]

    def value_and_slope(x: Array) -> tuple[float, Array]:
        shortfall = np.minimum(centred @ x, 0)
        return float(shortfall @ shortfall) / len(y), 2 * shortfall @ centred / len(y)

    invested = {"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}
    began = time.perf_counter()
    found = minimize(
        value_and_slope,
        np.full(assets, 1 / assets),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * assets,
        constraints=[invested],
        options={"ftol": 1e-10, "maxiter": 1000},
    )
    return [Answer("SLSQP", found.x / found.x.sum(), time.perf_counter() - began)]


def least(name: str, peers: Callable[[Array], list[Answer]], target: int = 5) -> Case:
    return Case(f"`{name}`", {"minimize": name}, peers, target)


def cases() -> list[Case]:
    both = ("HiGHS", "Clarabel")
    return [
        least("semideviation", semideviation, target=2),
        least("mad", by_cvxpy(mad, *both)),
        least("evar(0.95)", by_cvxpy(evar, "Clarabel")),
        least("cdar(0.95)", by_cvxpy(of_drawdowns(lambda d: tail_mean(d, TAIL)), *both)),
        least("max_drawdown", by_cvxpy(of_drawdowns(cp.max), *both)),
        least("average_drawdown", by_cvxpy(of_drawdowns(lambda d: cp.sum(d) / d.shape[0]), *both)),
        least(" + ".join(f"{share} * cvar({level})" for level, share in MIXTURE.items()), by_cvxpy(mixture, *both)),
        Case("Equal shares of `cvar(0.95)`", {"risk_budget": {"of": "cvar(0.95)"}}, cvar_budget, 5),
    ]


def value_of(problem: dict[str, Any], weights: Array) -> float:
    """The objective at a peer's weights."""
    holdings = {f"A{asset}": float(weight) for asset, weight in enumerate(weights)}
    result, _, _ = solve(problem | {"holdings": holdings}, command="evaluate")
    return float(result["objective_value"])


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def beside_peers(y: Array, base: dict[str, Any]) -> list[float]:
    """Prints a row for each case, and returns cvarbo's peak megabytes in each."""
    print("| Objective | cvarbo | Best peer | Its time | Ratio | Target |\n|---|---|---|---|---|---|")
    peaks = []
    for case in cases():
        problem = base | case.keys
        result, mine, peak = solve(problem, repeats=3)
        peaks.append(peak)
        assert result["stop"] == "optimal", f"{case.name} has no proof"
        answers = case.peers(y)
        if not answers:
            print(f"| {case.name} | {seconds(mine)} | none found an answer | | | |", flush=True)
            continue
        best = min(answers, key=lambda answer: answer.seconds)
        excess = result["objective_value"] / value_of(problem, best.weights) - 1
        agrees = abs(excess) < BUDGET_AGREEMENT if "risk_budget" in problem else excess < AGREEMENT
        assert agrees, f"{case.name} is {excess:.1e} above the peer's"
        ratio = best.seconds / mine
        target = f"{case.target}, {verdict(ratio >= case.target)}"
        cells = [case.name, seconds(mine), best.peer, seconds(best.seconds), f"{ratio:.1f}", target]
        print(f"| {' | '.join(cells)} |", flush=True)
    return peaks


def beside_check(base: dict[str, Any]) -> list[float]:
    """The same for volatility, where reading the file takes longer than any solver."""
    print("\n| Objective | `optimize` | `check` | Ratio | Target |\n|---|---|---|---|---|")
    peaks = []
    objectives: dict[str, dict[str, Any]] = {
        "`volatility`": {"minimize": "volatility"},
        "Equal shares of `volatility`": {"risk_budget": {"of": "volatility"}},
    }
    for name, keys in objectives.items():
        _, solved, peak = solve(base | keys, repeats=9)
        _, checked, _ = solve(base | keys, command="check", repeats=9)
        peaks.append(peak)
        target = f"under {CHECK_TIMES}, {verdict(solved < CHECK_TIMES * checked)}"
        print(f"| {name} | {seconds(solved)} | {seconds(checked)} | {solved / checked:.2f} | {target} |", flush=True)
    return peaks


def main(returns: str | None = None) -> None:
    """returns is a file with a header, and a column for each asset. Without one, 2,000 x 300 are invented."""
    warnings.simplefilter("ignore")
    y: Array = np.loadtxt(returns, delimiter=",", skiprows=1) if returns else daily_returns(2000, 300)
    base = {"market": {"returns": save_returns("returns.csv", y)}, "constraints": {"fully_invested": True}}
    peak = max(beside_peers(y, base) + beside_check(base))
    allowed = 3 * y.nbytes / 2**20 + 100
    print(f"\nOn {y.shape[0]:,} x {y.shape[1]:,} the most memory is {peak:.0f} MB.", end=" ")
    print(f"Three times the scenario matrix plus 100 MB is {allowed:.0f} MB: {verdict(peak <= allowed)}.")
