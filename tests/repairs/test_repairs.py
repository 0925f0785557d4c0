import cvxpy as cp
import numpy as np
import pytest

import prec
from prec_plugins.repairs import prec_repairs
from prec_plugins.repairs.frobenius import Frobenius
from prec_plugins.repairs.max_norm import MaxNorm
from small_problems import gappy_correlation, minimise, symmetric

UNITS = np.geomspace(0.1, 10, 10)
INDEFINITE = {
    "one variable": np.array([[-2.0]]),
    "negative variance": np.diag([1.0, -0.2]),
    "zero variance": np.array([[0.0, 1], [1, 1]]),
    "triangle": np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]),
    "negative definite": -np.eye(4) - 0.5,
    "random": symmetric(8, 0),
    "half missing": gappy_correlation(15, 30, 0.5, 1),
    "few missing": gappy_correlation(12, 8, 0.9, 2),
    "mixed units": gappy_correlation(10, 12, 0.6, 3) * np.outer(UNITS, UNITS),
}
every_input = pytest.mark.parametrize("matrix", INDEFINITE.values(), ids=INDEFINITE)
both_repairs = pytest.mark.parametrize("repair", [MaxNorm(), Frobenius()], ids=repr)


def assert_semidefinite(matrix):
    np.testing.assert_array_equal(matrix, matrix.T)
    assert np.linalg.eigvalsh(matrix)[0] >= -1e-13 * np.abs(matrix).max()


def least_distance(matrix):
    x = cp.Variable(matrix.shape, PSD=True)
    return minimise(cp.max(cp.abs(x - matrix)), [])


@every_input
def test_max_norm_attains_cvxpys_distance(matrix):
    result = MaxNorm().repair(matrix)
    assert_semidefinite(result)
    assert np.abs(result - matrix).max() == pytest.approx(least_distance(matrix), rel=1e-5)


@every_input
def test_frobenius_agrees_with_cvxpy(matrix):
    x = cp.Variable(matrix.shape, PSD=True)
    minimise(cp.sum_squares(x - matrix), [])
    result = Frobenius().repair(matrix)
    assert_semidefinite(result)
    np.testing.assert_allclose(result, x.value, atol=1e-6)


@pytest.mark.parametrize("tol", [1e-1, 1e-2, 1e-3])
def test_the_tolerance_bounds_the_excess_in_single_precision_too(tol):
    # Repeating a variable leaves the least distance as it is, so a small problem gives the answer.
    small = INDEFINITE["half missing"]
    copies = np.random.default_rng(0).permutation(np.arange(70) % len(small))
    matrix = small[np.ix_(copies, copies)]
    result = MaxNorm(tol=tol).repair(matrix)
    assert result.dtype == np.float64
    assert_semidefinite(result)
    assert np.abs(result - matrix).max() <= (1 + tol) * least_distance(small)


def test_the_papers_kind_of_input_needs_few_iterations():
    matrix = gappy_correlation(150, 50, 0.7, 0)
    distance = np.abs(MaxNorm(tol=5e-3, max_iter=100).repair(matrix) - matrix).max()
    assert distance < 0.5 * np.abs(Frobenius().repair(matrix) - matrix).max()


def test_running_out_warns_and_is_still_semidefinite():
    with pytest.warns(prec.ConvergenceWarning, match="after 3 iterations"):
        assert_semidefinite(MaxNorm(max_iter=3).repair(INDEFINITE["half missing"]))


@both_repairs
@pytest.mark.parametrize("factor", [1e-150, 1e-8, 1e8, 1e150])
def test_the_overall_scale_does_not_matter(repair, factor):
    matrix = INDEFINITE["half missing"]
    distance = np.abs(repair.repair(factor * matrix) / factor - matrix).max()
    assert distance == pytest.approx(np.abs(repair.repair(matrix) - matrix).max(), rel=1e-5)


@both_repairs
@pytest.mark.parametrize(
    "matrix", [np.eye(3), np.zeros((2, 2)), np.ones((4, 4)), gappy_correlation(30, 5, 1.0, 0)]
)
def test_semidefinite_input_is_returned_unchanged(repair, matrix):
    np.testing.assert_array_equal(repair.repair(matrix), matrix)


@both_repairs
def test_the_input_is_left_alone(repair):
    matrix = INDEFINITE["triangle"].copy()
    repair.repair(matrix)
    np.testing.assert_array_equal(matrix, INDEFINITE["triangle"])


@both_repairs
def test_unknown_entries_are_refused(repair):
    with pytest.raises(prec.InputError, match="NaN"):
        repair.repair(np.array([[1, np.nan], [np.nan, 1]]))


@pytest.mark.parametrize("options", [{"tol": 0}, {"tol": "x"}, {"max_iter": 0}, {"max_iter": 2.5}])
def test_bad_options_are_refused(options):
    with pytest.raises(prec.InputError, match=next(iter(options))):
        MaxNorm(**options)


def test_the_hook_names_them():
    assert prec_repairs() == {"max-norm": MaxNorm, "frobenius": Frobenius}
