"""Timing, table rows and invented returns, for every comparison."""
import json
import os
import re
import resource
import subprocess
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
FOLDER = tempfile.TemporaryDirectory()
SCRATCH = Path(FOLDER.name)
BINARY = SCRATCH / "cvarbo"
RANDOM = np.random.Generator(np.random.SFC64(2025))
REPEATS = 5
HEADER = "| Work | cvarbo | Peer | Its time | Ratio |\n|---|---|---|---|---|"


def fastest(work, repeats=REPEATS, calls=1):
    """The least, over repeats, of the mean seconds per call: the same statistic as for Go."""
    return min(timeit.repeat(work, number=calls, repeat=repeats)) / calls


def with_kernels(backend: str) -> dict[str, str] | None:
    """The environment that forces a kernel set, or None if this CPU lacks it."""
    env = {**os.environ, "CVARBO_BACKEND": backend}
    return None if subprocess.run([BINARY, "check", "--example", "hedged"], env=env, capture_output=True).returncode else env


def on_one_core(*args: object, backend: str = "") -> float | None:
    """The least processor seconds of a whole command over a few runs, or None if this CPU lacks the kernel set."""
    env = with_kernels(backend)
    if env is None:
        return None
    times = []
    for _ in range(REPEATS):
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([BINARY, *map(str, args)], env={**env, "GOMAXPROCS": "1"}, check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        times.append(after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime)
    return min(times)


def go_bench(package, name, *flags, backend=""):
    """Seconds per operation and the output, or None if this CPU lacks the kernel set."""
    env = with_kernels(backend)
    if env is None:
        return None, ""
    pattern = "/".join(f"^{part}$" for part in f"Benchmark{name}".split("/"))
    command = ["go", "test", package, "-run", "^$", "-bench", pattern, "-benchtime", "0.5s", "-count", str(REPEATS), *flags]
    out = subprocess.run(command, cwd=ROOT, env=env, check=True, capture_output=True, text=True).stdout
    return min(map(float, re.findall(r"([\d.]+) ns/op", out))) / 1e9, out


def ours(*args, **options):
    return go_bench(*args, **options)[0]


def run(*args, repeats=3, binary=BINARY, **options):
    """Wall seconds and peak megabytes of one run of the binary, at best of a few."""
    results = []
    for _ in range(repeats):
        began = time.perf_counter()
        child = subprocess.Popen([binary, *map(str, args)], **{"stdout": subprocess.DEVNULL, **options})
        peak = 0
        while child.poll() is None:  # a child's rusage would count this process's memory too
            peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text()))])
            time.sleep(0.002)
        assert child.returncode == 0
        results.append((time.perf_counter() - began, peak / 1024))
    return min(results)


def seconds(t):
    scale, unit = (1, "s") if t >= 0.9995 else (1e3, "ms") if t >= 0.9995e-3 else (1e6, "µs")
    return f"{t * scale:.3g} {unit}"


def row(work, mine, peer, theirs):
    if mine is not None:
        print(f"| {work} | {seconds(mine)} | {peer} | {seconds(theirs)} | {theirs / mine:,.{2 if theirs < 10 * mine else 0}f} |", flush=True)


def daily_returns(rows, assets):
    """A market factor, ten sectors and Student-t tails."""
    common = RANDOM.normal(0, 0.009, (rows, 1)) * RANDOM.uniform(0.5, 1.5, assets) + RANDOM.normal(0, 0.006, (rows, 10))[:, np.arange(assets) % 10]
    shocks = (common + RANDOM.normal(0, RANDOM.uniform(0.008, 0.025, assets), (rows, assets))) / np.sqrt(RANDOM.chisquare(5, (rows, 1)) / 3)
    return np.maximum(RANDOM.uniform(0, 0.001, assets) + shocks, -0.9).round(6)


def real_returns(prices):
    """The returns in a file of dated prices, over the rows where every asset has one."""
    table = np.genfromtxt(prices, delimiter=",", skip_header=1)[:, 1:]
    table = table[~np.isnan(table).any(axis=1)]
    return table[1:] / table[:-1] - 1


def save_returns(name, y):
    np.savetxt(SCRATCH / name, y, "%.10g", ",", header=",".join(f"A{i}" for i in range(y.shape[1])), comments="")
    return name


def solve(problem, *flags, command="optimize", repeats=1, cores=1, binary=BINARY):
    """The JSON result, and the seconds and megabytes of the whole process."""
    (SCRATCH / "book.json").write_text(json.dumps(problem))
    with open(SCRATCH / "result.json", "w+") as out:
        took, peak = run(command, SCRATCH / "book.json", "--json", *flags, repeats=repeats, binary=binary, stdout=out, stderr=subprocess.DEVNULL, env={**os.environ, "GOMAXPROCS": str(cores)})
        out.seek(0)
        return json.JSONDecoder().raw_decode(out.read())[0], took, peak
