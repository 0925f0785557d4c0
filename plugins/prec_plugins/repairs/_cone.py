"""The cone of semidefinite matrices."""

import numpy as np

from prec import Array, InputError


def positive_part(matrix: Array) -> Array:
    """The matrix with its negative eigenvalues set to zero, formed as a Gram matrix."""
    # numpy's eigh would do single-precision work in double precision.
    from scipy.linalg import eigh

    values, vectors = eigh(matrix, driver="evd", check_finite=False)
    positive = values > 0
    factor = vectors[:, positive] * np.sqrt(values[positive])
    return np.asarray(factor @ factor.T)


def is_semidefinite(matrix: Array) -> bool:
    """Whether the matrix is semidefinite up to rounding, whatever the units of its variables."""
    if not np.isfinite(matrix).all():
        raise InputError(
            "A matrix with NaN or infinite entries cannot be repaired. Fill them in, or leave out "
            "their variables."
        )
    variances = np.diagonal(matrix)
    if (variances < 0).any() or matrix[variances == 0].any():
        return False
    scale = np.sqrt(np.where(variances > 0, variances, 1.0))
    values = np.linalg.eigvalsh(matrix / scale / scale[:, None])
    return bool(values[0] >= -(len(matrix) + 8) * np.finfo(float).eps * values[-1])
