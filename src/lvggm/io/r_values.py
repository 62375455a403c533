"""R's serialised values, as rdata parses them, converted only when they are asked for.

A saved session holds functions and models beside its data, and none of them needs a meaning here.
"""

import sys
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from lvggm.io.grid import text_of
from lvggm.io.hints import needed
from lvggm.linalg import Array

# The codes of R's serialize.c.
_WEAK, _RAW, _PERSISTENT, _PACKAGE, _BASE, _UNBOUND, _NULL = 23, 24, 247, 248, 250, 252, 254
_NAMESPACE, _REPEAT, _REPEATED, _CODE = 249, 243, 244, 21
_CALLS, _CALLS_WITH_ATTRIBUTES = (2, 6), (239, 240)
_HAS_ATTRIBUTES, _LATIN1, _UTF8 = 1 << 9, 1 << 2, 1 << 3
_DEPTH = 20_000  # Each link of a pair list takes a few frames.


class _Complete:
    """What rdata's parsers lack: raw bytes, some environments, and compiled code in full."""

    ahead: int | None = None

    def parse_int(self: Any) -> int:
        number, self.ahead = self.ahead, None
        return super().parse_int() if number is None else number  # type: ignore[misc]

    def parse_R_object(self: Any, known: Any = None, *_: Any, **__: Any) -> Any:
        known, flags = [] if known is None else known, self.parse_int()
        kind = flags & 0xFF
        if kind == _RAW:
            size = self.parse_int()
            self.file.read(size) if self.is_binary else [self._readline() for _ in range(size)]
        if kind in (_RAW, _WEAK):
            known += [None] * (kind == _WEAK)
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(known)
        stand_ins = dict.fromkeys([_RAW, _WEAK, _BASE, _UNBOUND], _NULL)
        self.ahead = (stand_ins | {_PACKAGE: _NAMESPACE, _PERSISTENT: _NAMESPACE}).get(kind, flags)
        return super().parse_R_object(known)  # type: ignore[misc]

    def _parse_bytecode(self: Any, known: Any, *_: Any) -> None:
        self.parse_int()
        self.skip_code(known, _CODE)

    def skip_code(self: Any, known: Any, kind: int) -> None:
        if kind == _REPEATED:
            _, kind = self.parse_int(), self.parse_int()
        if kind == _REPEAT:
            self.parse_int()
            return
        for _ in range(1 + (kind in _CALLS_WITH_ATTRIBUTES)):
            self.parse_R_object(known)
        is_call = kind in _CALLS + _CALLS_WITH_ATTRIBUTES
        for _ in range(self.parse_int() if kind == _CODE else 2 * is_call):
            self.skip_code(known, self.parse_int())


def _materialised(state: Any) -> tuple[Any, Any]:
    """A package's own kind of vector, such as arrow's, is saved as a plain one."""
    return state.info, state.value


def _deferred(expand: Any, state: Any) -> tuple[Any, Any]:
    """R spells out an integer in full, where rdata would write 1e+05."""
    if state.value[0].info.type.name == "INT":
        state.value[1].value = np.array([100])
    return expand(state)


def parsed(content: bytes) -> "Value":
    """Return the object of an .rds file, or the named objects of an .RData file."""
    data = memoryview(content)[5 * content.startswith(b"RD") :]
    is_binary = data[:1] == b"X"
    module, name = ("_xdr", "ParserXDR") if is_binary else ("_ascii", "ParserASCII")
    known = needed("rdata", "r").parser.DEFAULT_ALTREP_MAP
    mended = {
        b"wrap_list": known[b"wrap_real"],
        b"deferred_string": partial(_deferred, known[b"deferred_string"]),
    }
    base = getattr(needed(f"rdata.parser.{module}", "r"), name)
    parser = type("Parser", (_Complete, base), {"is_binary": is_binary})(
        data[2:],
        expand_altrep=True,
        altrep_constructor_dict=defaultdict(lambda: _materialised, known | mended),
    )
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _DEPTH))
    try:
        whole = parser.parse_all()
    finally:
        sys.setrecursionlimit(limit)
    parser.check_complete()
    return Value(whole.object, whole.extra.encoding or "utf-8")


@dataclass
class Value:
    """What is absent is a false Value, so that questions can be chained."""

    node: Any = None
    encoding: str = "utf-8"

    def __post_init__(self) -> None:
        self.node = getattr(self.node, "referenced_object", None) or self.node
        self.kind = "NILVALUE" if self.node is None else self.node.info.type.name

    def __bool__(self) -> bool:
        return self.kind not in ("NILVALUE", "NIL", "SYM")  # An empty slot holds a symbol.

    def __getitem__(self, name: str) -> "Value":
        """Return a slot, an attribute or a member. A reference class keeps its fields apart."""
        if fields := self.attributes.get(".xData"):
            return fields[f".->{name}"] or fields[name]
        return self.attributes.get(name) or dict(self.members).get(name, Value())

    @cached_property
    def attributes(self) -> dict[str, "Value"]:
        return dict(Value(getattr(self.node, "attributes", None), self.encoding).members)

    @cached_property
    def members(self) -> list[tuple[str, "Value"]]:
        """The parts of a list or an environment, with their names, which may repeat."""
        if self.kind == "VEC":
            parts = [Value(one, self.encoding) for one in self.node.value]
            names = self.attributes.get("names", Value()).texts() or [""] * len(parts)
            return list(zip(names, parts, strict=True))
        if self.kind == "ENV":
            frame, buckets = self.node.value.frame, self.node.value.hash_table.value or []
            return [pair for one in [frame, *buckets] for pair in Value(one, self.encoding).members]
        found, link = [], self
        while link.kind == "LIST":
            first, rest = (Value(one, self.encoding) for one in link.node.value)
            tag = Value(link.node.tag).node
            found.append((self._text(tag.value) or "" if tag else "", first))
            link = rest
        return found

    @property
    def classes(self) -> list[str]:
        return self.attributes.get("class", Value()).texts()

    @property
    def is_vector(self) -> bool:
        return self.kind in ("LGL", "INT", "REAL", "STR")

    def array(self) -> Array:
        """Return a vector or an array as it is stored. Missing values are NaN or None."""
        if self.kind == "STR":
            values = np.array([self._text(one) for one in self.node.value], object)
        elif "integer64" in self.classes:
            whole = self.node.value.view(np.int64)
            values = np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        elif np.ma.is_masked(values := self.node.value):
            values = values.astype(object if self.kind == "LGL" else float).filled(np.nan)
        elif self.kind == "REAL":
            values[np.isnan(values)] = np.nan  # R's NA is a NaN that would raise warnings.
        shape = self.attributes.get("dim")
        return np.asarray(values).reshape(shape.array().astype(int) if shape else -1, order="F")

    def texts(self) -> list[str]:
        return list(map(text_of, self.array().ravel())) if self.is_vector else []

    def column(self) -> Any:
        """Return a vector as it is meant: factors as categories, and dates as text."""
        values, classes = self.array(), self.classes
        if "factor" in classes:
            levels = self["levels"].texts()
            cells = np.array([None, *levels], object)[np.nan_to_num(values).astype(int)]
            return pd.Categorical(cells, list(dict.fromkeys(levels)), "ordered" in classes)
        if "haven_labelled_spss" in classes:  # The codes that SPSS declared missing.
            is_blank = np.isin(values, self["na_values"].array() if self["na_values"] else [])
            low, high = self["na_range"].array() if self["na_range"] else (np.inf, np.inf)
            is_blank |= self.kind != "STR" and (values >= low) & (values <= high)
            return pd.Series(values).mask(is_blank).to_numpy()
        if "Date" in classes:
            return as_dates(values * 86400.0, [])
        return as_dates(values, self["tzone"].texts()) if "POSIXct" in classes else values

    def _text(self, node: Any) -> str | None:
        marks = {_UTF8: "utf-8", _LATIN1: "latin-1"}
        encoding = marks.get(node.info.gp & (_UTF8 | _LATIN1), self.encoding)
        return None if node.value is None else node.value.decode(encoding, "replace")


def as_dates(seconds: Array, zones: list[str]) -> Array:
    """A time is written as the clocks of its own zone showed it, or else those of UTC."""
    seconds = np.where(np.abs(seconds) < 9e9, seconds, np.nan)  # R's dates can be infinite.
    times = pd.to_datetime(np.round(seconds * 1e3), unit="ms", utc=True)
    local = times.tz_convert("".join(zones[:1]) or "UTC").tz_localize(None)
    return np.array([text_of(one) or None for one in local], object)
