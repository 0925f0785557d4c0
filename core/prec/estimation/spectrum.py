"""How far Γ is from being positive definite."""

import numpy as np

from prec.estimation.gamma import Gamma
from prec.estimation.linalg import is_positive_definite
from prec.interfaces.arrays import Array

ROUNDING = 1e-9
_EXACT_UP_TO = 200
_SAMPLED = 1000
_STEPS = 16


def smallest_eigenvalue(gamma: Gamma) -> float:
    """The smallest eigenvalue on the correlation scale, with unknown pairs taken as 0.

    For a large indefinite Γ it is an estimate from above. A Γ in tiles is judged by its leading
    variables, so only a negative value is conclusive.
    """
    variables = np.arange(gamma.size if gamma.is_whole else _SAMPLED)
    matrix = gamma.block(variables)
    deviations = np.sqrt(np.abs(gamma.variances[variables]))
    deviations[deviations == 0] = 1.0
    if not (deviations == 1).all():
        matrix = matrix / np.outer(deviations, deviations)
    if np.isnan(matrix.sum()):
        matrix = np.nan_to_num(matrix)
    if len(matrix) > _EXACT_UP_TO:
        if (estimate := _lanczos(matrix)) < -1e-3:
            return estimate
        if is_positive_definite(matrix, ROUNDING) and not is_positive_definite(matrix, -ROUNDING):
            return 0.0
    smallest = float(np.linalg.eigvalsh(matrix)[0])
    return 0.0 if abs(smallest) < ROUNDING else smallest


def _lanczos(matrix: Array) -> float:
    basis, images = np.zeros((2, _STEPS, len(matrix)))
    vector = np.random.default_rng(0).standard_normal(len(matrix))
    for k in range(_STEPS):
        length = np.linalg.norm(vector)
        if length < 1e-8:
            break
        basis[k] = vector / length
        vector = images[k] = matrix @ basis[k]
        for _ in range(2):
            vector = vector - (basis @ vector) @ basis
    return float(np.linalg.eigvalsh(basis @ images.T)[0])
