"""Finished cells on disk, each named by a digest of everything that decides its result."""

import contextlib
import hashlib
import json
import numbers
import pickle
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from types import CodeType
from typing import Any

import attrs
import numpy as np

from prec.io.atomic import write_file
from prec.registry.catalogue import UNPACKAGED, catalogue
from prec.simulation.study_cell import Cell, Row
from prec.simulation.study_design import Design


class Store:
    """The cells of a design in a folder. Those of other designs are left alone."""

    def __init__(self, folder: Path, design: Design) -> None:
        self._folder = folder
        self._common = _digest([metadata.version("prec"), design.scale])
        self._scenarios = {name: _digest(options) for name, options in design.scenarios.items()}
        self._methods = {
            name: _digest([method.options, method.lams, method.oracle_radius])
            for name, method in design.methods.items()
        }

    def load(self, cell: Cell) -> list[Row] | None:
        """The cell's rows; None if they are absent or damaged."""
        for failed in (False, True):
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                saved = json.loads(self._path(cell, failed).read_bytes())
                if saved["check"] == _digest([self._key(cell), saved["rows"]]):
                    return list(saved["rows"])
        return None

    def save(self, cell: Cell, rows: list[Row]) -> None:
        saved = {"check": _digest([self._key(cell), rows]), "rows": rows}
        failed = any("error" in row for row in rows)
        write_file(self._path(cell, failed), json.dumps(saved).encode())

    def _key(self, cell: Cell) -> str:
        parts = self._common, self._scenarios[cell.scenario], self._methods[cell.method], cell.seed
        return _digest(parts)

    def _path(self, cell: Cell, failed: bool) -> Path:
        return self._folder / f"{self._key(cell)}{'.failed' if failed else ''}.json"


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(_plain(value)).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    """A value whose `repr` is complete, and the same in every process."""
    if value is None or isinstance(value, str | bytes | bool):
        return value
    if isinstance(value, numbers.Real):
        whole = isinstance(value, numbers.Integral) or float(value).is_integer()
        return int(value) if whole else float(value)  # type: ignore[call-overload]
    if isinstance(value, Mapping):
        return sorted((str(key), _plain(item)) for key, item in value.items())
    if isinstance(value, set | frozenset):
        return sorted(repr(_plain(item)) for item in value)
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return _plain(value.tolist())
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _plain(value.co_consts)
    if isinstance(getattr(value, "__code__", None), CodeType):
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        simple = [item for item in captured if isinstance(item, numbers.Real | str)]
        return _plain([value.__code__, value.__defaults__, simple])
    if attrs.has(type(value)):
        fields = {field.name: getattr(value, field.name) for field in attrs.fields(type(value))}
        return _identity(type(value)), _plain(fields)
    if any(base.__module__.startswith("prec.interfaces") for base in type(value).__mro__):
        return _identity(type(value)), _plain(getattr(value, "__dict__", {}))
    try:
        return pickle.dumps(value)
    except Exception:
        # What cannot be described is never taken for unchanged.
        return np.random.default_rng().bytes(16)


def _identity(cls: type) -> Any:
    """An installed class is known by its version, and any other by the code of its methods."""
    for entry in catalogue().entries:
        if entry.cls is cls and entry.distribution != UNPACKAGED:
            return entry.kind, entry.name, entry.distribution, entry.version
    members = [
        (name, member.fget if isinstance(member, property) else getattr(member, "__func__", member))
        for base in cls.__mro__[:-1]
        for name, member in vars(base).items()
        if not name.startswith("__")
    ]
    kept = [
        (k, v) for k, v in members if hasattr(v, "__code__") or isinstance(v, numbers.Real | str)
    ]
    return cls.__qualname__, _plain(kept)
