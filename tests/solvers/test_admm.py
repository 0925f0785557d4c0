"""The ADMM solvers against the paper's Algorithm 1, and against each other."""

import itertools

import numpy as np
import pytest

import prec
from small_problems import gappy_correlation

LAM, RADIUS, RHO = 0.15, 2.5, 4.0
MATRIX = gappy_correlation(8, 12, 0.6, seed=1)
PLAIN = f"admm:rho={RHO},relaxation=1,memory=0"


def soft(x, level):
    return np.sign(x) * np.maximum(np.abs(x) - level, 0)


PROXES = {
    "l1": lambda x: soft(x, LAM / RHO),
    "mcp:a=3": lambda x: np.where(np.abs(x) > 3 * LAM, x, soft(x, LAM / RHO) / (1 - 1 / (3 * RHO))),
}


def algorithm_1(prox):
    """Yields V and Θ for k = 1, 2, …, from Θ = I and Λ = 0."""
    theta, dual = np.eye(len(MATRIX)), np.zeros_like(MATRIX)
    while True:
        point = (RHO * theta + dual) / RHO
        v = np.where(np.eye(len(MATRIX)), point, prox(point))
        values, vectors = np.linalg.eigh((RHO * v - MATRIX - dual) / RHO)
        spectrum = np.minimum((values + np.sqrt(values**2 + 4 / RHO)) / 2, RADIUS)
        theta = vectors @ np.diag(spectrum) @ vectors.T
        dual = dual + RHO * (theta - v)
        yield v, theta


def solve(spec, penalty="l1", **options):
    parts = prec.create("penalty", penalty), prec.create("constraint", f"spectral:radius={RADIUS}")
    return prec.create("solver", spec).solve(prec.Problem(MATRIX, LAM, *parts, **options))


def inside(matrix):
    return matrix * min(1, RADIUS / np.linalg.norm(matrix, 2))


@pytest.mark.parametrize("penalty", PROXES)
def test_the_plain_options_give_the_papers_iterates(penalty):
    # V¹ is the start itself, so round k ends with the V that follows Θ^k.
    iterates = itertools.islice(algorithm_1(PROXES[penalty]), 1, 40)
    for rounds, (v, _) in enumerate(iterates, start=1):
        solution = solve(f"{PLAIN},step_tol=1e-30", penalty, max_iter=rounds)
        np.testing.assert_allclose(prec.dense(solution.precision), inside(v), atol=1e-10)
    assert solution.multiplier is not None


def test_step_tol_stops_where_the_papers_rule_does():
    thetas = itertools.chain([np.eye(8)], (theta for _, theta in algorithm_1(PROXES["l1"])))
    changes = (np.linalg.norm(b - a) / np.linalg.norm(a) for a, b in itertools.pairwise(thetas))
    expected = next(k for k, change in enumerate(changes, start=1) if change < 5e-5)
    assert len(solve(f"{PLAIN},step_tol=5e-5").history) == expected


def test_an_early_stop_is_not_called_converged():
    with pytest.warns(prec.ConvergenceWarning, match="step_tol"):
        fit = prec.fit_covariance(MATRIX, lam=LAM, radius=RADIUS, solver=f"{PLAIN},step_tol=0.01")
    assert not fit.converged


def test_tuning_takes_far_fewer_iterations_than_the_papers_rho():
    tuned, plain = solve("admm"), solve("admm:rho=24,relaxation=1,memory=0")
    assert len(tuned.history) < len(plain.history) / 5


@pytest.mark.parametrize("constraint", ["spectral:radius=3", "spectral:radius=500", "none"])
@pytest.mark.parametrize("size", [20, 105])
def test_two_and_three_blocks_agree(constraint, size):
    matrix = gappy_correlation(size, 60, 0.8, seed=size)
    two, three = (
        prec.fit_covariance(matrix, lam=0.2, constraint=constraint, solver=solver, tol=1e-8)
        for solver in ("admm", "admm-general")
    )
    assert two.bound_active == three.bound_active
    np.testing.assert_allclose(two.precision, three.precision, atol=1e-6)


@pytest.mark.parametrize("option", ["rho=0", "relaxation=2", "memory=-1", "step_tol=0"])
def test_bad_options_are_named(option):
    with pytest.raises(prec.InputError, match=option.partition("=")[0]):
        prec.create("solver", f"admm:{option}")
