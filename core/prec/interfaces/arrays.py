"""Names for the kinds of array that components exchange."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Array: TypeAlias = NDArray[np.float64]
Index: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Level: TypeAlias = float | Array
Sparse: TypeAlias = "csr_array[np.float64, tuple[int, int]]"
Matrix: TypeAlias = "Array | Sparse"


def dense(matrix: Matrix) -> Array:
    """The matrix as an ndarray, without a copy if it is one already."""
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def sparse(matrix: Matrix) -> Sparse:
    """The matrix in compressed rows, without a copy if it is so already."""
    return csr_array(matrix)


def read_only(values: Array) -> Array:
    """A view that cannot be written to."""
    view = np.asarray(values, dtype=np.float64)
    if not view.flags.writeable:
        return view
    view = view.view()
    view.flags.writeable = False
    return view
