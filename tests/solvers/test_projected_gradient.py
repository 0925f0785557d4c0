import numpy as np
import pytest

import prec
from prec_plugins.constraints.condition import ConditionNumber
from prec_plugins.constraints.l1_ball import L1Ball
from prec_plugins.constraints.none import Unconstrained
from prec_plugins.constraints.spectral import Spectral
from prec_plugins.penalties.l1 import L1
from prec_plugins.penalties.mcp import MCP
from prec_plugins.penalties.scad import SCAD
from prec_plugins.solvers.projected_gradient import ProjectedGradient
from small_problems import gappy_correlation, optimum

DEFINITE = gappy_correlation(6, 40, 1.0, 0)
INDEFINITE = gappy_correlation(8, 16, 0.5, 1)
TRIANGLE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


def residual(problem, solution):
    return prec.certify(problem, solution.precision, solution.multiplier).residual


def assert_usable(problem, solution):
    np.testing.assert_array_equal(solution.precision, solution.precision.T)
    assert np.linalg.eigvalsh(solution.precision)[0] > 0
    assert problem.constraint.contains(solution.precision)


@pytest.mark.parametrize("step", [None, 0.05])
@pytest.mark.parametrize(
    ("covariance", "lam", "constraint"),
    [
        (DEFINITE, 0.1, Unconstrained()),
        (DEFINITE, 0.1, Spectral(50.0)),
        (DEFINITE, 0.1, ConditionNumber(100.0)),
        (INDEFINITE, 0.4, Spectral(50.0)),
        # Two soft thresholds in a row are one, so with this ball the heuristic is exact.
        (INDEFINITE, 0.1, L1Ball(12.0)),
    ],
)
def test_agrees_with_cvxpy_where_it_is_exact(covariance, lam, constraint, step):
    problem = prec.Problem(covariance, lam, L1(), constraint, tol=1e-8, max_iter=50_000)
    solution = ProjectedGradient(step).solve(problem)
    assert solution.message is None
    assert residual(problem, solution) <= 1e-8
    np.testing.assert_allclose(solution.precision, optimum(covariance, lam, constraint), atol=1e-5)


def test_the_multiplier_certifies_a_dense_solution_on_the_bound():
    problem = prec.Problem(TRIANGLE, 0.1, L1(), Spectral(5.0), tol=1e-8)
    solution = ProjectedGradient().solve(problem)
    assert residual(problem, solution) <= 1e-8
    np.testing.assert_allclose(solution.precision[0], [2.0370, -1.4815, 1.4815], atol=1e-4)


def test_a_fixed_point_that_is_not_optimal_is_reported_and_nearer_for_smaller_steps():
    problem = prec.Problem(INDEFINITE, 0.15, L1(), Spectral(2.0), tol=1e-6)
    best = optimum(INDEFINITE, 0.15, problem.constraint)
    errors = []
    for step in (None, 0.1, 0.02):
        solution = ProjectedGradient(step).solve(problem)
        assert "not optimal" in solution.message
        assert residual(problem, solution) > 1e-6
        assert (solution.precision == 0).any()
        assert_usable(problem, solution)
        errors.append(np.abs(solution.precision - best).max())
    assert errors[2] < errors[1] / 2


@pytest.mark.parametrize("penalty", [MCP(), SCAD()])
def test_concave_penalties_reach_a_stationary_point(penalty):
    problem = prec.Problem(DEFINITE, 0.15, penalty, Spectral(50.0), tol=1e-8)
    assert residual(problem, ProjectedGradient().solve(problem)) <= 1e-8


@pytest.mark.parametrize("step", [0.5, 3.0, 1e6, 1e300])
def test_a_step_that_is_too_long_is_reported(step):
    problem = prec.Problem(DEFINITE, 0.05, L1(), Spectral(50.0))
    solution = ProjectedGradient(step).solve(problem)
    assert "diverged" in solution.message
    assert_usable(problem, solution)


@pytest.mark.parametrize("constraint", [Spectral(0.5), L1Ball(9.0), ConditionNumber(2.0)])
def test_a_short_run_is_usable_and_keeps_forced_zeros(constraint):
    weights = np.ones((8, 8))
    weights[0, 1] = weights[1, 0] = np.inf
    problem = prec.Problem(INDEFINITE, 0.05, L1(), constraint, weights, tol=1e-10, max_iter=2)
    solution = ProjectedGradient().solve(problem)
    assert "after 2 iterations" in solution.message
    assert solution.precision[0, 1] == 0
    assert_usable(problem, solution)


@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_backtracking_is_free_of_units(factor):
    plain, scaled = (
        ProjectedGradient().solve(
            prec.Problem(f * DEFINITE, f * 0.1, L1(), Unconstrained(), tol=1e-8)
        )
        for f in (1.0, factor)
    )
    np.testing.assert_allclose(factor * scaled.precision, plain.precision, atol=1e-6)


def test_a_warm_start_is_used():
    problem = prec.Problem(DEFINITE, 0.1, L1(), Unconstrained())
    cold = ProjectedGradient().solve(problem)
    assert len(ProjectedGradient().solve(problem, cold).history) < len(cold.history) / 3


def test_a_problem_without_a_minimum_is_detected():
    with pytest.raises(prec.UnboundedError):
        ProjectedGradient().solve(prec.Problem(TRIANGLE, 0.1, L1(), Unconstrained()))


@pytest.mark.parametrize("step", [0, -1, np.inf, "small"])
def test_a_bad_step_is_refused(step):
    with pytest.raises(prec.InputError, match="'step'"):
        ProjectedGradient(step)
