"""Whether a symmetric matrix's spectral norm is below a bound, by the cheapest test that tells."""

import math
from typing import cast

import numpy as np

from prec import Array, Matrix, dense

_SMALL = 500
_REWEIGHTINGS = 8
_FIRST_CHECK = 32
_MOST_STEPS = 4096
_RISK = 1e-16


def norm_is_below(matrix: Matrix, bound: float) -> bool:
    """Whether ‖matrix‖₂ < bound. Only a small or a close case is made dense."""
    verdict = _by_discs(matrix, bound)
    if verdict is None and matrix.shape[0] > _SMALL and matrix.size < matrix.shape[0] ** 3 / 1e4:
        verdict = _by_lanczos(matrix, bound)
    return _by_cholesky(matrix, bound) if verdict is None else verdict


def _by_discs(matrix: Matrix, bound: float) -> bool | None:
    """Gershgorin's bound for D⁻¹AD, with D improved by the power method on |A|."""
    magnitudes = cast("Matrix", abs(matrix))
    if not magnitudes.max() < bound:
        return False
    weights = np.ones(matrix.shape[0])
    for _ in range(_REWEIGHTINGS):
        sums = np.asarray(magnitudes @ weights, dtype=np.float64) / bound
        if (sums < weights).all():
            return True
        weights = sums / sums.max() + 1e-6
    return None


def _by_lanczos(matrix: Matrix, bound: float) -> bool | None:
    """Lanczos steps, until a Ritz value passes the bound or all are safely short of it.

    A Ritz value never exceeds the norm, but a small residual does not show that it is the extreme
    one. The margin is therefore the a priori one of Kuczyński and Woźniakowski: after k steps from
    a random vector, an end of the spectrum is missed by more than ε of its width with probability
    at most 1.648 √m exp(−√ε (2k − 1)), whatever the matrix.
    """
    from scipy.linalg import eigvalsh_tridiagonal

    size = matrix.shape[0]
    # Beyond size/6 dense products, a factorisation is cheaper.
    steps = min(size // 6 if isinstance(matrix, np.ndarray) else size, _MOST_STEPS)
    exponent = math.log(2 * 1.648 * math.sqrt(size) / _RISK)
    vector = np.random.default_rng(0).standard_normal(size)
    vector /= np.linalg.norm(vector)
    previous, beta = np.zeros(size), 0.0
    alphas, betas = np.empty(steps), np.empty(steps)
    check = _FIRST_CHECK
    for k in range(1, steps + 1):
        image = matrix @ vector / bound - beta * previous
        alphas[k - 1] = vector @ image
        image -= alphas[k - 1] * vector
        betas[k - 1] = beta = float(np.linalg.norm(image))
        # In an invariant subspace the Ritz values are exact, and further steps cannot raise them.
        exhausted = beta == 0
        if k in (check, steps) or exhausted:
            check += check // 2
            ritz = np.abs(eigvalsh_tridiagonal(alphas[:k], betas[: k - 1])).max()
            if ritz > 1 + 1e-9:
                return False
            if ritz < 1 - 2 * (exponent / (2 * (steps if exhausted else k) - 1)) ** 2:
                return True
        if exhausted:
            break
        previous, vector = vector, image / beta
    return None


def _by_cholesky(matrix: Matrix, bound: float) -> bool:
    """The exact test, on each connected block alone if the matrix is large and sparse."""
    if isinstance(matrix, np.ndarray) or matrix.shape[0] <= _SMALL:
        return _both_definite(dense(matrix), bound)
    from scipy.sparse.csgraph import connected_components

    matrix = matrix.tocsr()
    _, labels = connected_components(matrix, directed=False)
    sums: Array = np.asarray(abs(matrix).sum(axis=1))
    near = np.unique(labels[sums >= bound])
    blocks = (np.flatnonzero(labels == label) for label in near)
    return all(_both_definite(dense(matrix[block][:, block]), bound) for block in blocks)


def _both_definite(matrix: Array, bound: float) -> bool:
    """Whether bound·I − A and bound·I + A are positive definite."""
    from scipy.linalg import cho_factor

    shifted = np.empty((len(matrix), len(matrix)))
    for sign in (-1.0, 1.0):
        np.multiply(matrix, sign, out=shifted)
        shifted.flat[:: len(shifted) + 1] += bound
        try:
            cho_factor(shifted.T, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            return False
    return True
