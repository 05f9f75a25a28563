"""The Black-Scholes functions, over a grid. Needs QuantLib's shared library in this Python's prefix, as conda-forge's quantlib puts it."""
import ctypes
import itertools
import sys

import numpy as np

from .common import solve

LIBRARY = ctypes.CDLL(sys.prefix + "/lib/libQuantLib.so")


def peer(name, kind, *numbers):
    """Calls a function of ql/pricingengines/blackformula.hpp by its C++ symbol. kind is 1 for a call, -1 for a put, or None."""
    function = getattr(LIBRARY, f"_ZN8QuantLib{len(name)}{name}E{'NS_6Option4TypeE' if kind else ''}{'d' * len(numbers)}")
    function.restype = ctypes.c_double
    return function(*[kind] * bool(kind), *map(ctypes.c_double, numbers))


def main():
    assets, truth = [], []
    for strike, years, vol, (kind, sign) in itertools.product((50, 95, 100, 130), (0.004, 0.25, 10), (0.02, 0.3, 1.5), (("call", 1), ("put", -1))):
        growth = np.exp(0.02 * years)
        terms = (strike, 100 * growth, vol * np.sqrt(years), np.exp(-0.03 * years), 0)
        for name, value in [
            (f"bs_{kind}", peer("blackFormula", sign, *terms)),
            (f"bs_{kind}_delta", peer("blackFormulaForwardDerivative", sign, *terms) * growth),
            ("bs_vega", peer("blackFormulaStdDevDerivative", None, *terms) * np.sqrt(years)),
        ]:
            assets.append({"name": str(len(assets)), "payoff": f"{name}(100, {strike}, {years}, 0.03, {vol}, 0.01)"})
            truth.append(value)
    summary = solve({"assets": assets, "market": {"mean": 1, "sd": 0}}, command="check")[0]
    miss = max(abs(asset["mean"] - value) for asset, value in zip(summary["assets"], truth))
    print(f"{len(truth)} prices, deltas and vegas on a spot of 100 differ from QuantLib's by at most {miss:.0e}.")
