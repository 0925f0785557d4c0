"""The components that this process knows, by kind and name."""

import difflib
import os
import threading
import warnings
from functools import cache
from typing import Any

import attrs

from prec.interfaces.errors import InputError, PrecWarning
from prec.registry.discovery import ALLOW_LIST, Entry, discover, fault, normalise
from prec.registry.kinds import KINDS, kind_of
from prec.registry.specs import build, format_spec, parse_spec

UNPACKAGED = "unpackaged"
_LOADING = threading.RLock()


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

    entries: list[Entry] = attrs.field(factory=list)
    failures: list[str] = attrs.field(factory=list)
    opened: bool = False
    _reported: int = 0

    def find(self, kind: str, name: str) -> Entry:
        """The one component called `name` or `distribution/name`."""
        if kind not in KINDS:
            raise InputError(f"There is no kind {kind!r}. The kinds are: {', '.join(KINDS)}.")
        of_kind = [entry for entry in self.entries if entry.kind == kind]
        found = _named(of_kind, name)
        if not found:
            raise InputError(self._unknown(kind, name, of_kind))
        for failure in self.unreported():
            warnings.warn(failure, PrecWarning, stacklevel=2)
        if len({entry.cls for entry in found}) > 1:
            choices = " or ".join(map(self.label, found))
            raise InputError(
                f"More than one plugin offers a {kind} called {name!r}. Write {choices}, or list "
                f"the distributions to load in {ALLOW_LIST}."
            )
        return found[0]

    def matching(self, name: str) -> list[Entry]:
        """The components of any kind that have this name, or else those of this distribution."""
        supplied = [entry for entry in self.entries if entry.distribution == normalise(name)]
        found = _named(self.entries, name) or supplied
        if not found:
            raise InputError(self._unknown("component or distribution", name, self.entries))
        return found

    def label(self, entry: Entry) -> str:
        """The name that finds this component: with its distribution if the name clashes."""
        rivals = {e.cls for e in self.entries if (e.kind, e.name) == (entry.kind, entry.name)}
        return entry.name if len(rivals) == 1 else f"{entry.distribution}/{entry.name}"

    def unreported(self) -> list[str]:
        """The failures that the user has not been told of. The caller is to do that."""
        fresh, self._reported = self.failures[self._reported :], len(self.failures)
        return fresh

    def _unknown(self, kind: str, name: str, entries: list[Entry]) -> str:
        known = sorted(set(map(self.label, entries)))
        parts = [f"There is no {kind} called {name!r}."]
        parts += [f"Did you mean {n!r}?" for n in difflib.get_close_matches(name.lower(), known, 1)]
        parts.append(f"The known ones are: {', '.join(known) or '(nothing)'}.")
        if limit := os.environ.get(ALLOW_LIST):
            parts.append(f"{ALLOW_LIST} limits them to {limit!r}; the built-ins are in 'prec'.")
        return " ".join(parts + self.failures)


def _named(entries: list[Entry], name: str) -> list[Entry]:
    distribution, slash, short = name.rpartition("/")
    found = [entry for entry in entries if entry.name == short]
    return [e for e in found if not slash or e.distribution == normalise(distribution)]


@cache
def _shared() -> Catalogue:
    return Catalogue()


def catalogue() -> Catalogue:
    """This process's catalogue, which is filled on first use.

    A plugin that asks for it while loading gets the components that have loaded so far.
    """
    with _LOADING:
        known = _shared()
        if not known.opened:
            known.opened = True
            try:
                for found in discover():
                    if isinstance(found, Entry):
                        known.entries.append(found)
                    else:
                        known.failures.append(found)
            except BaseException:
                _shared.cache_clear()
                raise
        return known


def register(name: str, cls: type) -> None:
    """Offer a component under a name in this process, without packaging it.

    A class that is defined again, as in a notebook, replaces its earlier self.
    """
    kind = kind_of(cls)
    if reason := fault(kind, name, cls):
        raise InputError(f"Cannot register {cls.__name__}: {reason}.")
    entries = catalogue().entries
    for entry in [e for e in entries if (e.kind, e.name) == (kind, name)]:
        if entry.cls is cls:
            return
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
            spec = format_spec(catalogue().label(entry), component)
            return Provenance(kind, spec, entry.distribution, entry.version)
    return Provenance(kind, format_spec(cls.__name__, component), UNPACKAGED, "")
