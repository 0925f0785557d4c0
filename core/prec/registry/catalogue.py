"""The components that this process knows, by kind and name."""

import difflib
import os
import warnings
from functools import cache
from typing import Any

import attrs

from prec.interfaces.errors import InputError, PrecWarning
from prec.registry.discovery import ALLOW_LIST, Entry, discover, fault
from prec.registry.kinds import KINDS
from prec.registry.specs import build, format_spec, parse_spec

UNPACKAGED = "unpackaged"


@attrs.frozen
class Provenance:
    """A part of a fit: its kind, its spec, and the distribution that supplied it."""

    kind: str
    spec: str
    distribution: str
    version: str


@attrs.define
class Catalogue:
    """The known components, and the plugins that failed to load."""

    entries: list[Entry]
    failures: list[str]
    _reported: bool = False

    def find(self, kind: str, name: str) -> Entry:
        """The one component called `name` or `distribution/name`."""
        if kind not in KINDS:
            raise InputError(f"There is no kind {kind!r}. The kinds are: {', '.join(KINDS)}.")
        if not self._reported:
            self._reported = True
            for failure in self.failures:
                warnings.warn(failure, PrecWarning, stacklevel=2)
        of_kind = [entry for entry in self.entries if entry.kind == kind]
        found = [e for e in of_kind if name in (e.name, f"{e.distribution}/{e.name}")]
        if not found:
            raise InputError(self._unknown(kind, name, sorted({e.name for e in of_kind})))
        if len({entry.cls for entry in found}) > 1:
            choices = " or ".join(f"{entry.distribution}/{entry.name}" for entry in found)
            raise InputError(
                f"More than one plugin offers a {kind} called {name!r}. Write {choices}, or list "
                f"the distributions to load in {ALLOW_LIST}."
            )
        return found[0]

    def _unknown(self, kind: str, name: str, known: list[str]) -> str:
        parts = [f"There is no {kind} called {name!r}."]
        parts += [f"Did you mean {n!r}?" for n in difflib.get_close_matches(name, known, 1)]
        parts.append(f"The known ones are: {', '.join(known) or '(nothing)'}.")
        if limit := os.environ.get(ALLOW_LIST):
            parts.append(f"{ALLOW_LIST} limits them to {limit!r}; the built-ins are in 'prec'.")
        return " ".join(parts + self.failures)


@cache
def catalogue() -> Catalogue:
    """This process's catalogue, which is filled on first use."""
    return Catalogue(*discover())


def register(name: str, cls: type) -> None:
    """Offer a component under a name in this process, without packaging it.

    A class that is defined again, as in a notebook, replaces its earlier self.
    """
    kinds = [k for k, (base, _) in KINDS.items() if isinstance(cls, type) and issubclass(cls, base)]
    if not kinds:
        bases = ", ".join(kind.base.__name__ for kind in KINDS.values())
        raise InputError(f"Cannot register {cls!r}: it must be a subclass of one of {bases}.")
    kind = kinds[0]
    if reason := fault(kind, name, cls):
        raise InputError(f"Cannot register {cls.__name__}: {reason}.")
    entries = catalogue().entries
    for entry in [e for e in entries if (e.kind, e.name) == (kind, name)]:
        if entry.distribution != UNPACKAGED or repr(entry.cls) != repr(cls):
            raise InputError(
                f"The {kind} name {name!r} is taken by {entry.cls.__name__} "
                f"({entry.distribution}). Choose another name."
            )
        entries.remove(entry)
    entries.append(Entry(kind, name, cls, UNPACKAGED, ""))


def create(kind: str, spec: object, /, **options: Any) -> Any:
    """The component that a spec names, such as `create("penalty", "mcp:a=2.5")`.

    Keyword arguments are further options, which may be arrays. An instance is returned as it is.
    """
    if isinstance(spec, str):
        name, written = parse_spec(spec)
        return build(catalogue().find(kind, name).cls, name, written | options)
    if kind in KINDS and isinstance(spec, KINDS[kind].base) and not options:
        return spec
    raise InputError(
        f"The {kind} must be a name, with options as in 'name:key=value', or an instance of its "
        f"abstract class; got {spec!r}. `prec plugins` lists the names."
    )


def provenance(kind: str, component: object) -> Provenance:
    """How a component is written, and who supplied it."""
    cls = type(component)
    for entry in catalogue().entries:
        if entry.kind == kind and entry.cls is cls:
            spec = format_spec(entry.name, component)
            return Provenance(kind, spec, entry.distribution, entry.version)
    return Provenance(kind, format_spec(cls.__name__, component), UNPACKAGED, "")
