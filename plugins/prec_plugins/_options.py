"""Validators for the components' numerical options."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, TypeAlias

import attrs

from prec import InputError

Validator: TypeAlias = Callable[[Any, "attrs.Attribute[Any]", Any], None]


def above(low: float, *, inclusive: bool = False, optional: bool = False) -> Validator:
    """Accept a finite number above `low`, or equal to it if `inclusive`, or None if `optional`."""

    def check(owner: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if optional and value is None:
            return
        if isinstance(value, Real) and not isinstance(value, bool):
            number = float(value)
            if math.isfinite(number) and (number >= low if inclusive else number > low):
                return
        bound = f"of at least {low:g}" if inclusive else f"above {low:g}"
        raise InputError(
            f"{type(owner).__name__}'s option '{field.name}' must be a finite number {bound}, "
            f"not {value!r}."
        )

    return check


def count(owner: object, field: "attrs.Attribute[Any]", value: Any) -> None:
    """Accept a whole number of at least 1."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1:
        raise InputError(
            f"{type(owner).__name__}'s option '{field.name}' must be a whole number of at least 1, "
            f"not {value!r}."
        )
