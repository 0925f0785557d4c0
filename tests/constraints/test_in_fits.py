"""The constraints, repairs and alternative solvers through the public functions."""

import cvxpy as cp
import numpy as np
import pytest

import prec
from prec_plugins.constraints.condition import ConditionNumber
from prec_plugins.constraints.l1_ball import L1Ball
from prec_plugins.constraints.none import Unconstrained
from prec_plugins.constraints.spectral import Spectral
from prec_plugins.repairs import prec_repairs
from small_problems import allowed, gappy_correlation, minimise, optimum

INDEFINITE = gappy_correlation(8, 16, 0.5, 1)
DEFINITE = gappy_correlation(6, 40, 1.0, 0)
CASES = {
    "spectral, active": (INDEFINITE, 0.15, [Spectral(2.0)]),
    "spectral, slack": (DEFINITE, 0.1, [Spectral(50.0)]),
    "ball, active": (INDEFINITE, 0.15, [L1Ball(20.0)]),
    "ball, slack": (DEFINITE, 0.1, [L1Ball(500.0)]),
    "condition, active": (INDEFINITE, 0.15, [ConditionNumber(4.0)]),
    "condition, slack": (DEFINITE, 0.1, [ConditionNumber(100.0)]),
    "condition of one": (DEFINITE, 0.1, [ConditionNumber(1.0)]),
    "spectral and ball": (INDEFINITE, 0.15, [Spectral(2.0), L1Ball(16.0)]),
    "spectral and condition": (INDEFINITE, 0.15, [Spectral(2.0), ConditionNumber(4.0)]),
    "all three": (INDEFINITE, 0.15, [Spectral(2.0), L1Ball(16.0), ConditionNumber(4.0)]),
}


def fit(covariance, lam, **options):
    return prec.fit_covariance(covariance, lam=lam, standardize=False, tol=1e-7, **options)


@pytest.mark.parametrize("solver", ["auto", "admm-general"])
@pytest.mark.parametrize(("covariance", "lam", "members"), CASES.values(), ids=CASES)
def test_constrained_fits_agree_with_cvxpy(covariance, lam, members, solver):
    result = fit(covariance, lam, constraint=members, solver=solver)
    assert result.converged
    expected = optimum(covariance, lam, prec.Intersection(tuple(members)))
    np.testing.assert_allclose(result.precision, expected, atol=1e-4)
    assert all(member.contains(result.precision) for member in members)


@pytest.mark.parametrize("solver", ["auto", "admm", "admm-general", "projected-gradient"])
def test_the_papers_condition_number_example_has_no_minimum(solver):
    with pytest.raises(prec.UnboundedError):
        fit(np.diag([1, -0.2]), 0.1, constraint="condition:kappa=10", solver=solver)


@pytest.mark.parametrize("solver", ["auto", "admm-general"])
def test_a_ray_on_the_cones_boundary_is_detected(solver):
    covariance, constraint = gappy_correlation(9, 38, 0.5, 19), ConditionNumber(17.0)
    ray = cp.Variable((9, 9), symmetric=True)
    slope = cp.trace(covariance @ ray) + 0.02 * cp.sum(cp.abs(cp.multiply(1 - np.eye(9), ray)))
    assert minimise(slope, [*allowed(constraint, ray), cp.trace(ray) == 1]) < -0.01
    with pytest.raises(prec.UnboundedError):
        fit(covariance, 0.02, constraint=constraint, solver=solver)


def test_a_tighter_condition_number_gives_that_example_a_minimum():
    # On Θ = diag(t, 4t) the objective is t/5 − 2 log t and a constant.
    result = fit(np.diag([1, -0.2]), 0.1, constraint="condition:kappa=4")
    np.testing.assert_allclose(result.precision, np.diag([10, 40]), rtol=1e-4)


def test_the_ball_gets_a_radius_from_the_data():
    result = fit(INDEFINITE, 0.15, constraint="l1-ball")
    expected = optimum(INDEFINITE, 0.15, L1Ball(result.radius))
    np.testing.assert_allclose(result.precision, expected, atol=1e-4)


@pytest.mark.parametrize(("name", "kind"), prec_repairs().items())
def test_a_repaired_fit_solves_the_repaired_problem(name, kind):
    result = fit(INDEFINITE, 0.15, repair=name)
    repaired = kind().repair(INDEFINITE)
    np.testing.assert_allclose(result.corrected, repaired, atol=1e-12)
    np.testing.assert_allclose(
        result.precision, optimum(repaired, 0.15, Unconstrained()), atol=1e-4
    )


def test_projected_gradient_warns_of_a_point_that_is_not_optimal():
    with pytest.warns(prec.ConvergenceWarning, match="not optimal"):
        assert not fit(INDEFINITE, 0.15, radius=2.0, solver="projected-gradient").converged


def test_nodewise_takes_its_radii_from_the_spec_or_the_option():
    by_spec = fit(DEFINITE, 0.05, solver="nodewise:radius=[0.3,0.3,0.3,0.3,0.3,0.3]")
    by_option = fit(DEFINITE, 0.05, solver="nodewise", radius=0.3)
    assert by_spec.converged
    np.testing.assert_array_equal(by_spec.precision, by_option.precision)
    assert not np.allclose(by_spec.precision, fit(DEFINITE, 0.05, solver="nodewise").precision)


def test_nodewise_warns_of_an_indefinite_estimate():
    # The middle regression leaves a variance of 0.04, so its links swamp the ends' diagonal.
    chain = np.array([[1, 0.8, 0], [0.8, 1, 0.8], [0, 0.8, 1]])
    with pytest.warns(prec.PrecWarning, match="not positive definite"):
        result = fit(chain, 0.02, solver="nodewise", radius=1.2)
    assert np.linalg.eigvalsh(result.precision)[0] < 0
    assert result.precision[1, 1] == pytest.approx(1 / 0.04)


def test_nodewise_refuses_a_concave_penalty():
    with pytest.raises(prec.InputError, match="lassos"):
        fit(DEFINITE, 0.1, solver="nodewise", penalty="mcp")
