"""Inputs on which graphical-lasso tools commonly let their users down."""

import attrs
import numpy as np
import pandas as pd
import pytest

import prec
from oracles import chain, chain_data, on_correlation_scale, stationarity, weighted_optimum
from prec.report.summary import describe

FRUSTRATED = np.array([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]])
SOLVERS = ["auto", "admm", "admm-general"]


def as_it_is(matrix, **options):
    return prec.fit_covariance(matrix, standardize=False, tol=1e-9, **options)


def frame(rows=120, observed=0.9):
    return pd.DataFrame(chain_data(rows, 5, observed), columns=list("abcde"))


def assert_sound(fit):
    theta = on_correlation_scale(fit)[1]
    np.testing.assert_array_equal(fit.precision, fit.precision.T)
    assert np.linalg.eigvalsh(theta)[0] > 0
    product = fit.covariance @ fit.precision * fit.scale / fit.scale[:, None]
    np.testing.assert_allclose(product, np.eye(len(theta)), atol=1e-8)


@pytest.mark.parametrize("solver", [*SOLVERS, "coordinate"])
def test_two_variables_and_one(solver):
    fit = as_it_is([[4, 1.5], [1.5, 1]], lam=0.25, solver=solver)
    np.testing.assert_allclose(fit.precision, np.linalg.inv([[4, 1.25], [1.25, 1]]), atol=1e-7)
    np.testing.assert_allclose(as_it_is([[4]], lam=0.25, solver=solver).precision, [[0.25]])


@pytest.mark.parametrize("selector", ["ebic", "bic", "cv", "stars"])
def test_one_column_of_data(selector):
    data = chain_data(40, 1)
    fit = prec.fit(data, selector=selector, n_jobs=1)
    np.testing.assert_allclose(fit.precision, [[1 / data.var()]])


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_indefinite_matrix_on_the_bound(solver):
    fit = as_it_is(FRUSTRATED, lam=0.1, radius=5, solver=solver)
    expected = np.where(np.eye(3), 2.0370, -1.4815 * np.sign(FRUSTRATED))
    np.testing.assert_allclose(fit.precision, expected, atol=1e-4)
    assert "is active" in dict(describe(fit))["Bound"]
    assert_sound(fit)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_same_without_a_bound(solver):
    with pytest.raises(prec.UnboundedError, match=r"'spectral'.*larger λ"):
        as_it_is(FRUSTRATED, lam=0.1, constraint="none", solver=solver, max_iter=30)


def test_a_negative_variance():
    matrix = pd.DataFrame([[1, 0], [0, -0.2]], columns=["a", "b"])
    np.testing.assert_allclose(as_it_is(matrix, lam=0.1, radius=4).precision, np.diag([1, 4]))
    with pytest.raises(prec.InputError, match="'b' has a negative variance"):
        prec.fit_covariance(matrix, lam=0.1, radius=4)


@pytest.mark.parametrize("penalty", ["l1", "mcp"])
def test_lambda_zero(penalty):
    options = {"lam": 0, "penalty": penalty}
    inverse = as_it_is(chain(6, 0.99), **options).precision
    np.testing.assert_allclose(inverse, np.linalg.inv(chain(6, 0.99)), atol=1e-4)
    values, vectors = np.linalg.eigh(FRUSTRATED)
    expected = vectors / np.maximum(values, 1 / 5) @ vectors.T
    bounded = as_it_is(FRUSTRATED, radius=5, **options).precision
    np.testing.assert_allclose(bounded, expected, atol=1e-6)
    for matrix in (FRUSTRATED, np.cov(chain_data(3, 5).T)):
        with pytest.raises(prec.UnboundedError):
            as_it_is(matrix, constraint="none", **options)


@pytest.mark.parametrize("lam", [1.21, 1e300])
def test_lambda_above_every_entry(lam):
    fit = as_it_is(2 * chain(4), lam=lam)
    np.testing.assert_allclose(fit.precision, np.eye(4) / 2)
    assert "The graph is empty" in dict(describe(fit))["Graph"]


@pytest.mark.parametrize("units", [1e-8, 1e8, [1e-8, 1e8, 1, 1e8, 1e-8]])
@pytest.mark.parametrize("options", [{"lam": 0.1, "refit": True}, {"penalty": "mcp"}])
def test_the_units_do_not_matter(units, options):
    plain, scaled = prec.fit(frame(), **options), prec.fit(frame() * units, **options)
    assert plain.n_edges >= 4
    assert [edge[:2] for edge in scaled.edges] == [edge[:2] for edge in plain.edges]
    np.testing.assert_allclose(scaled.partial_correlation, plain.partial_correlation, atol=1e-4)
    assert_sound(scaled)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_a_common_unit_does_not_matter_without_standardising(unit):
    plain = prec.fit(frame(), lam=0.1, standardize=False, tol=1e-8)
    scaled = prec.fit(frame() * unit, lam=0.1 * unit**2, standardize=False, tol=1e-8)
    np.testing.assert_allclose(scaled.precision * unit**2, plain.precision, atol=1e-6)


def test_far_fewer_samples_than_variables():
    fit = prec.fit(chain_data(12, 150), lam=0.01)
    assert stationarity(*on_correlation_scale(fit), 0.01) <= 1e-4
    assert_sound(fit)


@pytest.mark.parametrize("factor", [1, -2.54])
@pytest.mark.parametrize("options", [{"lam": 0.1}, {}, {"lam": 0.1, "penalty": "mcp"}])
def test_two_identical_columns(factor, options):
    data = frame().assign(twin=lambda table: factor * table.b)
    with pytest.warns(prec.PrecWarning) as caught:
        fit = prec.fit(data, **options)
    assert "'b' and 'twin'" in str(caught[0].message)
    assert fit.converged
    assert_sound(fit)


def test_two_identical_variables_in_a_covariance():
    with pytest.warns(prec.PrecWarning, match="'b' and 'twin'"):
        prec.fit_covariance(frame(observed=1).assign(twin=lambda table: table.b).cov(), lam=0.1)


@pytest.mark.parametrize("solver", [*SOLVERS, "coordinate"])
@pytest.mark.parametrize("observed", [1.0, 0.6])
def test_two_iterations(solver, observed):
    with pytest.warns(prec.ConvergenceWarning, match="not converged"):
        fit = prec.fit(chain_data(25, 20, observed), lam=0.05, max_iter=2, solver=solver)
    assert not fit.converged
    assert fit.n_iter <= 2
    assert "NOT converged" in dict(describe(fit))["Certificate"]
    assert_sound(fit)


@attrs.frozen
class FailsOnce(prec.Solver):
    def solve(self, problem, start=None):
        if problem.lam == 0.2:
            raise np.linalg.LinAlgError("it broke")
        return prec.create("solver", "auto").solve(problem, start)


def test_one_lambda_of_a_path_fails():
    with pytest.warns(prec.ConvergenceWarning, match=r"λ = 0\.2:.*it broke"):
        path = prec.path(frame(), [0.9, 0.4, 0.2, 0.1, 0.01], solver=FailsOnce(), refit=False)
    assert [fit.converged for fit in path] == [True, True, False, True, True]
    np.testing.assert_allclose(path[3].precision, prec.fit(frame(), lam=0.1).precision, atol=2e-3)
    assert path.selected.converged
    assert np.isnan(path.scores[2])


def test_the_end_of_a_path_has_no_minimum():
    with pytest.warns(prec.ConvergenceWarning, match="no minimum"):
        path = prec.path_covariance(FRUSTRATED, [0.8, 0.5, 0.1], constraint="none")
    assert [fit.converged for fit in path] == [True, True, False]


def test_a_coarse_and_a_fine_grid_select_nearly_the_same_graph():
    data = chain_data(200, 12)
    coarse, fine = (prec.fit(data, lam=np.geomspace(0.7, 0.02, count)) for count in (20, 200))
    assert coarse.n_edges >= 11
    assert len({e[:2] for e in coarse.edges} ^ {e[:2] for e in fine.edges}) <= 1
    assert len(fine.selection.scores) == len(fine.selection.lams) > len(coarse.selection.lams)


@pytest.mark.parametrize(("lams", "end"), [([0.9, 0.5], "smallest"), ([0.02, 0.01], "largest")])
def test_a_choice_at_the_end_of_the_grid(lams, end):
    with pytest.warns(prec.PrecWarning, match=f"the {end} that was tried"):
        prec.fit(chain_data(100, 15), lam=lams, refit=False)


def test_a_column_that_turns_constant_in_a_resample():
    data = frame(40, 1.0).assign(rare=np.eye(40)[0])
    with pytest.warns(prec.PrecWarning, match="no variance \\('rare'"):
        result = prec.bootstrap(data, lam=0.3, n_resamples=20, n_jobs=1)
    assert 0 < result.n_constant < 20


@pytest.mark.parametrize(
    ("column", "fault"),
    [
        (0.1, "has the same value in all 120"),
        (np.nan, "is empty"),
        ([1.0] + [np.nan] * 119, "is observed only once"),
    ],
)
def test_a_column_without_variance(column, fault):
    with pytest.raises(prec.InputError, match=f"'odd' {fault}"):
        prec.fit(frame().assign(odd=column), lam=0.1)


@pytest.mark.parametrize("corrector", ["auto", "md"])
@pytest.mark.parametrize("lam", [None, 0.05, 0])
def test_two_columns_never_observed_together(corrector, lam):
    data = frame(300, 1.0)
    data.loc[:149, "a"] = data.loc[150:, "e"] = np.nan
    fit = prec.fit(data, lam=lam, corrector=corrector)
    assert fit.precision[0, 4] == 0
    assert np.isfinite(fit.corrected).all()
    assert "1 pair of variables never observed together" in dict(describe(fit))["Missing"]
    assert_sound(fit)


@pytest.mark.parametrize("stand_in", [-0.9, 0.9])
def test_an_unknown_covariance_does_not_matter(stand_in):
    matrix, weights = chain(4), np.ones((4, 4))
    matrix[1, 2] = matrix[2, 1] = np.nan
    weights[1, 2] = weights[2, 1] = np.inf
    expected = weighted_optimum(np.nan_to_num(matrix, nan=stand_in), 0.1, weights=weights)
    np.testing.assert_allclose(as_it_is(matrix, lam=0.1).precision, expected, atol=1e-6)


@pytest.mark.parametrize("observed", [1.0, 0.8])
def test_a_row_with_nothing_observed(observed):
    data = chain_data(100, 8, observed)
    plain, padded = prec.fit(data), prec.fit(np.insert(data, [0, 50, 100], np.nan, axis=0))
    assert padded.n_samples == 100
    assert "Ignored: 3 rows" in dict(describe(padded))["Data"]
    np.testing.assert_allclose(padded.precision, plain.precision, atol=1e-10)


@pytest.mark.parametrize("value", [np.inf, -np.inf])
def test_an_infinite_cell(value):
    data = frame()
    data.loc[6, "c"] = value
    with pytest.raises(prec.InputError, match=r"row 7 .*column 'c'"):
        prec.fit(data)


def test_a_covariance_given_as_data():
    with pytest.warns(prec.PrecWarning, match="--covariance"):
        prec.fit(chain(6), lam=0.3)


MATRIX = chain(4) * np.outer([1, 2, 3, 4], [1, 2, 3, 4])
LABELLED = pd.DataFrame(MATRIX, list("abcd"), list("abcd"))


@pytest.mark.parametrize(
    "given",
    [
        LABELLED,
        LABELLED.loc[list("cadb")],
        np.triu(MATRIX),
        np.tril(MATRIX),
        np.where(np.tri(4), MATRIX, np.nan),
        MATRIX + 1e-6 * np.tri(4, k=-1),
    ],
)
def test_a_covariance_is_read_as_meant(given):
    np.testing.assert_allclose(prec.fit_covariance(given, lam=0.1).corrected, MATRIX, atol=1e-6)


def test_real_asymmetry_names_the_worst_pair():
    matrix = LABELLED.copy()
    matrix.loc["a", "b"] += 0.5
    matrix.loc["c", "d"] += 0.6
    with pytest.raises(prec.InputError, match="not symmetric: for 'a' and 'b'"):
        prec.fit_covariance(matrix, lam=0.1)


def test_selection_on_a_covariance_needs_the_number_of_samples():
    with pytest.raises(prec.InputError, match="n_samples"):
        prec.fit_covariance(MATRIX)
