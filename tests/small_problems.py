"""Small random inputs, and the built-in constraints written out again for cvxpy."""

import warnings

import cvxpy as cp
import numpy as np

import prec
from prec_plugins.constraints.condition import ConditionNumber
from prec_plugins.constraints.l1_ball import L1Ball
from prec_plugins.constraints.spectral import Spectral


def symmetric(size, seed):
    matrix = np.random.default_rng(seed).standard_normal((size, size))
    return (matrix + matrix.T) / 2


def gappy_correlation(size, samples, observed, seed):
    """AR1(0.6) data with entries missing at random, corrected and scaled to correlations."""
    rng = np.random.default_rng(seed)
    truth = 0.6 ** np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    data = rng.standard_normal((samples, size)) @ np.linalg.cholesky(truth).T
    data *= rng.random(data.shape) < observed
    data /= np.linalg.norm(data, axis=0)
    matrix = data.T @ data / observed
    np.fill_diagonal(matrix, 1.0)
    return matrix


def allowed(constraint, x):
    identity = np.eye(x.shape[0])
    if isinstance(constraint, prec.Intersection):
        return [part for member in constraint.members for part in allowed(member, x)]
    if isinstance(constraint, Spectral):
        return [x << constraint.radius * identity, x >> -constraint.radius * identity]
    if isinstance(constraint, L1Ball):
        return [cp.sum(cp.abs(x)) <= constraint.radius]
    if isinstance(constraint, ConditionNumber):
        floor = cp.Variable(nonneg=True)
        return [x >> floor * identity, x << constraint.kappa * floor * identity]
    return []


def minimise(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    with warnings.catch_warnings():
        # The tolerances are at the limit of what the solver reaches. The comparisons are looser.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(cp.SCS, eps=1e-10, max_iters=50_000)
    assert problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
    return problem.value


def optimum(covariance, lam, constraint):
    """The ℓ1-penalised precision matrix."""
    theta = cp.Variable(covariance.shape, symmetric=True)
    penalty = lam * cp.sum(cp.abs(cp.multiply(1 - np.eye(len(covariance)), theta)))
    minimise(cp.trace(covariance @ theta) - cp.log_det(theta) + penalty, allowed(constraint, theta))
    return theta.value
