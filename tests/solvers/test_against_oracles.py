"""The solvers against cvxpy, scikit-learn and the optimality conditions."""

from functools import cache

import numpy as np
import pytest
from sklearn.covariance import graphical_lasso

import prec
from oracles import (
    chain,
    chain_data,
    mixed_weights,
    on_correlation_scale,
    stationarity,
    weighted_optimum,
)
from small_problems import gappy_correlation

SOLVERS = ["auto", "admm", "admm-general", "coordinate"]
CONCAVE = ["mcp:a=3", "scad:a=3.7"]
SIZE = 7


@cache
def case(seed, active, weighted, standardize):
    """An indefinite matrix, the options, and cvxpy's answer in the matrix's units."""
    draws = (gappy_correlation(SIZE, 12, 0.6, [seed, k]) for k in range(100))
    correlation = next(c for c in draws if -0.3 < np.linalg.eigvalsh(c)[0] < -0.02)
    spread = np.random.default_rng(seed).uniform(0.8, 1.25, SIZE)
    units = np.outer(spread, spread)
    matrix, weights = correlation * units, mixed_weights(SIZE, seed) if weighted else None
    lam, radius = (0.08, 2.0) if active else (0.3, 200.0)
    answer = weighted_optimum(correlation if standardize else matrix, lam, radius, weights)
    options = {"lam": lam, "radius": radius, "weights": weights, "standardize": standardize}
    return matrix, options, answer / units if standardize else answer


@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("solver", "active"),
    [(s, a) for s in SOLVERS for a in (False, True) if (s, a) != ("coordinate", True)],
)
def test_agrees_with_cvxpy_on_indefinite_input(solver, active, weighted, standardize):
    for seed in range(2):
        matrix, options, answer = case(seed, active, weighted, standardize)
        fit = prec.fit_covariance(matrix, solver=solver, tol=1e-8, **options)
        assert fit.converged
        assert fit.origin.indefinite
        assert fit.bound_active == active
        np.testing.assert_allclose(fit.precision, answer, atol=1e-4, rtol=0)
        np.testing.assert_array_equal(fit.precision != 0, np.abs(answer) > 1e-6)
        assert np.linalg.norm(on_correlation_scale(fit)[1], 2) <= fit.radius * (1 + 1e-12)


def test_coordinate_says_so_when_the_bound_binds():
    matrix, options, _ = case(0, True, False, True)
    with pytest.warns(prec.ConvergenceWarning, match="only while the constraint is slack"):
        fit = prec.fit_covariance(matrix, solver="coordinate", **options)
    values = np.linalg.eigvalsh(on_correlation_scale(fit)[1])
    assert not fit.converged
    assert 0 < values[0] <= values[-1] <= fit.radius * (1 + 1e-12)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("rows", "size"), [(100, 12), (30, 55)])
def test_agrees_with_scikit_learn_on_complete_data(solver, rows, size):
    data = chain_data(rows, size) * np.linspace(0.7, 1.5, size) + 3
    expected = graphical_lasso(np.cov(data.T, bias=True), 0.25, tol=1e-9, enet_tol=1e-12)[1]
    fit = prec.fit(data, lam=0.25, standardize=False, solver=solver, tol=1e-8)
    assert not fit.bound_active
    np.testing.assert_allclose(fit.precision, expected, atol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS[:3])
@pytest.mark.parametrize("penalty", CONCAVE)
def test_concave_penalties_are_stationary_on_an_active_bound(solver, penalty):
    matrix = gappy_correlation(10, 14, 0.6, seed=3)
    fit = prec.fit_covariance(matrix, lam=0.2, radius=4, penalty=penalty, solver=solver, tol=1e-7)
    assert fit.bound_active
    assert fit.method.guarantee == "stationary"
    assert stationarity(matrix, fit.precision, 0.2, penalty, 4) < 1e-6


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("penalty", CONCAVE)
@pytest.mark.parametrize("correlation", [0.6, 0.99])
def test_concave_penalties_converge_however_ill_conditioned(solver, penalty, correlation):
    data = chain_data(200, 15, correlation=correlation)
    fit = prec.fit(data, lam=0.1, penalty=penalty, solver=solver)
    assert not fit.bound_active
    assert stationarity(*on_correlation_scale(fit), 0.1, penalty) <= 1e-4


@pytest.mark.parametrize("penalty", CONCAVE)
def test_concave_penalties_do_not_shrink_strong_edges(penalty):
    fit = prec.fit_covariance(chain(8), lam=0.1, penalty=penalty, tol=1e-8)
    np.testing.assert_allclose(fit.precision, np.linalg.inv(chain(8)), atol=1e-6)


@pytest.mark.parametrize(("radius", "guarantee"), [(2.8, "global"), (2.9, "stationary")])
def test_mcp_is_called_global_only_up_to_the_convexity_radius(radius, guarantee):
    fit = prec.fit_covariance(chain(4), lam=0.1, penalty="mcp:a=8", radius=radius)
    assert fit.method.guarantee == guarantee
