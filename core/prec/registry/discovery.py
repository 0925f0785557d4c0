"""Loading the plugins that are installed. One that is broken is recorded and passed over."""

import inspect
import os
import re
from collections.abc import Iterator, Mapping
from importlib import metadata

import attrs
import pluggy

from prec.registry.hooks import Hooks
from prec.registry.kinds import KINDS

ALLOW_LIST = "PREC_PLUGINS"


@attrs.frozen
class Entry:
    """A component's class, and where it came from."""

    kind: str
    name: str
    cls: type
    distribution: str
    version: str


def discover() -> tuple[list[Entry], list[str]]:
    """Every installed component, and a sentence about each plugin that could not be loaded."""
    manager = pluggy.PluginManager("prec")
    manager.add_hookspecs(Hooks)
    entries: list[Entry] = []
    failures: list[str] = []
    for distribution, version, point in _entry_points():
        label = f"{distribution}/{point.name}"
        try:
            plugin = point.load()
            manager.register(plugin, name=label)
            manager.check_pending()
            entries += [
                Entry(kind, name, cls, distribution, version)
                for kind, name, cls in _components(manager, label)
            ]
        # A plugin that calls sys.exit on import must not end the program either.
        except (Exception, SystemExit) as error:
            if manager.has_plugin(label):
                manager.unregister(name=label)
            failures.append(
                f"The plugin {label} could not be loaded ({type(error).__name__}: {error}). "
                f"Upgrade or uninstall {distribution}, or leave it out of {ALLOW_LIST}."
            )
    return entries, failures


def fault(kind: str, name: object, cls: object) -> str | None:
    """Why a class cannot be offered under this name; None if it can."""
    base = KINDS[kind].base
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w.-]*", name)):
        return f"{name!r} is no name for a {kind}: use letters, digits, '-', '_' and '.'"
    if not (isinstance(cls, type) and issubclass(cls, base)):
        return f"the {kind} {name!r} must be a subclass of prec.{base.__name__}, not {cls!r}"
    if inspect.isabstract(cls):
        return f"the {kind} {name!r} lacks {', '.join(sorted(vars(cls)['__abstractmethods__']))}"
    return None


def _entry_points() -> list[tuple[str, str, metadata.EntryPoint]]:
    listed = os.environ.get(ALLOW_LIST, "")
    allowed = {_normalise(name) for name in listed.split(",") if name.strip()}
    found = []
    for point in metadata.entry_points(group="prec"):
        name, version = (point.dist.name, point.dist.version) if point.dist else ("unknown", "")
        if not allowed or _normalise(name) in allowed:
            found.append((_normalise(name), version, point))
    return sorted(found, key=lambda item: (item[0], item[2].name))


def _normalise(distribution: str) -> str:
    return re.sub(r"[-_.]+", "-", distribution.strip()).lower()


def _components(manager: pluggy.PluginManager, label: str) -> Iterator[tuple[str, str, type]]:
    """Call one plugin's hooks alone: in a joint call, its error would abort everyone's."""
    for kind, (_, hook) in KINDS.items():
        for implementation in getattr(manager.hook, hook).get_hookimpls():
            if implementation.plugin_name != label:
                continue
            offered = implementation.function()
            if not isinstance(offered, Mapping):
                raise TypeError(f"{hook} must return {{name: class}}, not {offered!r}")
            for name, cls in offered.items():
                if reason := fault(kind, name, cls):
                    raise TypeError(reason)
                yield kind, name, cls
