#!/usr/bin/env python3
"""Call cvarbo with a problem held in a dict."""
import json
import subprocess


def optimize(problem):
    run = subprocess.run(["cvarbo", "optimize", "-", "--json"], input=json.dumps(problem), capture_output=True, text=True)
    reply = json.loads(run.stdout)
    if run.returncode != 0:
        raise RuntimeError(reply.get("message", run.stderr))
    return reply


result = optimize({
    "assets": [
        {"name": "STOCK", "price": 100, "mean": 110, "sd": 20},
        {"name": "BOND", "price": 100, "mean": 104, "sd": 5},
    ],
    "min_return": 0.07,
    "constraints": {"fully_invested": True},
})
print(f"{result['weights']['STOCK']:.2f} in STOCK, CVaR {result['cvar']:.2f}")
