"""Loading the plugins that are installed. One that is broken is recorded and passed over."""

import contextlib
import inspect
import os
import re
import sys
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


def discover() -> Iterator[Entry | str]:
    """Every installed component, and a sentence about each plugin that could not be loaded."""
    taken: dict[tuple[str, str, str], type] = {}
    for distribution, version, points in _distributions():
        if points is None:
            yield _failure(distribution, distribution, "its entry_points.txt is malformed")
        for point in sorted(points or (), key=lambda point: point.name):
            try:
                # Whatever a plugin prints must not end up among a command's results.
                with contextlib.redirect_stdout(sys.stderr):
                    offered = list(_components(point.load()))
                for kind, name, cls in offered:
                    if taken.get((distribution, kind, name), cls) is not cls:
                        raise ValueError(f"the distribution offers the {kind} {name!r} twice")
            # A plugin that calls sys.exit on import must not end the program either.
            except (Exception, SystemExit) as error:
                reason = f"{type(error).__name__}: {error}"
                yield _failure(f"{distribution}/{point.name}", distribution, reason)
                continue
            for kind, name, cls in offered:
                if (distribution, kind, name) not in taken:
                    taken[distribution, kind, name] = cls
                    yield Entry(kind, name, cls, distribution, version)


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


def normalise(distribution: str) -> str:
    """A distribution's name in the one spelling that packaging tools compare."""
    return re.sub(r"[-_.]+", "-", distribution.strip()).lower()


def _failure(plugin: str, distribution: str, reason: str) -> str:
    return (
        f"The plugin {plugin} could not be loaded ({reason}). "
        f"Upgrade or uninstall {distribution}, or leave it out of {ALLOW_LIST}."
    )


def _distributions() -> list[tuple[str, str, metadata.EntryPoints | None]]:
    """The name, version and entry points (None if unreadable) of those that may load.

    They are read one by one, since `metadata.entry_points` raises if any one is damaged.
    """
    allowed = {normalise(name) for name in os.environ.get(ALLOW_LIST, "").split(",")} - {""}
    found: dict[str, tuple[str, str, metadata.EntryPoints | None]] = {}
    for distribution in metadata.distributions():
        points = None
        with contextlib.suppress(Exception):
            if "[prec]" not in (distribution.read_text("entry_points.txt") or ""):
                continue
            with contextlib.suppress(TypeError, ValueError):
                points = distribution.entry_points.select(group="prec")
            name, version = _identity(distribution)
            if not allowed or name in allowed:
                # The first on the path is the one that Python imports.
                found.setdefault(name, (name, version, points))
    # prec's own come first, so that a plugin can use them while it loads.
    return [found[name] for name in sorted(found, key=lambda name: (name != "prec", name))]


def _identity(distribution: metadata.Distribution) -> tuple[str, str]:
    try:
        return normalise(distribution.name), distribution.version or ""
    except Exception:
        return "unknown", ""


def _components(plugin: object) -> Iterator[tuple[str, str, type]]:
    """Each plugin has a manager of its own: in a joint call, its error would abort everyone's."""
    manager = pluggy.PluginManager("prec")
    manager.add_hookspecs(Hooks)
    manager.register(plugin, name="plugin")
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError("it has no function that is marked with @prec.hookimpl")
    for kind, (_, hook) in KINDS.items():
        implementations = getattr(manager.hook, hook).get_hookimpls()
        if not implementations and hasattr(plugin, hook):
            raise TypeError(f"{hook} is not marked with @prec.hookimpl")
        for implementation in implementations:
            offered = implementation.function()
            if not isinstance(offered, Mapping):
                raise TypeError(f"{hook} must return {{name: class}}, not {offered!r}")
            for name, cls in offered.items():
                if reason := fault(kind, name, cls):
                    raise TypeError(reason)
                yield kind, name, cls
