import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from prec import InputError
from prec.simulation import simulate

GRAPHS = ["ar1", "ar1:r=-0.8", "star:size=5", "er", "hub:degree=6", "factor", "independent"]


def degrees(simulation):
    return (simulation.precision != 0).sum(axis=1) - 1


@pytest.mark.parametrize("graph", GRAPHS)
def test_the_data_have_the_stated_truth(graph):
    truth = simulate(graph, n_variables=12, n_samples=50_000)
    assert_allclose(truth.precision @ truth.covariance, np.eye(12), atol=1e-12)
    assert_array_equal(truth.precision, truth.precision.T)
    assert_array_equal(truth.precision_sparse.toarray(), truth.precision)
    assert_array_equal(np.diag(truth.covariance), 1)
    assert_allclose(truth.data.T @ truth.data / 50_000, truth.covariance, atol=0.03)


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("size", [1, 2])
def test_the_smallest_tables(graph, size):
    truth = simulate(graph, n_variables=size, n_samples=size, noise=0.1)
    assert truth.data.shape == truth.precision.shape == (size, size)
    assert np.isfinite(truth.data).all()


def test_ar1_is_a_chain_without_subnormal_numbers():
    truth = simulate("ar1:r=0.6", n_variables=1500, n_samples=1)
    lags = np.abs(np.subtract.outer(np.arange(1500), np.arange(1500)))
    assert_allclose(truth.covariance, 0.6**lags, atol=1e-25)
    assert_array_equal(truth.precision != 0, lags <= 1)
    assert truth.covariance[truth.covariance > 0].min() ** 2 > np.finfo(float).tiny


def test_a_wide_ar1_needs_no_dense_matrix():
    tracemalloc.start()
    try:
        truth = simulate(n_variables=20_000, n_samples=10, observed=0.7)
        assert truth.precision_sparse.nnz == 3 * 20_000 - 2
        assert tracemalloc.get_traced_memory()[1] < 20 * truth.data.nbytes
    finally:
        tracemalloc.stop()


def test_stars():
    truth = simulate("star:r=0.5,size=3", n_variables=5, n_samples=1)
    assert_allclose(
        truth.covariance[:3], [[1, 0.5, 0.5, 0, 0], [0.5, 1, 0.25, 0, 0], [0.5, 0.25, 1, 0, 0]]
    )
    assert degrees(truth).tolist() == [2, 1, 1, 1, 1]


def test_an_erdos_renyi_edge_has_the_stated_weight():
    assert degrees(simulate("er", n_variables=40, n_samples=1)).sum() == 2 * 40
    assert degrees(simulate("er:edges=7", n_variables=40, n_samples=1)).sum() == 2 * 7
    for seed in range(20):
        r = simulate("er", n_variables=2, n_samples=1, seed=seed).covariance[0, 1]
        assert 0.6 / 0.85 <= r <= 0.8 / 1.05


def test_hubs():
    found = degrees(simulate("hub:degree=10", n_variables=50, n_samples=1))
    assert found[::10].tolist() == [10] * 5
    assert found.sum() == 2 * 50


def test_the_seed_fixes_the_signal_whatever_happens_to_it():
    clean = simulate("er", n_variables=10, n_samples=30, seed=4)
    gappy = simulate("er", n_variables=10, n_samples=30, observed=0.5, seed=4)
    assert_array_equal(np.where(np.isnan(gappy.data), clean.data, gappy.data), clean.data)
    longer = simulate("er", n_variables=10, n_samples=99, noise=1, seed=4)
    assert_array_equal(longer.precision, clean.precision)
    assert not np.allclose(simulate("er", n_variables=10, n_samples=30).precision, clean.precision)


@pytest.mark.parametrize("mechanism", ["mcar", "columns", "mar"])
@pytest.mark.parametrize("observed", [0.2, 0.7])
def test_each_mechanism_keeps_the_stated_share(mechanism, observed):
    data = simulate(n_variables=22, n_samples=5000, observed=observed, mechanism=mechanism).data
    rates = np.isfinite(data).mean(axis=0)
    assert rates.mean() == pytest.approx(observed, abs=0.01)
    assert (np.ptp(rates) < 0.06) == (mechanism == "mcar")


def test_rates_given_by_column():
    data = simulate(n_variables=3, n_samples=10_000, observed=[0.2, 1, 0.6]).data
    assert_allclose(np.isfinite(data).mean(axis=0), [0.2, 1, 0.6], atol=0.02)


def test_missing_at_random_depends_on_an_observed_column_and_not_on_the_value():
    shape = {"n_variables": 4, "n_samples": 20_000}
    signal = simulate("independent", **shape).data
    gaps = np.isnan(simulate("independent", **shape, observed=0.7, mechanism="mar").data)
    assert not gaps[:, 0].any()
    assert np.corrcoef(gaps[:, 1], signal[:, 0])[0, 1] > 0.4
    assert abs(np.corrcoef(gaps[:, 1], signal[:, 1])[0, 1]) < 0.03


def test_kronecker_sum_noise_links_rows_and_not_columns():
    def noise(**shape):
        return simulate(**shape, noise=0.5).data - simulate(**shape).data

    across_rows = np.cov(noise(n_variables=20_000, n_samples=20))
    assert np.trace(across_rows) == pytest.approx(20 * 0.5, rel=0.02)
    precision = np.linalg.inv(across_rows)
    partial = precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    assert (np.triu(partial, 1) < -0.05).sum() == 20
    assert_allclose(np.cov(noise(n_variables=3, n_samples=4500).T), 0.5 * np.eye(3), atol=0.07)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"graph": "ring"}, "ar1, star, er"),
        ({"graph": "ar1:r=1"}, "below 1"),
        ({"graph": "ar1:rho=0.5"}, "options are: r"),
        ({"graph": "er:edges=11"}, "only 10 pairs"),
        ({"graph": "star:size=1"}, "size"),
        ({"graph": "factor:share=1"}, "share"),
        ({"n_variables": 0}, "n_variables"),
        ({"n_samples": 2.5}, "n_samples"),
        ({"n_samples": 10**30}, "memory"),
        ({"seed": -1}, "seed"),
        ({"noise": np.nan}, "noise"),
        ({"observed": 0}, "above 0"),
        ({"observed": "most"}, "a share"),
        ({"observed": [0.5, 0.5]}, "5 variables"),
        ({"mechanism": "mnar"}, "mcar, columns, mar"),
        ({"mechanism": "mar", "observed": 0.1}, "above 0.2"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"n_variables": 5, "n_samples": 5} | options)
