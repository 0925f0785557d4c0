"""Options that hold one number, or one for each column."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from prec import Array, Dataset, InputError

PerColumn: TypeAlias = float | tuple[float, ...]

_RANGES: dict[str, Callable[[Array], Any]] = {
    "at least 0": lambda x: x >= 0,
    "above 0 and at most 1": lambda x: (x > 0) & (x <= 1),
    "other than 0": lambda x: x != 0,
}


def nonnegative(value: Any, option: str) -> PerColumn:
    return _checked(value, option, "at least 0")


def share(value: Any, option: str) -> PerColumn:
    return _checked(value, option, "above 0 and at most 1")


def nonzero(value: Any, option: str) -> PerColumn:
    return _checked(value, option, "other than 0")


def numbers(value: Any, option: str, wanted: str) -> Array:
    """The value as a new array of floats."""
    try:
        if np.asarray(value).dtype.kind in "iufO":
            return np.array(value, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{option} must be {wanted}, not {value!r}.")


def for_columns(value: PerColumn, data: Dataset, option: str) -> Array:
    """One value for each of the data's columns."""
    count = len(data.names)
    if isinstance(value, tuple) and len(value) != count:
        raise InputError(
            f"{option} has {len(value)} values, but {count} columns are being fitted. Give one "
            "number, or one for each fitted column in order, without the columns left out."
        )
    return np.full(count, value, dtype=np.float64)


def _checked(value: Any, option: str, allowed: str) -> PerColumn:
    wanted = "a number or a list with one number for each column"
    values = numbers(value, option, wanted)
    if values.size == 0 or values.size != max(values.shape, default=1):
        shape = "×".join(map(str, values.shape))
        raise InputError(f"{option} must be {wanted}, not an array of {shape} values.")
    flat = values.ravel()
    for place in np.flatnonzero(~(np.isfinite(flat) & _RANGES[allowed](flat))):
        where = f" (value {place + 1} of {flat.size})" if flat.size > 1 else ""
        raise InputError(f"{option} must be finite and {allowed}, not {flat[place]:g}{where}.")
    return float(flat[0]) if flat.size == 1 else tuple(flat.tolist())
