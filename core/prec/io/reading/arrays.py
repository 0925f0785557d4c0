"""Reading the vector or matrix that a component's option names."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from prec.interfaces.arrays import Array
from prec.interfaces.errors import InputError
from prec.io.reading.formats import open_table
from prec.io.reading.matrices import Labelled, as_square, positions, read_labelled
from prec.io.reading.names import key
from prec.io.reading.options import DEFAULTS
from prec.io.reading.records import pass_on_warnings


def read_array(source: str | Path, names: Sequence[str] | None = None) -> Array:
    """Read a vector (one row or one column) or a matrix, in the order of `names` if labelled."""
    file, found = open_table(source, DEFAULTS)
    matrix = read_labelled(file, found, DEFAULTS, square=False)
    count, width = matrix.values.shape
    if count == width > 1:
        matrix, labels = as_square(matrix)
        values = _complete(matrix, may_be_triangle=True)
        if labels and names is not None:
            order = positions(file, labels, count, names)
            values = values[np.ix_(order, order)]
    elif 1 in (count, width):
        values = _complete(matrix).ravel()
        labels = matrix.row_labels if width == 1 else matrix.column_labels
        if labels and names is not None:
            values = values[positions(file, labels, len(values), names)]
    else:
        values = _complete(matrix)
        known = set(map(key, names or ()))
        for axis, labels in enumerate((matrix.row_labels, matrix.column_labels)):
            if labels and names and not known.isdisjoint(map(key, labels)):
                values = values.take(positions(file, labels, len(labels), names), axis=axis)
    pass_on_warnings(file)
    return values


def _complete(matrix: Labelled, may_be_triangle: bool = False) -> Array:
    values = matrix.values
    gaps = np.isnan(values)
    if may_be_triangle:
        upper = ~np.tri(len(values), dtype=bool)
        if np.array_equal(gaps, upper) or np.array_equal(gaps, upper.T):
            return np.where(gaps, values.T, values)
    if gaps.any():
        row, column = np.argwhere(gaps)[0]
        raise InputError(f"The value at {matrix.place(row, column)} is missing. Fill it in.")
    return values
