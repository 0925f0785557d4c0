"""The pieces from which the proximal maps are made. All keep the precision of `x`."""

import numpy as np

from prec import Array, Level


def operands(x: Array, lam: Level) -> tuple[Array, Array]:
    """`x` and `lam` as arrays of `x`'s floating type, so that a level cannot widen a result."""
    x = np.asarray(x)
    if x.dtype.kind != "f":
        x = x.astype(np.float64)
    return x, np.asarray(lam, dtype=x.dtype)


def soft_threshold(x: Array, level: Level) -> Array:
    """`x` moved towards zero by `level`, and no further than zero. A new array."""
    result = np.asarray(np.clip(x, -level, level))
    return np.subtract(x, result, out=result)


def firm_threshold(x: Array, level: Level, gain: float) -> Array:
    """`gain` times the soft threshold, but never larger than `x`. A new array."""
    magnitude = np.abs(x)
    result = soft_threshold(x, level)
    result *= gain
    np.minimum(result, magnitude, out=result)
    return np.maximum(result, -magnitude, out=result)
