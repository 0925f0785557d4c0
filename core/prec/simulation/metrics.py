"""How far an estimated precision matrix is from the truth."""

import numpy as np
from scipy.sparse import issparse

from prec.interfaces.arrays import Array, Matrix, dense
from prec.interfaces.errors import InputError


def evaluate(estimate: Matrix, truth: Matrix) -> dict[str, float]:
    """Compare two precision matrices, dense or sparse. An edge is a nonzero off the diagonal.

    Returns:
        `frobenius`, `spectral` and `nuclear`: that norm of the error over that norm of the truth.
        `fpr_plus_fnr`: the share of absent edges found plus the share of true edges missed; a
        share of nothing is 0. `f1`: the F1 score of the edges, which is 1 if both have none.
    """
    estimate, truth = _square(estimate, "estimate"), _square(truth, "truth")
    if estimate.shape != truth.shape:
        raise InputError(
            f"The estimate has {len(estimate)} variables and the truth has {len(truth)}. Compare "
            "matrices of the same variables."
        )
    if not truth.any():
        raise InputError("The truth is all zeros, so it is not a precision matrix.")
    error, size = _singular_values(estimate - truth), _singular_values(truth)
    pairs = ~np.tri(len(truth), dtype=bool)
    found, real = (((matrix != 0) | (matrix.T != 0))[pairs] for matrix in (estimate, truth))
    hits, false, missed = np.sum(found & real), np.sum(found & ~real), np.sum(~found & real)
    return {
        "frobenius": float(np.linalg.norm(error) / np.linalg.norm(size)),
        "spectral": float(error.max() / size.max()),
        "nuclear": float(error.sum() / size.sum()),
        "fpr_plus_fnr": float(false / max(np.sum(~real), 1) + missed / max(np.sum(real), 1)),
        "f1": float(2 * hits / (2 * hits + false + missed)) if false + missed else 1.0,
    }


def _square(given: Matrix, name: str) -> Array:
    try:
        matrix = np.asarray(dense(given) if issparse(given) else given, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise InputError(
            f"The {name} must be a square matrix of finite numbers, such as the `precision` of a "
            "fit or of a simulation."
        )
    return matrix


def _singular_values(matrix: Array) -> Array:
    symmetric = np.array_equal(matrix, matrix.T)
    return np.asarray(np.linalg.svd(matrix, compute_uv=False, hermitian=symmetric), np.float64)
