"""From a path or a dict to what the command reads: a problem's text, and its files in memory.

The solver's own schema checks every key. Only the keys that take a file are known here.
"""

import contextlib
import hashlib
import json
import numbers
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from wavebound import _arrays, _mesh
from wavebound._errors import refusal

Problem = str | os.PathLike[str] | Mapping[str, Any]
Data = bytes | _arrays.Entries | Callable[[float], float]

_MATRIX = re.compile(r"(^|\.)(matrices\.(mass|stiffness|damping)|receiver\b.*\.matrix)$")
_PLACES = re.compile(r"(^|\.)(receiver\b.*\.file|shots)$")
_VECTOR = re.compile(r"(^|\.)(initial\.[uv]|vector|influence)$")
_MESH_KEYS = ("points", "cells", "groups")
# A vector this short may be a solid's direction, which only a list can give.
_LONGEST_DIRECTION = 3
_LONGEST_LIST = 100_000
_GRID = '; a grid is given as {"file": array, "spacing": 1.0}'
_DEEPEST = 16
_MOST_THREADS = 1024


class Description:
    """`path` is empty if there is a `text`. The text calls each of `data` by its name."""

    def __init__(
        self,
        problem: Problem,
        overrides: Mapping[str, Any] | None,
        case: str | None,
        threads: int | None,
    ) -> None:
        self.data: dict[str, Data] = {}
        self.digest = b""
        self.case = None if case is None else _checked(str(case), "case")
        self.threads = None if threads is None else _arrays.count(threads, "threads", _MOST_THREADS)
        # An object that is given twice has one name. It is kept, so that its id stays its own.
        self._names: dict[tuple[int, str], tuple[object, str]] = {}
        self._uses: list[tuple[str, str]] = []
        self.text: str | None
        if isinstance(problem, Mapping):
            self.path, self.text = "", "\n".join(self._entries(problem, "", 0))
        else:
            self.path, self.text = path(problem, "problem", "a path or a dict"), None
        if not isinstance(overrides, Mapping | None):
            raise refusal("set", 'expected a dict, as in {"time.steps": 400}')
        self.overrides = [
            f"{_checked(str(key), 'set')}={self._value(value, str(key), 0)}"
            for key, value in (overrides or {}).items()
        ]

    def seal(self, resume: bool) -> None:
        """Hashes the data, by which a checkpoint knows its problem."""
        if resume and any(callable(data) for data in self.data.values()):
            raise refusal("resume", "nothing tells whether a function is the checkpoint's own")
        hashes = {name: _hash(data) for name, data in self.data.items()}
        # The solver's own digest leaves the names of files out, so this one says what is where.
        uses = sorted((key, hashes[name]) for key, name in self._uses)
        self.digest = hashlib.sha256(json.dumps(uses).encode()).digest() if uses else b""

    def _entries(self, table: Mapping[Any, Any], key: str, depth: int) -> list[str]:
        """`None` leaves a key out."""
        dot = "." if key else ""
        return [
            f"{_quoted(str(name), key)} = {self._value(value, f'{key}{dot}{name}', depth + 1)}"
            for name, value in table.items()
            if value is not None
        ]

    def _value(self, value: Any, key: str, depth: int) -> str:
        """In TOML."""
        if depth > _DEEPEST:
            raise refusal(key, "is nested too deeply; does it contain itself?")
        if isinstance(value, str | os.PathLike):
            return _quoted(os.fsdecode(value), key)
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, np.timedelta64):
            raise refusal(key, "expected a plain number; divide by np.timedelta64(1, 's')")
        if isinstance(value, numbers.Real):
            return _number(value, key)
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return self._value(value[()], key, depth + 1)
        value = self._with_files(value, key)
        if isinstance(value, str):
            return _quoted(value, key)
        if _arrays.is_table(value):
            return "{" + ", ".join(self._entries(value, key, depth)) + "}"
        if _arrays.is_array(value):
            if np.prod(np.shape(value), dtype=float) > _LONGEST_LIST:
                raise refusal(key, f"takes no array so large{_GRID}")
            value = (value.toarray() if _arrays.is_sparse(value) else np.asanyarray(value)).tolist()
        if isinstance(value, list | tuple | range):
            items = (self._value(it, f"{key}[{at}]", depth + 1) for at, it in enumerate(value))
            return "[" + ", ".join(items) + "]"
        raise refusal(key, f"cannot be {'None' if value is None else f'a {type(value).__name__}'}")

    def _with_files(self, value: Any, key: str) -> Any:
        """The value as a problem file has it, with a name for whatever stands for a file."""
        name = key.rpartition(".")[2]
        if _arrays.is_table(value):
            return self._table_with_files(value, name, key)
        if _mesh.is_meshio(value) or (callable(value) and name in ("signal", "file")):
            is_mesh = _mesh.is_meshio(value)
            file = self._attach(value, key, _mesh.of_meshio if is_mesh else _function)
            return file if name == "file" else {"file": file}
        if callable(value):
            raise refusal(key, "only a signal can be a function; give an expression in quotes")
        if not (isinstance(value, list | tuple | range) or _arrays.is_array(value)):
            return value
        if _MATRIX.search(key):
            return self._attach(value, key, _arrays.entries)
        if _PLACES.search(key):
            return self._attach(value, key, _places)
        if name == "file":
            return self._attach(value, key, _array_file)
        if _VECTOR.search(key) and not _has_text(value):
            vector = _arrays.vector(value, key)
            if len(vector) <= _LONGEST_DIRECTION:
                return vector.tolist()
            return {"file": self._attach(value, key, lambda *_: _arrays.npy(vector), "vector")}
        return value

    def _table_with_files(self, table: Mapping[Any, Any], name: str, key: str) -> Any:
        own: tuple[str, ...]
        if name == "mesh":
            own, make = _MESH_KEYS, _mesh.of_arrays
        elif name == "signal":
            own, make = ("times", "values"), _record
        else:
            return table
        if all(table.get(it) is None for it in own):
            return table
        if table.get("file") is not None:
            raise refusal(key, f"give `file` or `{own[1]}`, not both")
        rest = {it: value for it, value in table.items() if it not in own}
        return {**rest, "file": self._attach(table, key, make)}

    def _attach(
        self, value: Any, key: str, make: Callable[[Any, str], Data], kind: str | None = None
    ) -> str:
        identity = (id(value), kind or make.__name__)
        if identity not in self._names:
            name = f"<{key}>"
            while name in self.data:
                name += "'"
            self.data[name] = make(value, key)
            self._names[identity] = value, name
        name = self._names[identity][1]
        self._uses.append((key, name))
        return name


def path(value: Any, key: str, expected: str = "a path") -> str:
    if not isinstance(value, str | bytes | os.PathLike) or not os.fspath(value):
        raise refusal(key, f"expected {expected}, not {value!r:.60}")
    return os.fsdecode(value)


def _hash(data: Data) -> str:
    """A matrix has the same one in whichever order its format lists the entries."""
    if not isinstance(data, _arrays.Entries):
        return hashlib.sha256(data).hexdigest() if isinstance(data, bytes) else "a function"
    digest, order = hashlib.sha256(repr(data.shape).encode()), np.lexsort((data.columns, data.rows))
    for part in (data.rows, data.columns, data.values):
        digest.update(part[order].data)
    return digest.hexdigest()


def _function(function: Callable[[float], float], key: str) -> Data:
    def signal(time: float) -> float:
        value = function(time)
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            # `float` would read text, and drop the imaginary part of NumPy's numbers.
            if isinstance(value, float) or np.asarray(value).dtype.kind in "biufO":
                return float(value)
        raise refusal(key, f"must return one real number, not {value!r:.60}")

    return signal


def _array_file(value: Any, key: str) -> bytes:
    return _arrays.npy(_arrays.real(value, key))


def _places(value: Any, key: str) -> bytes:
    """A row for each station or shot. Coordinates that are left out come from the key `on`."""
    places = _arrays.real(value, key)
    places = places[:, None] if places.ndim == 1 else places
    if places.ndim != 2 or not 1 <= places.shape[1] <= 3 or not np.isfinite(places).all():
        raise refusal(key, "needs a row of up to 3 finite coordinates for each place")
    rows = ["xyz"[: places.shape[1]], *(map(repr, row) for row in places.tolist())]
    return "\n".join(",".join(row) for row in rows).encode()


def _record(table: Mapping[str, Any], key: str) -> bytes:
    """`values` with their `times`, or alone for the solver's own key `interval`."""
    if table.get("values") is None:
        raise refusal(key, "missing key `values`")
    values = _arrays.vector(table["values"], f"{key}.values")
    if len(values) < 2:
        raise refusal(f"{key}.values", "a record needs at least two samples")
    if (table.get("times") is None) == (table.get("interval") is None):
        raise refusal(key, "give one of `times` and `interval` with the `values`")
    if table.get("times") is None:
        return _arrays.npy(values)
    times = _arrays.vector(table["times"], f"{key}.times")
    if len(times) != len(values):
        raise refusal(key, f"has {len(times)} times, but {len(values)} values")
    return _arrays.npy(np.column_stack([times, values]))


def _has_text(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(item, str) for item in value)


def _number(value: numbers.Real, key: str) -> str:
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return str(int(value))
    try:
        return repr(float(value))
    except OverflowError:
        raise refusal(key, "the number is too large") from None


def _checked(text: str, key: str) -> str:
    try:
        text.encode()
    except UnicodeEncodeError:
        raise refusal(key, f"{text!r:.60} is not valid Unicode") from None
    return text


def _quoted(text: str, key: str) -> str:
    """JSON's strings are TOML's, but for one character."""
    return json.dumps(_checked(text, key), ensure_ascii=False).replace("\x7f", "\\u007f")
