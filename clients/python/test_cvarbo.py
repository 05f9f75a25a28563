"""Tests the client against the binary that CVARBO names, or else the one on the PATH.

    python -m unittest discover clients/python

Those of frames and arrays are skipped without pandas.
"""
from __future__ import annotations

import concurrent.futures
import importlib.util
import itertools
import os
import re
import subprocess
import sys
import tempfile
import unittest
import warnings
from pathlib import Path
from typing import Any

import cvarbo

HAS_PANDAS = importlib.util.find_spec("pandas") is not None
if HAS_PANDAS:
    import numpy as np
    import pandas as pd

BINARY = os.environ.get("CVARBO", "cvarbo")
ENDLESS: dict[str, object] = {"example": "stocks", "weights": "equal", "samples": "2e9"}


def one_loss(loss: float) -> dict[str, Any]:
    """A problem in which the CVaR of A is loss."""
    return {"market": {"returns": {"names": ["A", "B"], "rows": [[-loss, 0.01], [0.02, 0.03]]}}, "confidence": 0.5}


class Served(unittest.TestCase):
    def setUp(self) -> None:
        self.client = cvarbo.Client(BINARY, workers=2)
        self.addCleanup(self.client.close)
        warnings.simplefilter("ignore", cvarbo.ResultWarning)


class Requests(Served):
    def test_keywords_are_flags(self) -> None:
        result = self.client.evaluate(one_loss(0.04), weights={"A": 0.5, "B": 0.5}, confidence=0.75, forecast=False, report=None)
        self.assertEqual(result["confidence"], 0.75)
        self.assertAlmostEqual(result["cvar"], 0.5 * 0.04 - 0.5 * 0.01)

    def test_a_problem_may_be_a_path(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "a problem.yaml")
            path.write_text("market: {returns: {names: [A], rows: [[-0.1], [0.1]]}}\nconfidence: 0.5")
            self.assertAlmostEqual(self.client.evaluate(path, weights="A=1")["cvar"], 0.1)

    def test_an_error_has_its_kind_and_the_client_goes_on(self) -> None:
        for change, code, kind, cause in [({"confidance": 1}, 2, "input", "confidance"), ({"min_return": 9}, 3, "infeasible", "9")]:
            with self.assertRaisesRegex(cvarbo.Error, cause) as raised:
                self.client.optimize({**one_loss(0.1), **change})
            self.assertEqual((raised.exception.exit, raised.exception.kind), (code, kind))
        with self.assertRaisesRegex(ValueError, "as None"):
            self.client.optimize(one_loss(float("nan")))
        with self.assertRaisesRegex(cvarbo.Error, "allow-evaluator"):
            self.client.optimize(one_loss(0.1), evaluator="pricer")
        self.assertAlmostEqual(self.client.evaluate(one_loss(0.1), weights="A=1")["cvar"], 0.1)

    def test_warnings_point_at_the_caller(self) -> None:
        with self.assertWarns(cvarbo.ResultWarning) as caught:
            self.client.optimize(one_loss(0.1))
        self.assertEqual(caught.filename, __file__)

    def test_each_thread_gets_its_own_result(self) -> None:
        losses = [i / 1000 for i in range(1, 200)]
        with concurrent.futures.ThreadPoolExecutor(8) as threads:
            results = threads.map(lambda loss: self.client.evaluate(one_loss(loss), weights="A=1"), losses)
        self.assertEqual([round(result["cvar"], 6) for result in results], losses)

    def test_a_call_is_overtaken_and_cancelled(self) -> None:
        call = self.client.submit("evaluate", **ENDLESS)
        self.client.evaluate(one_loss(0.1), weights="A=1")
        with self.assertRaises(concurrent.futures.TimeoutError):
            call.result(timeout=0)
        call.cancel()
        with self.assertRaises(cvarbo.Error) as raised:
            call.result()
        self.assertEqual((raised.exception.exit, raised.exception.kind), (130, "interrupted"))


class Endings(Served):
    def test_closing_waits_for_what_was_sent(self) -> None:
        call = self.client.submit("evaluate", one_loss(0.1), weights="A=1")
        self.client.close()
        self.assertAlmostEqual(call.result(timeout=0)["cvar"], 0.1)
        with self.assertRaisesRegex(cvarbo.Error, "closed"):
            self.client.check(one_loss(0.1))

    def test_an_exception_cancels_what_was_sent(self) -> None:
        with self.assertRaises(KeyError), self.client:
            call = self.client.submit("evaluate", **ENDLESS)
            raise KeyError
        with self.assertRaisesRegex(cvarbo.Error, "interrupted"):
            call.result(timeout=0)

    def test_the_death_of_the_process_fails_every_call(self) -> None:
        call = self.client.submit("evaluate", **ENDLESS)
        self.client._process.kill()
        with self.assertRaisesRegex(cvarbo.Error, "ended"):
            call.result()
        with self.assertRaisesRegex(cvarbo.Error, "ended"):
            self.client.check(one_loss(0.1))

    def test_a_process_that_cannot_start_says_why(self) -> None:
        with cvarbo.Client(BINARY, workers=0) as client, self.assertRaisesRegex(cvarbo.Error, "--workers must"):
            client.check(one_loss(0.1))

    def test_the_client_imports_nothing_else(self) -> None:
        script = f"import cvarbo\nwith cvarbo.Client({BINARY!r}) as c: c.check({one_loss(0.1)!r})"
        subprocess.run([sys.executable, "-S", "-B", "-W", "ignore", "-c", script], cwd=Path(__file__).parent, check=True)


@unittest.skipUnless(HAS_PANDAS, "needs pandas")
class Frames(Served):
    def setUp(self) -> None:
        super().setUp()
        dates = pd.bdate_range("2023-01-02", periods=200)
        self.names = ["A", "B, Inc.", "0700"]
        self.returns = pd.DataFrame(np.random.default_rng(1).normal(0, 0.01, (200, 3)), index=dates, columns=self.names)
        self.weights = np.array([0.2, 0.3, 0.5])
        self.cvar = -np.sort(self.returns.to_numpy() @ self.weights)[:10].mean()

    def cvar_of(self, **problem: object) -> float:
        holdings = pd.Series(self.weights, index=self.names)
        return float(self.client.evaluate({"holdings": holdings, **problem}, forecast=False)["cvar"])

    def test_every_form_of_a_history_gives_its_cvar(self) -> None:
        returns = self.returns
        long = returns.rename_axis(index="date", columns="ticker").stack().rename("return")
        forms = {
            "dates": returns,
            "a zone": returns.tz_localize("Asia/Tokyo"),
            "times of day": returns.shift(16, freq="h").tz_localize("America/New_York"),
            "no dates": returns.reset_index(drop=True),
            "shuffled": returns.reset_index(drop=True).sample(frac=1, random_state=1),
            "a column of dates": returns.reset_index(names="date"),
            "periods": returns.to_period("D"),
            "weeks": returns.set_axis(pd.period_range("2020-01-06", periods=200, freq="W")),
            "float32": returns.astype("float32"),
            "nullable": returns.astype("Float64"),
            "long": long.reset_index(),
            "long, by its index": long,
            "named": {"names": returns.columns, "rows": returns.to_numpy()},
        }
        for name, form in forms.items():
            with self.subTest(name):
                self.assertAlmostEqual(self.cvar_of(market={"returns": form}), self.cvar)

    def test_prices_are_sorted_and_joined_by_date(self) -> None:
        start = pd.DataFrame(0.0, index=[pd.Timestamp("2022-12-30")], columns=self.names)
        prices = (1 + pd.concat([start, self.returns])).cumprod()
        parts = [prices["A"].iloc[::-1], prices[self.names[1:]]]
        self.assertAlmostEqual(self.cvar_of(market={"prices": parts}), self.cvar)

    def test_a_frame_is_read_as_its_table_would_be(self) -> None:
        prices = (1 + self.returns).cumprod()
        want = self.client.optimize({"market": {"prices": prices}, "constraints": {"fully_invested": True}})
        days = prices.index.strftime("%Y%m%d").astype(int)
        for frame in (prices.assign(date=days).reset_index(drop=True), prices.set_axis(days).iloc[::-1]):
            got = self.client.optimize({"market": {"prices": frame}, "constraints": {"fully_invested": True}})
            self.assertEqual(got["weights"], want["weights"])
        close = prices["A"]
        bars = pd.DataFrame({"Open": close.shift().bfill(), "High": close * 1.1, "Low": close * 0.9, "Close": close, "Volume": 1000})
        result = self.client.evaluate({"market": {"prices": bars}}, weights="equal")
        self.assertEqual(result["weights"], {"prices": 1})
        self.assertAlmostEqual(result["expected_return"], self.returns["A"].iloc[1:].mean())
        with self.assertRaisesRegex(cvarbo.Error, '<prices>: column "Shares Outstanding"'):
            self.client.optimize({"market": {"prices": prices.assign(**{"Shares Outstanding": 1e9})}})

    def test_midnight_is_the_whole_day(self) -> None:
        day = self.returns.index[100]
        for start in (day, day.to_datetime64(), day.tz_localize("Asia/Tokyo"), day.to_pydatetime()):
            result = self.client.evaluate({"market": {"returns": self.returns, "from": start}}, weights="equal")
            self.assertEqual(result["samples"], 100)

    def test_arrays_follow_the_order_of_the_assets(self) -> None:
        for array in (np.ascontiguousarray(self.returns), np.asfortranarray(self.returns)):
            self.assertAlmostEqual(self.cvar_of(assets=self.names, market={"returns": array}, holdings=self.weights), self.cvar)
        with self.assertRaisesRegex(ValueError, "names 3 assets"):
            self.cvar_of(market={"returns": self.returns}, holdings=self.weights[:2])

    def test_other_tables_and_dates(self) -> None:
        covariance = self.returns.cov()
        truth = 2.0627128 * np.sqrt(self.weights @ covariance @ self.weights)
        assets = pd.DataFrame({"name": self.names, "price": 1, "mean": 1})
        listed = assets.to_dict("records")
        indexed = assets.set_index("name")
        for table, matrix in itertools.product([assets, indexed, indexed.rename_axis(None), listed], [covariance, covariance.to_numpy()]):
            self.assertAlmostEqual(self.cvar_of(assets=table, market={"covariance": matrix}), truth, delta=truth / 100)
        early = -np.sort(self.returns.to_numpy()[:100] @ self.weights)[:5].mean()
        market = {"returns": self.returns, "to": self.returns.index[99]}
        self.assertAlmostEqual(self.cvar_of(market=market, confidence=np.float64(0.95)), early)

    def test_weights_of_a_flag_may_have_any_names(self) -> None:
        result = self.client.evaluate({"market": {"returns": self.returns}}, weights=self.weights, forecast=False)
        self.assertAlmostEqual(result["cvar"], self.cvar)

    def test_the_guide_runs(self) -> None:
        guide = Path(__file__).parents[2] / "docs" / "guides" / "embedding.md"
        script = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", guide.read_text()))
        script = script.replace("cvarbo.Client(", f"cvarbo.Client({BINARY!r}, ")
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent)}
        printed = subprocess.check_output([sys.executable, "-B", "-W", "ignore", "-c", script], cwd=guide.parents[2], env=environment, text=True)
        self.assertIn("0.5 infeasible", printed)

    def test_a_frame_that_changes_is_sent_again_and_old_files_go(self) -> None:
        for step in range(1, 40):
            self.returns -= 0.001
            self.assertAlmostEqual(self.cvar_of(market={"returns": self.returns}), self.cvar + step / 1000)
        folder = self.client._store._folder.name
        self.assertLessEqual(len(os.listdir(folder)), 17)
        self.client.close()
        self.assertFalse(os.path.exists(folder))
