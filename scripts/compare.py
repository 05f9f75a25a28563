#!/usr/bin/env python3
"""Times cvarbo beside numpy, OpenBLAS, scikit-learn and HiGHS, and prints the tables of docs/performance.md.

    compare.py                            # simulation, linear algebra and the plain problem
    compare.py rebalancing [PRICES.csv]   # costs and discrete rules; the small rows take dated prices, or else invent them

Needs Go, Linux, and numpy, scipy and scikit-learn on OpenBLAS. rebalancing adds cvxpy, highspy, clarabel and pandas.
Run it on an idle machine.
"""
import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
for pinned in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):  # let OpenBLAS choose its best kernels
    os.environ.pop(pinned, None)

import json
import re
import subprocess
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.optimize import linprog
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

ROOT = Path(__file__).resolve().parent.parent
ASSETS = np.genfromtxt(ROOT / "fixtures/tech20.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
MEAN, SD = ASSETS["price"] * (1 + ASSETS["mean_pct"] / 100), ASSETS["price"] * ASSETS["sd_pct"] / 100
RANDOM = np.random.Generator(np.random.SFC64(2025))
REPEATS = 5


def fastest(work, repeats=REPEATS, calls=1):
    """The least, over repeats, of the mean seconds per call: the same statistic as for Go."""
    return min(timeit.repeat(work, number=calls, repeat=repeats)) / calls


def go_bench(package, name, *flags, backend=""):
    """Seconds per operation and the output, or None if this CPU lacks the kernel set."""
    env = {**os.environ, "CVARBO_BACKEND": backend}
    if subprocess.run([BINARY, "check", "--example", "hedged"], env=env, capture_output=True).returncode:
        return None, ""
    pattern = "/".join(f"^{part}$" for part in f"Benchmark{name}".split("/"))
    command = ["go", "test", package, "-run", "^$", "-bench", pattern, "-benchtime", "0.5s", "-count", str(REPEATS), *flags]
    out = subprocess.run(command, cwd=ROOT, env=env, check=True, capture_output=True, text=True).stdout
    return min(map(float, re.findall(r"([\d.]+) ns/op", out))) / 1e9, out


def ours(*args, **options):
    return go_bench(*args, **options)[0]


def run(*args, repeats=3, **options):
    """Wall seconds and peak megabytes of one run of the binary, at best of a few."""
    results = []
    for _ in range(repeats):
        began = time.perf_counter()
        child = subprocess.Popen([BINARY, *map(str, args)], **{"stdout": subprocess.DEVNULL, **options})
        peak = 0
        while child.poll() is None:  # a child's rusage would count this process's memory too
            peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text()))])
            time.sleep(0.002)
        assert child.returncode == 0
        results.append((time.perf_counter() - began, peak / 1024))
    return min(results)


def seconds(t):
    scale, unit = (1, "s") if t >= 1 else (1e3, "ms") if t >= 1e-3 else (1e6, "µs")
    return f"{t * scale:.3g} {unit}"


def row(work, mine, peer, theirs):
    if mine is not None:
        print(f"| {work} | {seconds(mine)} | {peer} | {seconds(theirs)} | {theirs / mine:,.{2 if theirs < 10 * mine else 0}f} |", flush=True)


def numpy_calls():
    outcomes = np.empty((500, 2000))  # in pieces that stay in the cache
    for piece in outcomes:
        z = MEAN + SD * RANDOM.standard_normal((len(piece), len(MEAN)))
        piece[:] = ((np.maximum(z - ASSETS["strike"], 0) - ASSETS["bid"]) / ASSETS["bid"]) @ np.full(len(MEAN), 0.05)
    return -np.partition(outcomes.ravel(), 100)[:100].mean()


def highs_dual(y, floor):
    """Maximise floor*a - b over tail weights q, subject to y'q + a*mean - b <= 0 for each asset."""
    n, d = y.shape
    found = linprog(np.concatenate([np.zeros(n), [-floor, 1]]), method="highs-ds",
                    A_ub=np.column_stack([y.T, y.mean(axis=0), np.full(d, -1)]), b_ub=np.zeros(d),
                    A_eq=[np.concatenate([np.ones(n), [0, 0]])], b_eq=[1], bounds=[(0, 20 / n)] * n + [(0, None)] * 2)
    return -found.fun


def kelley(y, floor):
    """Cutting planes in the weights and a level, to a gap of 1e-6."""
    n, d = y.shape
    cuts, limits = [np.append(np.ones(d), 0), np.append(-y.mean(axis=0), 0)], [1, -floor]
    x, low, high = np.ones(d) / d, -np.inf, np.inf
    while high - low > 1e-6:
        gradient = -y[np.argpartition(y @ x, n // 20)[:n // 20]].mean(axis=0)
        high = min(high, gradient @ x) if np.isfinite(low) else high
        cuts, limits = cuts + [np.append(gradient, -1)], limits + [0]
        master = linprog(np.eye(d + 1)[d], A_ub=cuts, b_ub=limits, bounds=[(0, 1)] * d + [(None, None)], method="highs")
        x, low = master.x[:d], master.fun
    return high


def compare_exact(work, y, floor, peers, scratch):
    np.concatenate([[*y.shape, floor], y.ravel()]).astype("<f8").tofile(scratch / "scenarios")
    mine, out = go_bench("./opt/convex", "File", "-scenarios", str(scratch / "scenarios"))
    assert abs(float(re.search(r"(\S+) picoCVaR", out)[1]) / 1e12 - highs_dual(y, floor)) < 1e-7, "the optima differ"
    for name, solve in peers.items():
        row(work, mine, name, fastest(lambda: solve(y, floor), repeats=2))


def compare(scratch):
    print("| Work | cvarbo | Peer | Its time | Ratio |\n|---|---|---|---|---|")
    numpy_time = fastest(numpy_calls)
    for backend in ("avx512", "avx2", "neon", "go"):
        row(f"Simulate and reduce 1e6 x 20 calls, {backend}", ours("./mc", "Simulate/builtin", backend=backend), "numpy", numpy_time)

    stored, one = np.asfortranarray(RANDOM.standard_normal((10**6, 20)), np.float32), ours("./mc", "Stored/batch=1")
    row("CVaR on 1e6 x 20 stored scenarios", one, "reading them: a float32 product in OpenBLAS",
        fastest(lambda: stored @ np.ones(20, np.float32), calls=150))

    for n in (120, 500):
        a = RANDOM.standard_normal((n, n))
        a = np.asfortranarray(a @ a.T + n * np.eye(n))
        row(f"Cholesky, n = {n}", ours("./linalg", f"Cholesky/n={n}"), "OpenBLAS", fastest(lambda: dpotrf(a, lower=1, clean=0), calls=200))

    known, unknown = RANDOM.random((120, 20)), RANDOM.random((10_000, 20))
    model = GaussianProcessRegressor(Matern(np.ones(20), nu=2.5), alpha=1e-7, optimizer=None).fit(known, np.sin(known.sum(axis=1)))
    row("GP prediction, 1e4 points, n = 120, 20 inputs", ours("./gp", "Predict"), "scikit-learn",
        fastest(lambda: model.predict(unknown, return_std=True), calls=10))

    for example in ("stocks", "calls", "delta_gamma"):
        row(f"`optimize --example {example}`, two cores", run("optimize", "--example", example, "--workers", 2)[0], "numpy, 120 CVaRs", 120 * numpy_time)

    stocks = (MEAN + SD * RANDOM.standard_normal((100_000, 20))) / ASSETS["price"]
    compare_exact("`exact`, 1e5 x 20 at 0.95", stocks, 1.45, {"numpy cutting planes": kelley, "HiGHS, dual": highs_dual}, scratch)
    factors = RANDOM.standard_normal((10_000, 5)) @ RANDOM.uniform(0, 0.8, (5, 400))
    daily = RANDOM.normal(5e-4, 3e-4, 400) + (factors + RANDOM.standard_t(5, factors.shape)) / 100
    compare_exact("`exact`, 1e4 x 400 at 0.95", daily, np.quantile(daily.mean(axis=0), 0.7), {"HiGHS, dual": highs_dual}, scratch)


def compare_with_itself():
    print("\n| Work | Time | Baseline | Its time | Ratio |\n|---|---|---|---|---|")
    builtin, one = ours("./mc", "Simulate/builtin"), ours("./mc", "Stored/batch=1")
    row("1e6 x 20 calls, written by the user", ours("./mc", "Simulate/written"), "the built-in", builtin)
    row("The same, written with `? :`", ours("./mc", "Simulate/conditional"), "the built-in", builtin)
    row("The same on two cores", ours("./mc", "Simulate/two-cores"), "one core", builtin)
    row("Its expected return", ours("./mc", "Return"), "its CVaR", builtin)
    row("CVaR on 1e6 x 20 stored scenarios", one, "reading them: our weighted sum alone", ours("./mc", "Stored/read"))
    row("A batch of 10 of those", ours("./mc", "Stored/batch=10"), "one", one)


def growth(scratch):
    def book(assets):
        rows = [{"name": f"A{i}", "mean": RANDOM.uniform(0.02, 0.12), "sd": RANDOM.uniform(0.1, 0.4)} for i in range(assets)]
        path = scratch / f"book{assets}.json"
        path.write_text(json.dumps({"assets": rows, "payoff": "z", "min_return": 0.07, "constraints": {"fully_invested": True}}))
        return path

    books = {assets: book(assets) for assets in (20, 200)}
    evaluate, search = ["evaluate", "--weights", "equal"], ["optimize", "--method", "trust-region", "--samples", "1e5"]
    print("\n| Command, on one core | Grows | Time | Peak memory |\n|---|---|---|---|")
    for name, grows, sizes, command in [
        ("`evaluate`", "samples", ("1e7", "1e8"), lambda n: [*evaluate, books[20], "--samples", n]),
        ("`evaluate`, importance-sampled", "samples", ("1e7", "1e8"), lambda n: [*evaluate, "--example", "calls", "--samples", n]),
        ("`evaluate`, 1e7 samples", "assets", (20, 200), lambda n: [*evaluate, books[n], "--samples", "1e7"]),
        ("`exact`", "samples", ("1e5", "1e6"), lambda n: ["optimize", books[20], "--samples", n]),
        ("`exact`, 1e5 samples", "assets", (20, 200), lambda n: ["optimize", books[n], "--samples", "1e5"]),
        ("`trust-region`, 1e5 samples", "assets", (20, 200), lambda n: [*search, books[n]]),
        ("`trust-region`, 1e5 samples", "iterations", (110, 1100), lambda n: [*search, books[20], "--iterations", n]),
    ]:
        (t0, m0), (t1, m1) = (run(*command(size), "--workers", 1) for size in sizes)
        print(f"| {name} | {sizes[0]} to {sizes[1]} {grows} | {seconds(t0)} to {seconds(t1)} | {m0:.0f} to {m1:.0f} MB |", flush=True)


def daily_returns(rows, assets):
    """A market factor, ten sectors and Student-t tails."""
    common = RANDOM.normal(0, 0.009, (rows, 1)) * RANDOM.uniform(0.5, 1.5, assets) + RANDOM.normal(0, 0.006, (rows, 10))[:, np.arange(assets) % 10]
    shocks = (common + RANDOM.normal(0, RANDOM.uniform(0.008, 0.025, assets), (rows, assets))) / np.sqrt(RANDOM.chisquare(5, (rows, 1)) / 3)
    return np.maximum(RANDOM.uniform(0, 0.001, assets) + shocks, -0.9).round(6)


def cvxpy_book(y, seconds=600, spread=0, impact=0, fee=0, max_assets=None, min_position=0, min_weight=0):
    """The least CVaR at 0.95, fully invested from equal weights: the value, the solver's name and its own seconds."""
    import cvxpy as cp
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


def our_book(scratch, y, seconds=600, spread=0, impact=0, fee=0, repeats=3, **constraints):
    """The same problem: the result, and the seconds and megabytes of the whole process on one core."""
    np.savetxt(scratch / "returns.csv", y, "%.10g", ",", header=",".join(f"A{i}" for i in range(y.shape[1])), comments="")
    problem = {"market": {"returns": "returns.csv"}, "constraints": {"fully_invested": True, **constraints}, "search": {"time_limit": seconds}}
    if spread or impact or fee:
        problem |= {"holdings": "equal", "trading_cost": f"{spread} * abs(trade) + {impact} * abs(trade)^1.5 + (trade != 0 ? {fee} : 0)"}
    (scratch / "book.json").write_text(json.dumps(problem))
    with open(scratch / "result.json", "w+") as out:
        took, peak = run("optimize", scratch / "book.json", "--json", repeats=repeats, stdout=out, stderr=subprocess.DEVNULL, env={**os.environ, "GOMAXPROCS": "1"})
        out.seek(0)
        return json.JSONDecoder().raw_decode(out.read())[0], took, peak


def rebalancing(scratch, prices=None):
    small, wide = daily_returns(895, 20), daily_returns(2000, 300)
    if prices:
        import pandas as pd
        small = pd.read_csv(prices, index_col=0).dropna().pct_change().dropna().values
    independent = {assets: RANDOM.normal(5e-4, 0.01, (2500, assets)).round(6) for assets in (500, 1000, 2000)}
    print("| Work | cvarbo | Peer | Its time | Ratio |\n|---|---|---|---|---|")
    for work, y, keys in [
        ("A spread of 0.002", wide, dict(spread=0.002)),
        ("A spread of 0.001 and impact", wide, dict(spread=0.001, impact=0.01)),
        ("A fee of 0.0003 a trade", small, dict(fee=0.0003)),
        ("`max_assets: 4`", small, dict(max_assets=4)),
        ("`min_position: 0.1`", small, dict(min_position=0.1)),
        ("6 assets of at least 0.05, with shorts", small, dict(max_assets=6, min_position=0.05, min_weight=-0.3)),
        ("No rules, independent returns", independent[500], {}),
    ]:
        (result, mine, _), (value, peer, theirs) = our_book(scratch, y, **keys), cvxpy_book(y, **keys)
        assert result["stop"] == "optimal" and abs(result["cvar"] / value - 1) < (2e-4 if y is small else 1e-6), "the optima differ"
        row(f"{work}, {y.shape[0]:,} x {y.shape[1]}", mine, peer, theirs)

    y = daily_returns(10_000, 400)
    result, took, _ = our_book(scratch, y, seconds=9, repeats=1, max_assets=10)
    print(f"\nAt most 10 of 400 assets on 10,000 scenarios: CVaR {result['cvar']:.5f} in {seconds(took)} with a gap of {result['proof']['gap']:.1%}; "
          f"HiGHS has {cvxpy_book(y, seconds=120, max_assets=10)[0]:.5f} after 120 s.")

    print("\n| Returns | Assets held | Time | Peak memory | Scenario matrix |\n|---|---|---|---|---|")
    for kind, y, keys in [*(("Independent", y, {}) for y in independent.values()), ("With factors and a spread", daily_returns(40_000, 500), dict(spread=0.002))]:
        result, took, peak = our_book(scratch, y, repeats=1, **keys)
        held = sum(weight != 0 for weight in result["weights"].values())
        print(f"| {kind}, {y.shape[0]:,} x {y.shape[1]:,} | {held:,} | {seconds(took)} | {peak:.0f} MB | {y.nbytes / 2**20:.0f} MB |", flush=True)


with tempfile.TemporaryDirectory() as folder:
    BINARY = Path(folder) / "cvarbo"
    subprocess.run(["go", "build", "-o", BINARY, "./cmd/cvarbo"], cwd=ROOT, check=True)
    if sys.argv[1:2] == ["rebalancing"]:
        rebalancing(Path(folder), *sys.argv[2:3])
    else:
        compare(Path(folder))
        compare_with_itself()
        growth(Path(folder))
