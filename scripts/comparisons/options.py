"""Revalued options and paths. Needs scipy.

A whole `evaluate` also finds contributions and expected returns, which the peer does not. For the latter it draws 262,144 more paths.
"""
import json
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from .common import HEADER, RANDOM, SCRATCH, fastest, on_one_core, ours, row

STRIKES, STEPS = 90.0 + np.arange(20), 64  # as in BenchmarkOptions


def logarithm(mean, sd):
    """The mean and sd of the log of a lognormal."""
    variance = np.log1p((sd / mean) ** 2)
    return np.log(mean) - variance / 2, np.sqrt(variance)


def cvar(pieces):
    outcomes = np.concatenate([payoffs.mean(axis=1) for payoffs in pieces])
    return -np.partition(outcomes, len(outcomes) // 100)[:len(outcomes) // 100].mean()


def revalued(rows=2000):
    (centre, spread), paid = logarithm(100.5, 8), STRIKES * np.exp(-0.03 * 0.25)
    log_z = centre + spread * RANDOM.standard_normal((rows, 20))
    width = RANDOM.lognormal(*logarithm(0.25, 0.04), (rows, 1)) * np.sqrt(0.25)
    d = (log_z - np.log(paid)) / width + width / 2
    return (np.exp(log_z) * ndtr(d) - paid * ndtr(d - width)) / 6 - 1


def log_paths(rows=50):
    centre, spread = logarithm(1.005, 0.08)
    return RANDOM.normal(centre / STEPS, spread / np.sqrt(STEPS), (rows, 20, STEPS)).cumsum(axis=2)


def barrier():
    paths = log_paths()
    return (paths.max(axis=2) < np.log(1.2)) * np.maximum(100 * np.exp(paths[:, :, -1]) - STRIKES, 0) / 3 - 1


def asian():
    return np.maximum(100 * np.exp(log_paths()).mean(axis=2) - STRIKES, 0) / 3 - 1


PAYOFFS = {
    "revalued": 'bs_call(z, strike, 0.25, 0.03, z_of("VOL")) / 6 - 1',
    "barrier": "(z_max < 120) * max(z - strike, 0) / 3 - 1",
    "asian": "max(z_mean - strike, 0) / 3 - 1",
}


def book(name: str, samples: int) -> Path:
    """Writes the problem of one of BenchmarkOptions's cases."""
    problem = {
        "assets": [{"name": f"A{i}", "price": 100, "mean": 100.5, "sd": 8, "strike": strike} for i, strike in enumerate(STRIKES)],
        "payoff": PAYOFFS[name],
        "market": {"distribution": "lognormal", "steps": STEPS},
        "confidence": 0.99,
        "search": {"samples": samples, "sampling": "plain"},
    }
    if name == "revalued":
        problem["factors"] = [{"name": "VOL", "price": 0.25, "mean": 0.25, "sd": 0.04}]
        problem["market"] = {"distribution": "lognormal"}
    path = SCRATCH / f"{name}.json"
    path.write_text(json.dumps(problem))
    return path


def main():
    print(HEADER)
    for work, name, samples, piece, pieces in [  # in pieces that stay in the cache
        ("1e6 scenarios of 20 revalued options", "revalued", 10**6, revalued, 500),
        ("1e5 paths of 20 barriers, 64 steps", "barrier", 10**5, barrier, 2000),
        ("1e5 paths of 20 Asians, 64 steps", "asian", 10**5, asian, 2000),
    ]:
        theirs = fastest(lambda: cvar(piece() for _ in range(pieces)), repeats=2)
        for backend in ("avx512", "avx2", "neon"):
            row(f"{work}, {backend}", ours("./mc", f"Options/{name}", backend=backend), "numpy and scipy", theirs)
            whole = on_one_core("evaluate", book(name, samples), "--weights", "equal", backend=backend)
            row(f"The same as a whole `evaluate`, {backend}", whole, "numpy and scipy", theirs)
