"""Finding out that a problem has no minimum, where a solver might not notice."""

import numpy as np

from prec.estimation.linalg import is_positive_definite
from prec.interfaces.arrays import Array
from prec.interfaces.errors import UnboundedError
from prec.interfaces.penalty import LinearPenalty
from prec.interfaces.problem import NO_MINIMUM, Problem


def check_before(problem: Problem) -> None:
    """Try the directions in which Γ is not positive, unless ℓ1 is there to hold them back.

    A solver could stop at a local minimum, or so far out that the gradient has all but vanished.
    """
    if np.isfinite(problem.constraint.max_eigenvalue):
        return
    directions: list[Array] = []
    if (lacking := np.diagonal(problem.covariance) <= 0).any():
        directions.append(np.diag(lacking.astype(np.float64)))
    if problem.lam == 0 or not isinstance(problem.penalty, LinearPenalty):
        correlation = problem.covariance / np.outer(problem.scale, problem.scale)
        if not is_positive_definite(correlation, -1e-12):
            for matrix, scale in ((correlation, problem.scale[:, None]), (problem.covariance, 1.0)):
                values, vectors = np.linalg.eigh(matrix)
                down = vectors[:, values <= 1e-12 * np.abs(values).max()] / scale
                directions.append(down @ down.T)
    for direction in directions:
        problem.check_ray(direction)


def check_after(problem: Problem, precision: Array, covariance: Array) -> None:
    """Look twice at a very large answer, whose gradient may be small only because it is far out.

    A minimum exists if some positive definite matrix meets the optimality conditions exactly.
    """
    if np.abs(precision * np.outer(problem.scale, problem.scale)).max() * problem.tol < 0.01:
        return
    slopes = problem.slopes(precision)
    exact = problem.covariance + np.clip(covariance - problem.covariance, -slopes, slopes)
    if not is_positive_definite(exact / np.outer(problem.scale, problem.scale), -1e-12):
        raise UnboundedError(NO_MINIMUM.format(lam=problem.lam))
