"""The public surface as text. Run as a module, it rewrites the listing and the CLI's reference."""

import importlib
import inspect
from functools import cached_property
from pathlib import Path

import attrs
import typer.main

from pages import markdown_table, replace_table
from prec.cli.app import app
from prec.estimation.estimate import Method, Origin
from prec.registry.catalogue import catalogue
from prec.registry.kinds import KINDS
from prec.registry.specs import options_of

LISTING = Path(__file__).parent / "fixtures" / "public-surface.txt"
MODULES = ("prec", "prec.plot", "prec.simulation", "prec.sklearn", "prec.testing")
_SHARED_PANELS = ("The model", "Work", "Reading the table")


def listing():
    lines = [f"hook {kind.hook}" for kind in KINDS.values()]
    for name in MODULES:
        module = importlib.import_module(name)
        for member in module.__all__:
            lines += _described(f"{name}.{member}", getattr(module, member))
    for name, record in (("origin", Origin), ("method", Method)):
        lines += [f"prec.Fit.{name}.{field.name}" for field in attrs.fields(record)]
    for entry in catalogue().entries:
        if entry.distribution == "prec":
            options = options_of(entry.cls).items()
            lines += [f"{entry.kind} {entry.name}"]
            lines += [f"{entry.kind} {entry.name}:{k}={field.default!r}" for k, field in options]
    for name, command in _commands():
        lines += [name, *(f"{name} {_flags(parameter)}" for parameter in _parameters(command))]
    return sorted(set(lines))


def _described(name, thing):
    if inspect.isfunction(thing):
        return [name + _signature(thing)]
    if not inspect.isclass(thing) or not thing.__module__.startswith("prec."):
        return [name]
    lines = [f"{name}({', '.join(base.__name__ for base in thing.__bases__)})"]
    if attrs.has(thing):
        lines += [f"{name}.{f.name}" for f in attrs.fields(thing) if not f.name.startswith("_")]
    elif hasattr(thing, "_fields"):
        lines += [f"{name}[{place}] {field}" for place, field in enumerate(thing._fields)]
    elif name.startswith("prec.sklearn"):
        lines += [f"{name}.__init__{_signature(thing.__init__)}"]
    for owner in (base for base in thing.__mro__ if base.__module__.startswith("prec.")):
        for key, member in vars(owner).items():
            must = " (abstract)" if key in getattr(thing, "__abstractmethods__", ()) else ""
            if key.startswith("_"):
                continue
            if inspect.isfunction(member) and member.__module__.startswith("prec."):
                lines.append(f"{name}.{key}{_signature(member)}{must}")
            elif isinstance(member, property | cached_property):
                lines.append(f"{name}.{key}{must}")
    return lines


def _signature(function):
    signature = inspect.signature(function)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(bare))


def _commands(name="prec", command=None):
    command = command or typer.main.get_command(app)
    yield name, command
    for child, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {child}", subcommand)


def _parameters(command):
    return [parameter for parameter in command.params if parameter.name != "help"]


def _flags(parameter):
    if parameter.param_type_name == "argument":
        return (parameter.metavar or parameter.name.upper()).strip("[].")
    return "/".join([*parameter.opts, *parameter.secondary_opts])


def reference():
    """Each command with its own options, and then the options that several share."""
    parts, shared = [], {}
    for name, command in list(_commands())[1:]:
        rows, panels = [], {}
        for parameter in _parameters(command):
            panel = getattr(parameter, "rich_help_panel", None)
            if panel in _SHARED_PANELS and name.split()[1] in ("fit", "path", "bootstrap"):
                panels[panel] = f"[{panel.lower()}](#{panel.lower().replace(' ', '-')})"
                shared.setdefault(panel, {})[parameter.name] = _row(parameter)
            else:
                rows.append(_row(parameter))
        text = " ".join(command.help.split("\n\n")[0].split())
        text += f" It also takes the options for {', '.join(panels.values())}." if panels else ""
        parts += [f"## `{name}`", text, *([_table(rows)] if rows else [])]
    for panel, rows in shared.items():
        parts += [f"## {panel}", _table(rows.values())]
    return "\n\n".join(parts)


def _row(parameter):
    takes = parameter.metavar if parameter.param_type_name == "option" else None
    default = parameter.default if isinstance(parameter.default, str | int | float) else False
    shown = "" if default is False else "on" if default is True else f"`{default}`"
    return f"`{' '.join(filter(None, (_flags(parameter), takes)))}`", shown, parameter.help or ""


def _table(rows):
    return markdown_table(("Option", "Default", "Meaning"), rows)


if __name__ == "__main__":
    LISTING.write_text("\n".join(listing()) + "\n", "utf-8")
    replace_table("cli.md", "commands", reference())
