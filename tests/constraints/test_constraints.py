import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import prec
from prec_plugins.constraints import _norm, prec_constraints
from prec_plugins.constraints.condition import ConditionNumber
from prec_plugins.constraints.l1_ball import L1Ball
from prec_plugins.constraints.none import Unconstrained
from prec_plugins.constraints.spectral import Spectral
from small_problems import allowed, minimise, symmetric

SPECTRAL = [Spectral(1.5), Spectral(50), Unconstrained()]
SPECTRAL += [ConditionNumber(kappa) for kappa in (1, 3, 100)]
EVERY = [*SPECTRAL, L1Ball(0.5), L1Ball(12), L1Ball(500)]


@pytest.mark.parametrize("constraint", EVERY, ids=repr)
@pytest.mark.parametrize("shift", [-1, 0, 5])
def test_projection_agrees_with_cvxpy(constraint, shift):
    matrix = symmetric(5, seed=shift + 1) + shift * np.eye(5)
    x = cp.Variable((5, 5), symmetric=True)
    minimise(cp.sum_squares(x - matrix), allowed(constraint, x))
    projected = constraint.project(matrix)
    np.testing.assert_allclose(projected, x.value, atol=1e-5)
    np.testing.assert_array_equal(projected, projected.T)
    assert constraint.contains(projected)
    assert constraint.contains(matrix) == np.allclose(x.value, matrix, atol=1e-5)
    assert constraint.contains(sparse.csr_array(matrix)) == constraint.contains(matrix)


@pytest.mark.parametrize("constraint", SPECTRAL, ids=repr)
@pytest.mark.parametrize("rho", [0.1, 5.0])
@pytest.mark.parametrize("values", [[-3, -1, 0, 0.5, 2, 6], [-4, -4, -1], [2, 2, 2.5], [1]])
def test_barrier_prox_agrees_with_cvxpy(constraint, rho, values):
    values = np.array(values, dtype=float)
    d = cp.Variable(len(values))
    bounds = []
    if isinstance(constraint, Spectral):
        bounds = [d <= constraint.radius]
    elif isinstance(constraint, ConditionNumber):
        floor = cp.Variable()
        bounds = [floor <= d, d <= constraint.kappa * floor]
    minimise(rho * cp.sum_squares(d - values) / 2 - cp.sum(cp.log(d)), bounds)
    np.testing.assert_allclose(constraint.barrier_prox(values, rho), d.value, atol=1e-5)
    assert constraint.barrier_prox(values.astype(np.float32), np.float64(rho)).dtype == np.float32


@pytest.mark.parametrize("constraint", [Spectral(1.0), Unconstrained(), ConditionNumber(1e6)])
def test_barrier_prox_keeps_its_digits_for_very_negative_values(constraint):
    values = np.array([-1e14, -1e12, -1e10])
    np.testing.assert_allclose(constraint.barrier_prox(values, 2.0), -0.5 / values, rtol=1e-14)


def test_a_negative_definite_matrix_projects_to_the_tip_of_the_cone():
    np.testing.assert_array_equal(ConditionNumber(5).project_eigenvalues(np.array([-2.0, -1])), 0)


@pytest.mark.parametrize("constraint", EVERY, ids=repr)
@pytest.mark.parametrize("seed", range(5))
def test_retraction_is_strictly_feasible_and_keeps_zeros(constraint, seed):
    matrix = symmetric(12, seed)
    matrix[np.abs(matrix) < 0.8] = 0
    matrix += (0.01 - np.linalg.eigvalsh(matrix)[0]) * np.eye(12)
    result = constraint.retract(matrix)
    low, high = np.linalg.eigvalsh(result)[[0, -1]]
    assert low > 0
    assert high <= constraint.max_eigenvalue
    assert not result[matrix == 0].any()
    if isinstance(constraint, L1Ball):
        assert np.abs(result).sum() <= constraint.radius
    if isinstance(constraint, ConditionNumber):
        assert high <= constraint.kappa * low
    np.testing.assert_allclose(constraint.retract(result), result, rtol=1e-10)
    if constraint.contains(matrix):
        np.testing.assert_array_equal(result, matrix)


@pytest.mark.parametrize("size", [40, 400])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_spectral_membership_is_right_however_close(size, sign, form):
    matrix = symmetric(size, seed=3)
    matrix[np.abs(matrix) < 1.6] = 0
    matrix = sign * (matrix + np.eye(size))
    norm = np.linalg.norm(matrix, 2)
    for margin in (0.5, 1e-2, 1e-5, 1e-9):
        assert Spectral(norm * (1 + margin)).contains(form(matrix))
        assert not Spectral(norm * (1 - margin)).contains(form(matrix))


def test_an_outlier_that_barely_leaves_a_cluster_is_found():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.standard_normal((400, 400)))[0]
    values = np.append(np.full(399, 0.999), 1.000001) * np.append(rng.choice([-1, 1], 399), 1)
    assert not Spectral(1.0).contains((basis * values) @ basis.T)


def test_a_large_sparse_matrix_is_not_made_dense(monkeypatch):
    # A Kronecker sum's eigenvalues are known, and the random signs defeat Gershgorin's bound.
    factor = symmetric(100, seed=0)
    factor[np.abs(factor) < 1.0] = 0
    matrix = sparse.csr_array(sparse.kronsum(factor, factor))
    norm = 2 * np.linalg.norm(factor, 2)
    monkeypatch.setattr(_norm, "_by_cholesky", lambda *_: pytest.fail("made dense"))
    assert Spectral(1.02 * norm).contains(matrix)
    assert not Spectral(0.9999 * norm).contains(matrix)


def test_calibration_fills_in_only_a_missing_radius():
    assert Spectral().calibrate(3.0, 10) == Spectral(3.0)
    assert L1Ball().calibrate(3.0, 10) == L1Ball(30.0)
    assert Spectral(2.0).calibrate(3.0, 10) == Spectral(2.0)
    assert L1Ball(2.0).calibrate(3.0, 10) == L1Ball(2.0)


@pytest.mark.parametrize("kind", [Spectral, L1Ball])
@pytest.mark.parametrize("method", ["project", "contains", "retract"])
def test_a_missing_radius_is_explained(kind, method):
    with pytest.raises(prec.InputError, match="no radius yet"):
        getattr(kind(), method)(np.eye(2))


@pytest.mark.parametrize("kind", [Spectral, L1Ball, ConditionNumber])
@pytest.mark.parametrize("value", [0, -1, np.nan, np.inf, "big", (1, 2)])
def test_a_bad_bound_is_refused(kind, value):
    with pytest.raises(prec.InputError, match="must be a finite number"):
        kind(value)


def test_only_the_spectral_bound_and_none_allow_screening():
    kinds = prec_constraints()
    separable = {name for name, kind in kinds.items() if issubclass(kind, prec.SeparableConstraint)}
    assert separable == {"spectral", "none"}
    assert set(kinds) - separable == {"l1-ball", "condition"}
