"""A client for `cvarbo serve`. Copy this file beside your code: it needs only Python 3.10 and the binary.

    with cvarbo.Client() as client:
        result = client.optimize({"market": {"returns": frame}, "min_return": 0.0005}, confidence=0.99)

A problem is a dict with the keys of a problem file, or a file's path. Keywords are the command's flags,
and a result is its JSON. Tables may be pandas frames or numpy arrays. A client may be shared by threads.
"""
from __future__ import annotations

import contextlib
import csv
import datetime
import hashlib
import io
import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import IO, Any, cast

__all__ = ["Call", "Client", "Error", "Problem", "Result", "ResultWarning"]

Problem = Mapping[str, Any] | str | os.PathLike[str]
Result = dict[str, Any]

_MIDNIGHT = re.compile(r"T00[:.0]*([+-][\d:]+)?$")  # in any zone, it stands for the whole day
_HISTORIES = ("market.prices", "market.returns")
_TABLES_OF_ASSETS = ("assets", "factors", "join", "account.positions")


class Error(Exception):
    """A request that failed. `exit` and `kind` are the command line's.

    `result` is the reply's. After an interruption it holds the best portfolio so far, if there is one.
    """

    def __init__(self, message: str, exit: int = 1, kind: str = "internal", result: Result | None = None) -> None:
        super().__init__(message)
        self.exit = exit
        self.kind = kind
        self.result = result or {}


class ResultWarning(UserWarning):
    """One of a result's `warnings`."""


class Call:
    """A request that has been sent."""

    def __init__(self, client: Client, number: int, files: list[Path]) -> None:
        self._client = client
        self._number = number
        self._files = files
        self._reply: Future[dict[str, Any]] = Future()

    def done(self) -> bool:
        return self._reply.done()

    def cancel(self) -> None:
        """Interrupts the request. `result` then raises an Error with the exit code 130, unless it had finished."""
        self._client._write(_line({"id": self._number, "cancel": True}))

    def result(self, timeout: float | None = None) -> Result:
        """Waits for the result. After `timeout` seconds it raises concurrent.futures.TimeoutError, and the request goes on."""
        return _result_of(self._reply.result(timeout), self._files, stacklevel=3)


class Client:
    """Starts `cvarbo serve`, and sends it requests. Relative paths start from `cwd`, by default the present folder."""

    def __init__(
        self,
        binary: str | os.PathLike[str] = "cvarbo",
        *,
        workers: int | None = None,
        allow_evaluator: bool = False,
        cwd: str | os.PathLike[str] | None = None,
    ) -> None:
        self._store = _Store()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts until close
        command = [os.fspath(binary), "serve", f"--allow-evaluator={_word(allow_evaluator)}"]
        if workers is not None:
            command.append(f"--workers={workers}")
        try:
            # In a group of its own, the process outlives a Ctrl-C that is meant for one call.
            self._process = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log, cwd=cwd,
                start_new_session=True, creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError:
            self._release()
            raise
        self._input = cast(IO[bytes], self._process.stdin)
        self._numbers = itertools.count(1)
        self._writing = threading.Lock()
        self._state = threading.Lock()  # guards the two fields below
        self._pending: dict[int, Call] = {}
        self._ended = ""  # why no more requests can be sent
        self._reader = threading.Thread(target=self._read_replies, daemon=True)
        self._reader.start()

    def optimize(self, problem: Problem | None = None, /, **flags: object) -> Result:
        return self._wait("optimize", [problem], flags)

    def evaluate(self, problem: Problem | None = None, /, **flags: object) -> Result:
        return self._wait("evaluate", [problem], flags)

    def frontier(self, problem: Problem | None = None, /, **flags: object) -> Result:
        return self._wait("frontier", [problem], flags)

    def check(self, problem: Problem | None = None, /, **flags: object) -> Result:
        return self._wait("check", [problem], flags)

    def backtest(self, /, *problems: Problem, **flags: object) -> Result:
        """Of several problems, one may be a dict and the others are paths."""
        return self._wait("backtest", problems, flags)

    def submit(self, command: str, /, *problems: Problem | None, **flags: object) -> Call:
        """Sends any command, and returns without waiting for it."""
        encoder = _Encoder(self._store)
        call = Call(self, next(self._numbers), encoder.files)
        try:
            line = _line({"id": call._number, **encoder.request(command, problems, flags)})
            with self._state:
                if self._ended:
                    raise Error(self._ended)
                self._pending[call._number] = call
        except BaseException:
            self._store.release(encoder.files)
            raise
        self._write(line)
        return call

    def close(self) -> None:
        """Waits for the requests that were sent, and ends the process. Ctrl-C cancels them."""
        with self._state:
            self._ended = self._ended or "the client is closed"
        self._close_input()
        try:
            self._reader.join()
        except KeyboardInterrupt:
            self._process.terminate()
            raise
        self._release()

    def __enter__(self) -> Client:  # noqa: PYI034 - Self needs Python 3.11
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            with self._state:
                unanswered = list(self._pending.values())
            for call in unanswered:
                call.cancel()
        self.close()

    def _wait(self, command: str, problems: Sequence[Problem | None], flags: Mapping[str, object]) -> Result:
        call = self.submit(command, *problems, **flags)
        try:
            reply = call._reply.result()
        except KeyboardInterrupt:
            call.cancel()
            raise
        return _result_of(reply, call._files, stacklevel=4)

    def _write(self, line: bytes) -> None:
        with self._writing:
            if self._input.closed:
                return
            try:
                self._input.write(b"\n" + line)  # the break ends a line that Ctrl-C cut short
                self._input.flush()
            except OSError:
                pass  # the process has ended, and _read_replies gives the cause to every call

    def _close_input(self) -> None:
        with self._writing:
            try:
                self._input.close()
            except OSError:
                pass  # as in _write

    def _release(self) -> None:
        self._store.close()
        self._log.close()

    def _read_replies(self) -> None:
        cause = ""
        with cast(IO[bytes], self._process.stdout) as replies:
            for line in replies:
                try:
                    self._deliver(json.loads(line))
                except (ValueError, KeyError, TypeError):
                    cause = f"it wrote {line[:200]!r}, which answers no request"
                    self._process.kill()
                    break
        code = self._process.wait()
        self._log.seek(0)
        cause = cause or self._log.read().decode(errors="replace").strip()
        self._fail_pending(f"cvarbo serve ended with the exit code {code}" + (f": {cause}" if cause else ""))

    def _deliver(self, reply: dict[str, Any]) -> None:
        with self._state:
            call = self._pending.pop(reply["id"])
        self._store.release(call._files)
        call._reply.set_result(reply)

    def _fail_pending(self, message: str) -> None:
        with self._state:
            self._ended = self._ended or message
            unanswered = list(self._pending.values())
            self._pending.clear()
        for call in unanswered:
            call._reply.set_exception(Error(message))


def _result_of(reply: dict[str, Any], files: list[Path], stacklevel: int) -> Result:
    result: Result = reply["result"]
    if reply["exit"] != 0:
        message = reply.get("stderr", "").strip() or result.get("message", "")
        kind = result.get("kind", "interrupted" if reply["exit"] == 130 else "internal")
        raise Error(_without_paths(message, files), reply["exit"], kind, result)
    for text in result.get("warnings") or []:
        warnings.warn(_without_paths(text, files), ResultWarning, stacklevel=stacklevel)
    return result


def _without_paths(message: str, files: list[Path]) -> str:
    """Calls each frame or array by its key, as in <prices>, since the caller never saw its file."""
    for path in files:
        message = message.replace(str(path), f"<{path.stem}>")
    return message


def _line(request: Mapping[str, object]) -> bytes:
    try:
        return json.dumps(request, default=_plain, allow_nan=False).encode() + b"\n"
    except ValueError as error:
        raise ValueError(f"the problem is not JSON: {error}; write a missing value as None") from None


def _plain(value: object) -> object:
    """Converts what the json module does not know."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return _MIDNIGHT.sub("", value.isoformat())
    if _is(value, "numpy", "datetime64"):
        return _MIDNIGHT.sub("", str(value))
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a problem cannot hold a {type(value).__name__}")


def _word(value: object) -> str:
    """Spells a flag's value."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, (str, int, float)):
        return str(value)
    if isinstance(value, Mapping):
        return ",".join(f"{name}={_word(number)}" for name, number in value.items())
    if isinstance(value, list):
        raise TypeError("a flag's numbers need names; give a dict or a pandas Series")
    return _word(_plain(value))


def _is(value: object, module: str, name: str) -> bool:
    """Tests for a type without importing its module, which a caller who has such a value has done."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


class _Encoder:
    """Turns one call into a request, in which each frame and array is the path of a file."""

    def __init__(self, store: _Store) -> None:
        self._store = store
        self._names: list[str] = []  # of the assets, for arrays
        self.files: list[Path] = []

    def request(self, command: str, problems: Sequence[Problem | None], flags: Mapping[str, object]) -> dict[str, object]:
        args = [command]
        request: dict[str, object] = {"args": args}
        for problem in problems:
            if isinstance(problem, Mapping):
                if "problem" in request:
                    raise TypeError("only one problem can be a dict; give the others as paths")
                self._names = _asset_names(problem)
                request["problem"] = self._value("", problem)
                args.append("-")
            elif problem is not None:
                args.append(os.fspath(problem))
        for name, given in flags.items():
            values = given if isinstance(given, (list, tuple)) else [given]
            flag = "--" + name.rstrip("_").replace("_", "-")
            args += [f"{flag}={self._flag(name, value)}" for value in values if value is not None]
        return request

    def _flag(self, name: str, given: object) -> str:
        value = self._value(name, given)
        if name == "weights" and isinstance(value, Mapping):  # in a file, a name may hold a comma
            return self._file(name, _line({"weights": value}), ".json")
        return _word(value)

    def _value(self, key: str, value: Any) -> object:
        """key is the path to the value, such as market.returns. A list's items share the list's."""
        is_history = key in _HISTORIES
        if _is(value, "pandas", "DataFrame"):
            return self._history(key, value) if is_history else self._table(key, value)
        if _is(value, "pandas", "Series"):
            return self._value(key, value.to_frame()) if is_history else _by_name(key, value.index, value.tolist())
        if _is(value, "numpy", "ndarray"):
            return self._array(key, value)
        if isinstance(value, Mapping):
            return {str(name): self._value(f"{key}.{name}".lstrip("."), item) for name, item in value.items()}
        if isinstance(value, (list, tuple)) and not key.endswith(".rows"):
            return [self._value(key, item) for item in value]
        return value

    def _array(self, key: str, array: Any) -> object:
        if key.removesuffix(".rows") in _HISTORIES:
            return self._npy(key.removesuffix(".rows"), array)
        if key in ("holdings", "benchmark", "weights", "account.positions"):
            return _by_name(key, self._names_for(key, array, dimensions=1), array.tolist())
        if key in ("market.correlation", "market.covariance"):
            names = self._names_for(key, array, dimensions=2)
            rows = [[name, *row] for name, row in zip(names, array.tolist())]
            text = io.StringIO()
            csv.writer(text).writerows([["name", *names], *rows])
            return self._file(key, text.getvalue().encode(), ".csv")
        return array

    def _names_for(self, key: str, array: Any, dimensions: int) -> list[str]:
        if array.shape != (len(self._names),) * dimensions:
            raise ValueError(f"{key}: the array has the shape {array.shape}, and the problem names {len(self._names)} assets")
        return self._names

    def _history(self, key: str, frame: Any) -> object:
        if _is(frame.index, "pandas", "PeriodIndex") and frame.index.freqstr.startswith("W"):  # a week is spelled as two dates
            frame = frame.set_axis(frame.index.end_time.normalize())
        if not _is_matrix(frame):
            return self._table(key, frame)
        matrix: dict[str, object] = {"headers": [str(name) for name in frame.columns]}
        if _is(frame.index, "pandas", "DatetimeIndex"):
            matrix["dates"] = frame.index.astype(str).fillna("NaT").tolist()
        matrix["rows"] = self._npy(key, frame.to_numpy(dtype="float64", na_value=float("nan")))
        return matrix

    def _table(self, key: str, frame: Any) -> str:
        if key in _TABLES_OF_ASSETS:
            frame = _with_named_index(frame)
        return self._file(key, frame.to_csv(index=not _only_counts_rows(frame.index)).encode(), ".csv")

    def _npy(self, key: str, array: Any) -> str:
        content = io.BytesIO()
        if _is(array, "numpy.ma", "MaskedArray"):
            array = array.astype("float64").filled(float("nan"))
        sys.modules["numpy"].save(content, array, allow_pickle=False)
        return self._file(key, content.getbuffer(), ".npy")

    def _file(self, key: str, content: bytes | memoryview, suffix: str) -> str:
        path = self._store.hold(content, re.split(r"\W", key)[-1] + suffix)
        self.files.append(path)
        return str(path)


def _asset_names(problem: Mapping[str, Any]) -> list[str]:
    """Returns the names that an array's entries stand for, or none if only a file has them."""
    assets = problem.get("assets")
    if isinstance(assets, (str, os.PathLike)):
        return []
    if _is(assets, "pandas", "DataFrame"):
        return [str(name) for name in _column_of_names(_with_named_index(assets))]
    if assets is not None:
        return [str(asset.get("name") if isinstance(asset, Mapping) else asset) for asset in assets]
    market = problem.get("market")
    if not isinstance(market, Mapping):
        return []
    history = market.get("returns", market.get("prices"))
    if isinstance(history, Mapping):
        return [str(name) for name in history.get("names", [])]
    if _is(history, "pandas", "DataFrame") and _is_matrix(history):
        return [str(name) for name in history.columns if name != "probability"]
    return []


def _column_of_names(assets: Any) -> Any:
    """Returns the column or the index that names the rows of a frame of assets, or an empty list."""
    columns = {str(header).lower(): column for header, column in [(assets.index.name, assets.index), *assets.items()]}
    return next((columns[header] for header in ("ticker", "symbol", "name") if header in columns), [])


def _with_named_index(assets: Any) -> Any:
    """Takes an index that has no name for the assets' names, unless a column has those."""
    if assets.index.names != [None] or _only_counts_rows(assets.index) or len(_column_of_names(assets)) > 0:
        return assets
    return assets.rename_axis("name")


def _by_name(key: str, names: Sequence[object], values: list[object]) -> dict[str, object]:
    named = dict(zip(map(str, names), values))
    if len(named) < len(values):
        raise ValueError(f"{key}: a name is repeated")
    return named


def _only_counts_rows(index: Any) -> bool:
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    may_be_dates = len(index) > 0 and index.min() >= 190001 and not _is(index, "pandas", "RangeIndex")  # such as 202401 or 20240131
    return not may_be_dates


def _is_matrix(frame: Any) -> bool:
    """Whether a frame has only columns of numbers, and dates or nothing for an index."""
    has_plain_index = _is(frame.index, "pandas", "DatetimeIndex") or _only_counts_rows(frame.index)
    return has_plain_index and frame.columns.nlevels == 1 and all(dtype.kind in "fiu" for dtype in frame.dtypes)


class _Store:
    """Files in folders that are named by their content, so that the process knows a table that it has read before."""

    _MAX_IDLE = 16  # files that are kept though no request is using them

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="cvarbo-")
        self._lock = threading.Lock()
        self._users: dict[Path, int] = {}  # the file that was held last is at the end
        self._closed = False

    def hold(self, content: bytes | memoryview, name: str) -> Path:
        path = Path(self._folder.name, hashlib.sha256(content).hexdigest()[:32], name)
        with self._lock:
            if self._closed:
                raise Error("the client is closed")
            if path not in self._users:
                path.parent.mkdir(exist_ok=True)
                path.write_bytes(content)
            self._users[path] = self._users.pop(path, 0) + 1
        return path

    def release(self, paths: list[Path]) -> None:
        with self._lock:
            for path in paths:
                self._users[path] -= 1
            idle = [path for path, users in self._users.items() if users == 0]
            for path in idle[: -self._MAX_IDLE]:
                del self._users[path]
                with contextlib.suppress(OSError):  # close tries again
                    path.unlink()
                    path.parent.rmdir()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._folder.cleanup()
