"""The true gap after so many calls to examples/pricer.py. Needs botorch."""
import runpy
import shlex
import sys
import time
import warnings

import botorch
import gpytorch
import numpy as np
import torch
from botorch.utils.sampling import get_polytope_samples

from .common import RANDOM, ROOT, SCRATCH, daily_returns, real_returns, save_returns, seconds, solve

PRICER = ROOT / "examples/pricer.py"
marginal_cvar = runpy.run_path(PRICER)["marginal_cvar"]
SEEDS, PEER_SEEDS, DESIGN = 10, 3, 10


def book(y):
    return {"market": {"returns": save_returns("model.csv", y)}, "constraints": {"fully_invested": True}}


def weights(result):
    return np.array(list(result["weights"].values()))


def our_search(y, calls, seed, noise=0, gradients=False, guide=None):
    command = shlex.join([sys.executable, str(PRICER), str(SCRATCH / save_returns("truth.csv", y)), str(noise)] + ["gradients"] * gradients)
    result, took, _ = solve(book(y if guide is None else guide), "--evaluator", command, "--workers", 1, "--seed", seed,
                            "--iterations", calls - DESIGN, f"--guide={guide is not None}")
    return weights(result), took


def botorch_search(y, calls, seed, noise=0):
    """BoTorch's default model and log expected improvement, from a uniform design."""
    warnings.simplefilter("ignore")
    torch.set_num_threads(1)
    torch.set_default_dtype(torch.float64)
    torch.manual_seed(seed)
    began, assets = time.perf_counter(), y.shape[1]
    space = {"bounds": torch.stack([torch.zeros(assets), torch.ones(assets)]), "equality_constraints": [(torch.arange(assets), torch.ones(assets), 1.0)]}
    design, points, gains = get_polytope_samples(DESIGN, seed=seed, **space), [], []
    for call in range(calls + 1):
        if call >= DESIGN:
            xs, told = torch.stack(points), torch.tensor(gains)[:, None]
            model = botorch.models.SingleTaskGP(xs, told, (noise * told).square() if noise else None)
            botorch.fit_gpytorch_mll(gpytorch.ExactMarginalLogLikelihood(model.likelihood, model))
            values = model.posterior(xs).mean.detach() if noise else told
        if call == calls:
            return points[values.argmax()].numpy(), time.perf_counter() - began
        x = design[call] if call < DESIGN else botorch.optim.optimize_acqf(
            botorch.acquisition.LogExpectedImprovement(model, values.max()), q=1, num_restarts=4, raw_samples=128, options={"n_burnin": 500, "n_thinning": 8}, **space)[0][0]
        points.append(x)
        gains.append(-100 * (marginal_cvar(y, x.numpy()) @ x.numpy()) * RANDOM.normal(1, noise))


def main(prices=None):
    wide = daily_returns(5000, 100)
    small = real_returns(prices) if prices else daily_returns(895, 20)
    rough, useless = wide * np.exp(RANDOM.normal(0, 0.1, 100)), wide[:, ::-1]
    print("| Assets | The pricer gives | Calls | Gap | Time | BoTorch's gap | Its time |\n|---|---|---|---|---|---|---|")
    for y, gives, calls, keys, peer in [
        (small, "Values", 30, {}, True),
        (small, "Values", 60, {}, True),
        (small, "Values with 2% noise", 60, {"noise": 0.02}, True),
        (small, "Gradients", 20, {"gradients": True}, False),
        (small, "Gradients with 2% noise", 40, {"gradients": True, "noise": 0.02}, False),
        (wide, "Values", 120, {}, False),
        (wide, "Gradients", 30, {"gradients": True}, False),
        (wide, "Values, and a guide {} off", 60, {"guide": rough}, False),
        (wide, "Values, and a guide {} off", 120, {"guide": useless}, False),
    ]:
        least = solve(book(y))[0]["cvar"]

        def gap(x):
            return marginal_cvar(y, x) @ x / least - 1

        def medians(search, seeds):
            runs = [search(y, calls, seed, **keys) for seed in range(1, seeds + 1)]
            return f"{100 * np.median([gap(x) for x, _ in runs]):.2g}% | {seconds(np.median([took for _, took in runs]))}"

        if "guide" in keys:
            gives = gives.format(f"{gap(weights(solve(book(keys['guide']))[0])):.1%}")
        print(f"| {y.shape[1]} | {gives} | {calls} | {medians(our_search, SEEDS)} | {medians(botorch_search, PEER_SEEDS) if peer else '|'} |", flush=True)
