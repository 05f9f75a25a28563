#!/usr/bin/env python3
"""An outside evaluator in Python, which prices a CSV of returns. Needs numpy.

    cvarbo optimize book.yaml --evaluator 'python3 pricer.py RETURNS.csv [NOISE [gradients]]'

NOISE is the standard error of a CVaR and of its slopes, as a share of each, as if they were simulated.
"""
import json
import sys

import numpy as np


def marginal_cvar(returns, weights, confidence=0.95):
    """Each asset's mean loss over the portfolio's tail. Its product with the weights is the CVaR."""
    tail = len(returns) * (1 - confidence)
    whole = min(int(tail), len(returns) - 1)
    worst = returns[np.argpartition(returns @ weights, whole)[:whole + 1]]
    return -(worst[:whole].sum(axis=0) + (tail - whole) * worst[whole]) / tail


def serve(path, noise=0.0, gradients=False):
    table = np.genfromtxt(path, delimiter=",", names=True, deletechars="")
    names, returns, noise = table.dtype.names, table.view((float, len(table.dtype))), float(noise)
    for query in map(json.loads, sys.stdin):
        weights = np.array([query["weights"][name] for name in names])
        slopes = marginal_cvar(returns, weights, query["confidence"]) if query["want"] == "cvar" else returns.mean(axis=0)
        answer = {"id": query["id"], "value": slopes @ weights}
        if noise and query["want"] == "cvar":
            random = np.random.default_rng([query["id"], *weights.view(np.uint32)])
            answer |= {"value": answer["value"] * random.normal(1, noise), "stderr": abs(answer["value"]) * noise}
            slopes = slopes * random.normal(1, noise, len(names))
        if gradients:
            answer["gradient"] = dict(zip(names, slopes))
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    serve(*sys.argv[1:])
