"""Simulation, linear algebra and the plain problem. Needs scipy and scikit-learn, on OpenBLAS."""
import json
import re

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.optimize import linprog
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from .common import HEADER, RANDOM, ROOT, SCRATCH, fastest, go_bench, on_one_core, ours, row, run, seconds

ASSETS = np.genfromtxt(ROOT / "fixtures/tech20.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
MEAN, SD = ASSETS["price"] * (1 + ASSETS["mean_pct"] / 100), ASSETS["price"] * ASSETS["sd_pct"] / 100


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


def compare_exact(work, y, floor, peers):
    np.concatenate([[*y.shape, floor], y.ravel()]).astype("<f8").tofile(SCRATCH / "scenarios")
    mine, out = go_bench("./opt/convex", "File", "-scenarios", str(SCRATCH / "scenarios"))
    assert abs(float(re.search(r"(\S+) picoCVaR", out)[1]) / 1e12 - highs_dual(y, floor)) < 1e-7, "the optima differ"
    for name, solve in peers.items():
        row(work, mine, name, fastest(lambda: solve(y, floor), repeats=2))


def compare():
    print(HEADER)
    numpy_time = fastest(numpy_calls)
    for backend in ("avx512", "avx2", "neon", "go"):
        row(f"Simulate and reduce 1e6 x 20 calls, {backend}", ours("./mc", "Simulate/builtin", backend=backend), "numpy", numpy_time)
        whole = on_one_core("evaluate", "--example", "calls", "--weights", "equal", "--sampling", "plain", backend=backend)
        row(f"The same as a whole `evaluate`, {backend}", whole, "numpy", numpy_time)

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
    compare_exact("`exact`, 1e5 x 20 at 0.95", stocks, 1.45, {"numpy cutting planes": kelley, "HiGHS, dual": highs_dual})
    factors = RANDOM.standard_normal((10_000, 5)) @ RANDOM.uniform(0, 0.8, (5, 400))
    daily = RANDOM.normal(5e-4, 3e-4, 400) + (factors + RANDOM.standard_t(5, factors.shape)) / 100
    compare_exact("`exact`, 1e4 x 400 at 0.95", daily, np.quantile(daily.mean(axis=0), 0.7), {"HiGHS, dual": highs_dual})


def compare_with_itself():
    print("\n| Work | Time | Baseline | Its time | Ratio |\n|---|---|---|---|---|")
    builtin, one = ours("./mc", "Simulate/builtin"), ours("./mc", "Stored/batch=1")
    row("1e6 x 20 calls, written by the user", ours("./mc", "Simulate/written"), "the built-in", builtin)
    row("The same, written with `? :`", ours("./mc", "Simulate/conditional"), "the built-in", builtin)
    row("The same on two cores", ours("./mc", "Simulate/two-cores"), "one core", builtin)
    row("Its expected return", ours("./mc", "Return"), "its CVaR", builtin)
    row("CVaR on 1e6 x 20 stored scenarios", one, "reading them: our weighted sum alone", ours("./mc", "Stored/read"))
    row("A batch of 10 of those", ours("./mc", "Stored/batch=10"), "one", one)


def growth():
    def book(assets):
        rows = [{"name": f"A{i}", "mean": RANDOM.uniform(0.02, 0.12), "sd": RANDOM.uniform(0.1, 0.4)} for i in range(assets)]
        path = SCRATCH / f"book{assets}.json"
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


def main():
    compare()
    compare_with_itself()
    growth()
