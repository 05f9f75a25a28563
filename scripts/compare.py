#!/usr/bin/env python3
"""Runs cvarbo beside its peers, and prints the tables of docs/internals/performance.md.

    compare.py all BINARY [PRICES.csv]    # all that follow but pricer and quantlib, which are about accuracy
    compare.py                            # numpy, OpenBLAS, scikit-learn and HiGHS: simulation, linear algebra and the plain problem
    compare.py rebalancing [PRICES.csv]   # HiGHS and Clarabel: costs and discrete rules
    compare.py accounts [PRICES.csv]      # HiGHS: orders in whole lots
    compare.py measures [RETURNS.csv]     # HiGHS, Clarabel and SLSQP: other measures of risk, and risk budgets
    compare.py pricer [PRICES.csv]        # BoTorch: an outside pricer
    compare.py backtest                   # HiGHS: a walk forward
    compare.py options                    # numpy and scipy: revalued options and paths
    compare.py large BINARY [--no-peers]  # a released cvarbo, and HiGHS: large books and time limits
    compare.py serve                      # a process for each call: the resident process and its Python client
    compare.py tables                     # CSV, and pandas: loading Parquet, .npy and workbooks
    compare.py quantlib                   # QuantLib: the accuracy of Black-Scholes

BINARY is the cvarbo of an earlier release. PRICES.csv holds dated prices; without it the returns are invented. Needs Go, Linux, numpy, and
what the first line of each file in comparisons/ names. Run it on an idle machine.
"""
import importlib
import os
import subprocess
import sys

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
for pinned in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):  # let OpenBLAS choose its best kernels
    os.environ.pop(pinned, None)
sys.dont_write_bytecode = True

name, *arguments = sys.argv[1:] or ["core"]
if name != "core" and f"compare.py {name} " not in __doc__:
    sys.exit(__doc__)
if name == "all":
    released, *prices = arguments or sys.exit(__doc__)
    parts = [["core"], ["options"], ["large", released], ["backtest"], ["serve"], ["tables"], ["rebalancing", *prices], ["accounts", *prices], ["measures"]]
    codes = []
    for part in parts:  # a process for each, so that each invents the same returns as it does alone
        print(f"\n## {part[0]}\n", flush=True)
        codes.append(subprocess.call([sys.executable, __file__, *part]))
    sys.exit(max(codes))
common = importlib.import_module("comparisons.common")
subprocess.run(["go", "build", "-o", common.BINARY, "./cmd/cvarbo"], cwd=common.ROOT, check=True)
importlib.import_module("comparisons." + name).main(*arguments)
