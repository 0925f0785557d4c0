"""The checks of a repair."""

import numpy as np

from prec.interfaces.arrays import Array
from prec.interfaces.corrector import CovarianceRepair
from prec.testing._evidence import Checks, called, close, require
from prec.testing._examples import SIZE, chain, fit_matrix, indefinite, require_converged


def gives_a_semidefinite_matrix(repair: CovarianceRepair) -> None:
    for matrix in _matrices():
        result = called(repair.repair, matrix)
        symmetric = np.isfinite(result).all() and close(result, result.T)
        require(symmetric, "The result is not finite and symmetric.", matrix=matrix, result=result)
        smallest = np.linalg.eigvalsh(result)[0]
        require(
            smallest >= -1e-8 * np.abs(matrix).max(),
            "The result has a negative eigenvalue.",
            matrix=matrix,
            result=result,
            eigenvalue=smallest,
        )


def stays_near_its_input(repair: CovarianceRepair) -> None:
    """A ridge of |λ_min| repairs any matrix, so no entry need move much further than that."""
    for matrix in _matrices():
        result = called(repair.repair, matrix)
        needed = max(-np.linalg.eigvalsh(matrix)[0], 0.0)
        moved = np.abs(result - matrix).max()
        require(
            moved <= 3 * needed + 0.1 * np.abs(matrix).max(),
            "An entry moves much further than a repair needs.",
            matrix=matrix,
            result=result,
            largest_move=moved,
            move_that_is_enough=needed,
        )


def works_in_a_fit(repair: CovarianceRepair) -> None:
    require_converged(fit_matrix(indefinite(), lam=0.2, repair=repair))


def _matrices() -> list[Array]:
    """Definite, singular, barely and very indefinite, and with unequal variances."""
    values, vectors = np.linalg.eigh(chain())
    singular = chain() - values[0] * np.outer(vectors[:, 0], vectors[:, 0])
    barely = singular - 0.01 * np.eye(SIZE)
    units = np.linspace(1, 12, SIZE)
    return [indefinite(), chain(), singular, barely, indefinite() * np.outer(units, units)]


CHECKS: Checks = {
    CovarianceRepair: (gives_a_semidefinite_matrix, stays_near_its_input, works_in_a_fit)
}
