"""Revalued options and paths. Needs scipy."""
import numpy as np
from scipy.special import ndtr

from .common import HEADER, RANDOM, fastest, ours, row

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


def main():
    print(HEADER)
    for work, name, piece, pieces in [  # in pieces that stay in the cache
        ("1e6 scenarios of 20 revalued options", "revalued", revalued, 500),
        ("1e5 paths of 20 barriers, 64 steps", "barrier", barrier, 2000),
        ("1e5 paths of 20 Asians, 64 steps", "asian", asian, 2000),
    ]:
        row(work, ours("./mc", f"Options/{name}"), "numpy and scipy", fastest(lambda: cvar(piece() for _ in range(pieces)), repeats=2))
