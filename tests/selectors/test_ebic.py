"""The default selector."""

import math

import numpy as np
import pytest

import prec
from oracles import chain, chain_data, observed_log_likelihood

LAMS = [0.9, 0.5, 0.3, 0.15, 0.07, 0.02, 0.001]


@pytest.mark.parametrize("observed", [1.0, 0.8])
@pytest.mark.parametrize("gamma", [0, 0.5])
def test_the_scores_are_foygel_and_drtons(observed, gamma):
    data = chain_data(150, 6, observed) * [1, 10, 0.1, 1, 5, 1] + 2
    options = {"refit": False, "tol": 1e-9}
    chosen = prec.fit(data, lam=LAMS, selector=f"ebic:gamma={gamma}", **options)
    expected = []
    for lam in chosen.selection.lams:
        fit = prec.fit(data, lam=lam, **options)
        deviance = -2 * observed_log_likelihood(data, fit.precision, np.nanmean(data, axis=0))
        expected.append(deviance + fit.n_edges * (math.log(150) + 4 * gamma * math.log(6)))
    np.testing.assert_allclose(chosen.selection.scores, expected, rtol=1e-8)
    assert chosen.lam == chosen.selection.lams[np.argmin(expected)]


def test_a_covariance_is_scored_as_its_complete_data_are():
    data = chain_data(150, 6) * [1, 10, 0.1, 1, 5, 1]
    rows, matrix = prec.fit(data), prec.fit_covariance(np.cov(data.T, bias=True), n_samples=150)
    np.testing.assert_allclose(matrix.selection.scores, rows.selection.scores, rtol=1e-6)
    np.testing.assert_allclose(matrix.partial_correlation, rows.partial_correlation, atol=1e-3)


@pytest.mark.parametrize("penalty", ["l1", "mcp"])
@pytest.mark.parametrize("observed", [1.0, 0.7])
def test_it_finds_a_chain(penalty, observed):
    found = prec.fit(chain_data(600, 15, observed), penalty=penalty).precision != 0
    true = np.abs(np.linalg.inv(chain(15))) > 1e-9
    assert found[true].all()
    assert found[~true].sum() // 2 <= 3


@pytest.mark.parametrize("observed", [1.0, 0.6])
def test_it_finds_next_to_nothing_in_noise(observed):
    assert prec.fit(chain_data(80, 30, observed, correlation=0)).n_edges <= 1


def test_an_indefinite_covariance_does_not_reward_density():
    matrix = prec.fit(chain_data(40, 25, 0.6), lam=0.9).corrected
    fit = prec.fit_covariance(matrix, n_samples=15)
    assert fit.origin.indefinite
    assert fit.n_edges < 50


def test_gamma_must_not_be_negative():
    with pytest.raises(prec.InputError, match="gamma"):
        prec.create("selector", "ebic:gamma=-1")


def test_it_gives_up_when_nothing_converges():
    tried = set()

    class Stuck(prec.Solver):
        def solve(self, problem, start=None):
            tried.add(problem.lam)
            return prec.Solution(np.eye(problem.size) / 2)

    with pytest.warns(prec.ConvergenceWarning):
        fit = prec.fit(chain_data(50, 4), solver=Stuck(), refit=False)
    assert not fit.converged
    assert len(tried) <= 10
