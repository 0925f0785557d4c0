"""Specs: components written as text, `name:key=value,key=[1,2]`."""

import numbers
import re
import sys
import types
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from prec.interfaces.errors import InputError

T = TypeVar("T")

_WORDS = {"true": True, "false": False, "none": None}
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[]*\])")
_KINDS_OF_VALUE = {
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    str: "text",
    type(None): "none",
}


def parse_spec(text: str) -> tuple[str, dict[str, Any]]:
    """Split a spec into its name and its options."""
    name, _, rest = text.partition(":")
    options: dict[str, Any] = {}
    for part in _COMMA_OUTSIDE_BRACKETS.split(rest) if rest.strip() else ():
        key, equals, value = (piece.strip() for piece in part.partition("="))
        key = key.replace("-", "_")
        if not (key and equals and value):
            raise InputError(
                f"Cannot read {part!r} in {text!r}. Write options as name:key=value,key=value, "
                "and a list as key=[1,2,3]."
            )
        if key in options:
            raise InputError(f"The option {key!r} is given twice in {text!r}. Keep one.")
        options[key] = _parse_value(value)
    return name.strip(), options


def build(cls: type[T], name: str, options: Mapping[str, Any]) -> T:
    """Make a component from a spec's options, which are checked against its fields."""
    fields = options_of(cls)
    for key in (key for key in options if key not in fields):
        known = f"Its options are: {', '.join(fields)}." if fields else "It takes no options."
        if not attrs.has(cls) and cls.__init__ is not object.__init__:
            known += " Only the fields of an attrs class can be set in a spec."
        raise InputError(f"{name!r} has no option {key!r}. {known}")
    for key, field in fields.items():
        if field.default is attrs.NOTHING and key not in options:
            raise InputError(f"{name!r} needs its option {key!r}. Write {name}:{key}=VALUE.")
    try:
        hints = typing.get_type_hints(cls)
    except (AttributeError, NameError, TypeError):
        hints = {}
    checked = {
        key: _conform(value, hints.get(fields[key].name), f"{name}:{key}")
        for key, value in options.items()
    }
    try:
        return cls(**checked)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        reason = error.args[0] if error.args else error
        raise InputError(f"Bad option for {name!r}: {reason}") from error


def options_of(cls: type) -> dict[str, "attrs.Attribute[Any]"]:
    """The fields that a spec can set, by key."""
    if not attrs.has(cls):
        return {}
    return {field.alias: field for field in attrs.fields(cls) if field.init}


def format_spec(name: str, component: object) -> str:
    """The spec of a component, with every option that has a value."""
    options = format_options(component)
    return f"{name}:{options}" if options else name


def format_options(component: object) -> str:
    """The options that have a value, and those that were set to none against their default."""
    fields = options_of(type(component))
    values = {key: getattr(component, field.name) for key, field in fields.items()}
    return ",".join(
        f"{key}={format_value(value)}"
        for key, value in values.items()
        if value is not None or fields[key].default is not None
    )


def format_value(value: object) -> str:
    """An option's value as a spec writes it. A matrix or a long list is only described."""
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, np.ndarray | tuple | list):
        items = np.asarray(value, dtype=object)
        if items.ndim != 1 or items.size > 100:
            return f"<{'x'.join(map(str, items.shape))} values>"
        return f"[{','.join(map(format_value, items))}]"
    return str(value)


def _parse_value(text: str) -> object:
    if text.startswith("[") and text.endswith("]"):
        return tuple(_parse_value(item.strip()) for item in text[1:-1].split(",") if item.strip())
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for convert in (int, float):
        try:
            return convert(text)
        except ValueError:
            continue
    return text


def _conform(value: object, hint: object, where: str) -> object:
    """Check a value against a simple annotation. Other annotations are left to the class."""
    if typing.get_origin(hint) is typing.Literal:
        choices = typing.get_args(hint)
        if isinstance(value, np.ndarray) or value not in choices:
            wanted = " or ".join(map(format_value, choices))
            raise InputError(f"{where} must be {wanted}, not {format_value(value)!r}.")
        return value
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    allowed = typing.get_args(hint) if is_union else (hint,)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        if value != value:
            raise InputError(f"{where} must not be NaN.")
        if isinstance(value, int) and abs(value) > sys.float_info.max:
            raise InputError(f"{where} is too large.")
        if int in allowed and float(value).is_integer():
            return int(float(value)) if isinstance(value, float) else value
        if float in allowed:
            return float(value)
    if type(value) in allowed or not all(kind in _KINDS_OF_VALUE for kind in allowed):
        return value
    if str in allowed and isinstance(value, numbers.Real):
        return format_value(value)
    wanted = " or ".join(_KINDS_OF_VALUE[kind] for kind in allowed)
    raise InputError(f"{where} must be {wanted}, not {format_value(value)!r}.")
