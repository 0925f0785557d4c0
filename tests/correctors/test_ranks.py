"""The correctors spearman and kendall."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from corrector_data import centered, corrector, table
from prec.simulation import simulate

SCIPY = {
    "spearman": lambda x, y: 2 * np.sin(np.pi / 6 * stats.spearmanr(x, y).statistic),
    "kendall": lambda x, y: np.sin(np.pi / 2 * stats.kendalltau(x, y).statistic),
}
pytestmark = pytest.mark.parametrize("name", SCIPY)


@pytest.mark.parametrize(
    ("n", "observed"), [(9, 0.5), (60, 1), (60, 0.7), (6000, 1), (6000, 0.7), (70_000, 0.99)]
)
def test_equals_scipy_with_ties_and_gaps(name, n, observed):
    values = table(n, 7, observed)
    values[:, 0] = table(n, 7)[:, 0]
    values[:, 2:4] = values[:, 2:4].round()
    values[:, 4] = np.sign(values[:, 4])
    values[:, 5] = -values[:, 2]
    values[:, 6] = np.where(np.isnan(values[:, 1]), values[:, 0], 1)
    expected = np.diag([1.0 if np.nanmax(c) > np.nanmin(c) else np.nan for c in values.T])
    for i, j in combinations(range(7), 2):
        x, y = values[~np.isnan(values[:, i] + values[:, j])][:, [i, j]].T
        known = len(x) >= 3 and np.ptp(x) > 0 and np.ptp(y) > 0
        expected[i, j] = expected[j, i] = SCIPY[name](x, y) if known else np.nan
    result = corrector(name).correct(centered(values))
    assert_allclose(result, expected, atol=1e-12)
    assert_array_equal(result, result.T)


def test_recovers_the_correlations_behind_skewed_data(name):
    truth = simulate(n_variables=4, n_samples=20_000, observed=0.8)
    result = corrector(name).correct(centered(np.exp(2 * truth.data)))
    assert_allclose(result, truth.covariance, atol=0.03)


def test_observations_are_normal_scores(name):
    values = np.exp(table(200, 3, 0.8)).round(1)
    ranks = stats.rankdata(values, axis=0, nan_policy="omit")
    quantiles = stats.norm.ppf(ranks / (np.isfinite(values).sum(axis=0) + 1))
    observations = corrector(name).observations(centered(values))
    assert_allclose(observations.values, stats.zscore(quantiles, nan_policy="omit"), atol=1e-12)
    assert observations.latent
    assert not observations.exact
