import attrs
import cvxpy as cp
import numpy as np
import pytest

import prec
from prec_plugins.constraints.none import Unconstrained
from prec_plugins.penalties.l1 import L1
from prec_plugins.penalties.mcp import MCP
from prec_plugins.solvers.nodewise import Nodewise
from small_problems import gappy_correlation, minimise

DEFINITE = gappy_correlation(6, 40, 1.0, 0)
INDEFINITE = gappy_correlation(120, 80, 0.5, 0)
TRIANGLE = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])


def problem(covariance, lam, **options):
    return prec.Problem(covariance, lam, L1(), Unconstrained(), **{"tol": 1e-9, **options})


def by_cvxpy(covariance, levels, radii):
    size = len(covariance)
    levels, radii = np.broadcast_to(levels, (size, size)), np.broadcast_to(radii, size)
    rows = np.eye(size)
    for j in range(size):
        others = np.flatnonzero((np.arange(size) != j) & np.isfinite(levels[j]))
        beta, target = cp.Variable(len(others)), covariance[j, others]
        fit = cp.quad_form(beta, cp.psd_wrap(covariance[np.ix_(others, others)])) / 2
        bounds = [cp.norm1(beta) <= radii[j]] if np.isfinite(radii[j]) else []
        minimise(fit - target @ beta + levels[j, others] @ cp.abs(beta), bounds)
        rows[j, others] = -beta.value
        rows[j] /= covariance[j, j] - target @ beta.value
    return (rows + rows.T) / 2


def fixed_point_error(covariance, lam, beta, radius):
    """How far a unit proximal gradient step moves the coefficients, by bisection."""
    point = beta - (beta @ covariance - covariance)
    np.fill_diagonal(point, 0)
    low, high = np.full(len(beta), lam), np.abs(point).max(axis=1) + lam
    for _ in range(60):
        middle = (low + high) / 2
        outside = np.maximum(np.abs(point) - middle[:, None], 0).sum(axis=1) > radius
        low, high = np.where(outside, middle, low), np.where(outside, high, middle)
    return np.abs(np.sign(point) * np.maximum(np.abs(point) - high[:, None], 0) - beta).max()


@pytest.mark.parametrize("radius", [None, 10.0, 0.4, 0, np.array([0, 0.1, 0.3, 0.5, 1, 5])])
@pytest.mark.parametrize("units", [np.ones(6), np.array([1, 5, 0.5, 2, 0.3, 1])])
def test_convex_regressions_agree_with_cvxpy(radius, units):
    covariance = DEFINITE * np.outer(units, units)
    solver, task = Nodewise(radius), problem(covariance, 0.05)
    solution = solver.solve(task)
    expected = by_cvxpy(covariance, 0.05, np.inf if radius is None else radius)
    np.testing.assert_allclose(solution.precision, expected, atol=1e-6)
    np.testing.assert_array_equal(solution.precision, solution.precision.T)
    assert solver.residual(task, solution) <= 1e-9
    assert solution.message is None


def test_weights_free_and_forbid_entries():
    weights = np.random.default_rng(0).uniform(0.2, 1, (6, 6))
    weights += weights.T
    weights[0, 1] = weights[1, 0] = np.inf
    weights[0, 5] = weights[5, 0] = 0
    start = Nodewise(0.7).solve(problem(DEFINITE, 0.1))
    precision = Nodewise(0.7).solve(problem(DEFINITE, 0.1, weights=weights), start).precision
    np.testing.assert_allclose(precision, by_cvxpy(DEFINITE, 0.1 * weights, 0.7), atol=1e-6)
    assert precision[0, 1] == 0


def test_without_a_penalty_the_estimate_is_the_inverse():
    solution = Nodewise().solve(problem(DEFINITE, 0.0))
    np.testing.assert_allclose(solution.precision, np.linalg.inv(DEFINITE), atol=1e-6)


def test_one_variable():
    np.testing.assert_allclose(Nodewise().solve(problem(np.array([[4.0]]), 0.1)).precision, 0.25)


@pytest.mark.parametrize("radius", [None, 0.5, 1.0])
@pytest.mark.parametrize("lam", [0.02, 0.3])
def test_indefinite_regressions_reach_stationary_points(radius, lam):
    solver, task = Nodewise(radius), problem(INDEFINITE, lam)
    solution = solver.solve(task)
    beta, radii = solution.state.beta, solution.state.radii
    assert solver.residual(task, solution) <= 1e-9
    assert fixed_point_error(INDEFINITE, lam, beta, radii) <= 1e-8
    assert (np.abs(beta).sum(axis=1) <= radii * (1 + 1e-12)).all()
    assert len(solution.history) < 40


def test_the_default_radius_leaves_a_tenth_of_each_variance():
    precision = Nodewise().solve(problem(TRIANGLE, 0.01)).precision
    np.testing.assert_allclose(np.diagonal(precision), 10)


def test_the_default_radius_ignores_a_trace_of_indefiniteness():
    singular = gappy_correlation(20, 10, 1.0, 0)
    exact, rounded = (Nodewise().solve(problem(c, 0.05)) for c in (singular, singular.round(7)))
    np.testing.assert_allclose(rounded.precision, exact.precision, atol=1e-3)


def test_the_residual_is_recomputed_from_the_coefficients():
    solver, task = Nodewise(0.4), problem(DEFINITE, 0.05)
    solution = solver.solve(task)
    for factor in (0, 0.99, 1.01, np.nan):
        state = attrs.evolve(solution.state, beta=factor * solution.state.beta)
        assert solver.residual(task, attrs.evolve(solution, state=state)) > 1e-3
    assert solver.residual(problem(DEFINITE, 0.5), solution) > 1e-3
    assert solver.residual(task, prec.Solution(solution.precision)) == np.inf


def test_a_warm_start_is_used_and_made_feasible():
    task = problem(INDEFINITE, 0.3)
    solution = Nodewise(1.0).solve(task)
    assert len(Nodewise(1.0).solve(task, solution).history) == 1
    assert Nodewise(0.2).residual(task, Nodewise(0.2).solve(task, solution)) <= 1e-9


def test_running_out_of_rounds_is_reported():
    solver, task = Nodewise(), problem(INDEFINITE, 0.1, max_iter=1)
    solution = solver.solve(task)
    assert "still moving" in solution.message
    assert solver.residual(task, solution) > 1e-9


@pytest.mark.parametrize(
    "covariance", [TRIANGLE, np.ones((2, 2)), np.diag([1, -0.2]), np.diag([1, 0.0])]
)
def test_no_residual_variance_is_reported_and_gives_finite_numbers(covariance):
    with pytest.warns(prec.PrecWarning, match="no positive residual variance"):
        solution = Nodewise(10.0).solve(problem(covariance, 0.0, tol=1e-12))
    assert np.isfinite(solution.precision).all()
    assert "smaller radius" in solution.message


def test_other_penalties_are_refused():
    assert Nodewise().objection(L1(), Unconstrained()) is None
    assert "MCP" in Nodewise().objection(MCP(), Unconstrained())


@pytest.mark.parametrize("radius", [-1, np.nan, "a", True, [], [1, -1], np.eye(2), [1, [2]]])
def test_a_bad_radius_is_refused(radius):
    with pytest.raises(prec.InputError, match="radius"):
        Nodewise(radius)


def test_the_number_of_radii_must_match():
    with pytest.raises(prec.InputError, match="2 radii for 6 variables"):
        Nodewise((1.0, 2.0)).solve(problem(DEFINITE, 0.1))
