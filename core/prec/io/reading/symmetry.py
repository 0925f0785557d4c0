"""Making a matrix symmetric that was meant to be."""

import re
from collections.abc import Sequence

import numpy as np

from prec.interfaces.arrays import Array, Mask
from prec.interfaces.errors import InputError
from prec.io.reading.cells import plain
from prec.io.reading.matrices import Labelled
from prec.io.reading.names import quoted

# Relative to the diagonal: what single precision leaves, and two decimals of a correlation.
_NOISE = 1e-6
_COARSEST = 0.0101
_JUDGED_ROWS = 40


def mirrored(matrix: Labelled, names: Sequence[str]) -> Array:
    """The values, with each gap filled from across the diagonal."""
    values = np.where(np.isnan(matrix.values), matrix.values.T, matrix.values)
    gaps = np.isnan(values) & ~np.eye(len(values), dtype=bool)
    if gaps.any():
        row, column = np.argwhere(np.tril(gaps))[0]
        raise InputError(
            f"The matrix has no value for {quoted(names[row])} with {quoted(names[column])}, at "
            f"{matrix.place(row, column)} or across the diagonal. Fill it in, or leave out one of "
            "the two with --exclude."
        )
    if np.sum(np.isnan(matrix.values)) > np.sum(np.isnan(values)):
        matrix.grid.source.notes.append("filled in from one triangle")
    return values


def symmetric(matrix: Labelled, values: Array, names: Sequence[str], scale: Array) -> Array:
    """The mean of the matrix and its transpose, if they differ by no more than rounding."""
    differing = values != values.T
    if not differing.any():
        return values
    with np.errstate(all="ignore"):
        gap = np.where(differing, np.abs(values - values.T), 0)
        real: Mask = (gap > _NOISE * scale) | np.isinf(gap)
        if real.any():
            lower = np.tri(len(values), k=-1, dtype=bool)
            unit = np.where(lower, *(_last_digit(matrix, values, side) for side in (True, False)))
            allowed = np.minimum((unit + unit.T) / 2 * (1 + 1e-6), _COARSEST * scale)
            real &= ~(gap <= allowed) | np.isinf(gap)
        badness = np.where(real, np.nan_to_num(gap / scale, nan=np.inf), -1)
    if real.any():
        row, column = divmod(int(badness.argmax()), len(values))
        halved = not np.tril(values, -1).any() or not np.triu(values, 1).any()
        raise InputError(
            f"The matrix is not symmetric. The worst pair is {quoted(names[row])} and "
            f"{quoted(names[column])}: {values[row, column]:.10g} at {matrix.place(row, column)}, "
            f"but {values[column, row]:.10g} across the diagonal. "
            + ("To give one triangle, leave the other empty, not 0." if halved else "Correct one.")
        )
    matrix.grid.source.notes.append("differences of rounding across the diagonal averaged")
    return np.where(differing, values / 2 + values.T / 2, values)


def _last_digit(matrix: Labelled, values: Array, lower: bool) -> Array:
    """The worth of the last digit that one triangle's writer kept, at each value's size.

    It is judged over the triangle, because writers drop trailing zeros: among numbers of four
    decimals, 0.5 means 0.5000.
    """
    places, digits = -300, 1
    for row in np.unique(np.linspace(0, len(values) - 1, _JUDGED_ROWS).astype(int)):
        written = matrix.written(row)
        for text in written[:row] if lower else written[row + 1 :]:
            mantissa, _, exponent = plain(text).lower().partition("e")
            if figures := re.sub(r"\D", "", mantissa):
                mark = matrix.grid.mark if (matrix.grid.mark or ".") in mantissa else "."
                fraction = re.sub(r"\D", "", mantissa.partition(mark or ".")[2])
                power = int(exponent) if re.fullmatch(r"[+-]?\d{1,3}", exponent) else 0
                places = max(places, len(fraction) - power + 2 * text.endswith("%"))
                digits = max(digits, len(figures.lstrip("0")))
    size = np.floor(np.log10(np.abs(values)))
    return np.asarray(10.0 ** np.maximum(-places, size - digits + 1))
