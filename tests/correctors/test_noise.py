import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import prec
from corrector_data import centered, corrector, table
from prec_plugins.correctors.noise import Noise

SIGNAL = np.array([[1.0, 0.6, -0.3], [0.6, 2.0, 0.2], [-0.3, 0.2, 0.8]])
ERRORS = np.array([[0.5, -0.3, 0.1], [-0.3, 0.4, 0.0], [0.1, 0.0, 0.2]])
VARIANCES = np.diag(ERRORS)
FACTORS = {"multiplicative_mean": [2, -1, 0.8], "multiplicative_variance": [0.5, 0.1, 0.2]}


def measure(errors, factors, means, observed):
    rng, n = np.random.default_rng(0), 200_000
    signal = rng.multivariate_normal(means, SIGNAL, n)
    mean = np.array(factors.get("multiplicative_mean", 1))
    spread = np.sqrt(factors.get("multiplicative_variance", 0))
    values = signal * rng.normal(mean, spread, (n, 3))
    values += rng.multivariate_normal(np.zeros(3), errors, n)
    return np.where(rng.random((n, 3)) < observed, values, np.nan)


@pytest.mark.parametrize("observed", [1, 0.7])
@pytest.mark.parametrize(
    ("options", "errors", "factors"),
    [
        ({"variance": 0.4}, 0.4 * np.eye(3), {}),
        ({"variance": VARIANCES}, np.diag(VARIANCES), {}),
        ({"reliability": np.diag(SIGNAL) / np.diag(SIGNAL + ERRORS)}, np.diag(VARIANCES), {}),
        ({"covariance": ERRORS}, ERRORS, {}),
        ({}, 0 * ERRORS, FACTORS),
        ({}, 0 * ERRORS, {"multiplicative_variance": 0.2}),
        ({"variance": VARIANCES}, np.diag(VARIANCES), FACTORS),
        ({"covariance": ERRORS}, ERRORS, FACTORS),
    ],
)
def test_a_large_sample_gives_the_signals_covariance(options, errors, factors, observed):
    data = centered(measure(errors, factors, [3, -2, 0], observed))
    noise = Noise(**options, **factors)
    assert_allclose(noise.correct(data), SIGNAL, atol=0.04)
    assert not noise.is_semidefinite(data)

    observations = noise.observations(data)
    added = observations.noise if observations.noise.ndim == 2 else np.diag(observations.noise)
    rows = observations.values[~np.isnan(observations.values).any(axis=1)]
    assert_allclose(np.cov(rows.T), SIGNAL + added, atol=0.05)
    assert observations.exact == (not factors)


def test_uncentred_multiplicative_noise_is_division_by_its_second_moments():
    values = table(30, 3)
    mean, variance = map(np.array, FACTORS.values())
    expected = values.T @ values / 30 / (np.outer(mean, mean) + np.diag(variance))
    assert_allclose(Noise(**FACTORS).correct(prec.Dataset(values)), expected)


def test_reliability_gives_spearmans_disattenuated_correlation():
    values = table(30, 2)
    result = corrector("noise:reliability=[0.9,0.6]").correct(centered(values))
    expected = np.corrcoef(values.T)[0, 1] / np.sqrt(0.9 * 0.6)
    assert result[0, 1] / np.sqrt(result[0, 0] * result[1, 1]) == pytest.approx(expected)


def test_tiles_take_their_part_of_the_noise_covariance():
    data, noise = centered(table(30, 3, 0.9)), Noise(covariance=ERRORS)
    assert_allclose(
        noise.tiles(data)(np.array([0, 2]), np.array([1, 2])), noise.correct(data)[::2, 1:]
    )


def test_options_are_values_that_the_caller_cannot_change():
    matrix = ERRORS.copy()
    noise = Noise(covariance=matrix)
    matrix[:] = 0
    assert_array_equal(noise.covariance, ERRORS)
    assert len({noise, pickle.loads(pickle.dumps(noise)), Noise(covariance=2 * ERRORS)}) == 2
    assert Noise(variance=VARIANCES[:, None]) == corrector("noise:variance=[0.5,0.4,0.2]")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs the size of the noise"),
        ({"variance": 1, "reliability": 0.5}, "twice"),
        ({"variance": 1, "covariance": ERRORS}, "twice"),
        ({"reliability": 0.5, "multiplicative_variance": 1}, "twice"),
        ({"variance": -1}, "at least 0, not -1"),
        ({"variance": [1, np.nan, 1]}, "value 2 of 3"),
        ({"variance": "high"}, "must be a number"),
        ({"variance": ERRORS}, "3×3"),
        ({"variance": [1, 1]}, "2 values, but 3 columns"),
        ({"reliability": 0}, "above 0 and at most 1"),
        ({"reliability": 1.01}, "above 0 and at most 1"),
        ({"multiplicative_mean": 0}, "other than 0"),
        ({"multiplicative_variance": np.inf}, "finite"),
        ({"covariance": "errors.csv"}, "@FILE"),
        ({"covariance": [1, 2, 3]}, "square"),
        ({"covariance": [[1, 2], [3]]}, "a matrix"),
        ({"covariance": np.eye(2)}, "2 rows, but 3 columns"),
        ({"covariance": [[1, np.nan], [0, 1]]}, "row 1, column 2"),
        ({"covariance": [[1, 0.5], [0, 1]]}, r"symmetric.*\(1, 2\)"),
        ({"covariance": [[1, 2], [2, 1]]}, "negative eigenvalue"),
        ({"covariance": [[1, 0], [0, -1e-9]]}, "negative eigenvalue"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(prec.InputError, match=message):
        Noise(**options).correct(centered(table(10, 3)))
