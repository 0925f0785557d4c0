"""Stating a requirement, and showing the counter-example when it is not met."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from prec.interfaces.arrays import Array

# The checks that apply to the instances of each class.
Checks: TypeAlias = dict[type, tuple[Callable[[Any], None], ...]]


class Violation(Exception):
    """A component has broken its contract."""


def require(holds: object, complaint: str, /, **evidence: object) -> None:
    """Raise `Violation` with the complaint and the named values, unless `holds` is true."""
    if not holds:
        raise Violation("\n".join([complaint, *(_shown(*item) for item in evidence.items())]))


def require_each(holds: Any, complaint: str, /, **evidence: Any) -> None:
    """`require` element by element. The values are shown at the first element that fails."""
    holds = np.asarray(holds)
    if not holds.all():
        first = np.unravel_index(holds.argmin(), holds.shape)
        values = {key: np.broadcast_to(each, holds.shape)[first] for key, each in evidence.items()}
        require(False, complaint, **values)


def close(left: Any, right: Any, tolerance: float = 1e-8, scale: float | None = None) -> bool:
    """Whether two arrays have the same NaNs, and agree relative to `scale` or their own size."""
    left, right = np.asarray(left, dtype=np.float64), np.asarray(right, dtype=np.float64)
    if scale is None:
        scale = float(np.abs(right).max(initial=0.0, where=np.isfinite(right)))
    same_shape = left.shape == right.shape
    return same_shape and np.allclose(left, right, rtol=0, atol=tolerance * scale, equal_nan=True)


def called(method: Callable[..., Any], argument: Array, *others: object) -> Array:
    """The result of a method that must leave its argument alone and return one of its shape."""
    given, name = argument.copy(), method.__name__
    result = method(given, *others)
    require(
        np.array_equal(given, argument),
        f"{name} changes its argument. Work on a copy.",
        before=argument,
        after=given,
    )
    require(
        isinstance(result, np.ndarray) and result.shape == argument.shape,
        f"{name} must return an array of its argument's shape, {argument.shape}.",
        result=result,
    )
    return np.array(result, dtype=np.float64)


@contextlib.contextmanager
def given(description: str) -> Iterator[None]:
    """Name the input in whatever goes wrong."""
    try:
        yield
    except Violation as violation:
        raise Violation(f"{violation}\nInput: {description}.") from None
    except Exception as error:
        error.add_note(f"Input: {description}.")
        raise


def _shown(name: str, value: object) -> str:
    prefix = f"  {name.replace('_', ' ')} = "
    if isinstance(value, np.ndarray):
        layout: dict[str, Any] = {"threshold": 64, "edgeitems": 3, "max_line_width": 100}
        formatter: Any = {"float_kind": "{:9.4g}".format}
        return prefix + np.array2string(value, prefix=prefix, formatter=formatter, **layout)
    return prefix + (f"{value:.10g}" if isinstance(value, float) else f"{value!r:.300}")
