import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, optimize, special

import prec
from corrector_data import centered, corrector, table
from prec.simulation import simulate


def questionnaire(cuts, observed):
    # RandomState's stream is frozen, which the values recorded from R rely on.
    rng, m = np.random.RandomState(0), len(cuts)
    latent = rng.standard_normal((600, m)) + rng.standard_normal((600, 1)) * [1.5, -1, 0.5, 2]
    answers = np.transpose([np.digitize(z, c) for z, c in zip(latent.T, cuts, strict=True)]) + 1
    return np.where(rng.random_sample((600, m)) < observed, answers, np.nan)


LIKERT = [[-2, -1, 0, 1.5], [-1, 0, 0.5, 1], [-1.5, -0.5, 0.5, 1.5], [-1, 0, 1, 3]]
BINARY = [[0], [0.8], [-0.5], [1]]


# psych 2.2.9, with x the table that questionnaire() returns:
#   r <- psych::polychoric(x, correct = 0, smooth = FALSE)$rho; r[lower.tri(r)]
@pytest.mark.parametrize(
    ("cuts", "observed", "from_psych"),
    [
        (LIKERT, 1, [-0.592782, 0.382500, 0.716722, -0.298890, -0.629178, 0.398974]),
        (LIKERT, 0.8, [-0.570779, 0.401968, 0.721320, -0.327477, -0.630666, 0.400857]),
        (BINARY, 0.8, [-0.538208, 0.450755, 0.721990, -0.334114, -0.620958, 0.497219]),
    ],
)
def test_equals_psych(cuts, observed, from_psych):
    result = corrector("polychoric").correct(centered(questionnaire(cuts, observed)))
    # R's optimize() stops within about 1e-4.
    assert_allclose(result[np.triu_indices(4, 1)], from_psych, atol=2e-4)
    assert_array_equal(result, result.T)
    assert_array_equal(np.diag(result), 1)


def rows_of(counts):
    counts = np.array(counts)
    return np.repeat(list(np.ndindex(counts.shape)), counts.ravel(), axis=0)


def by_quadrature(counts, margins=None):
    """The two-step estimate, from integrals that keep their accuracy far out in the tails."""
    counts = np.array(counts)
    h, k = (
        np.clip(special.ndtri(np.r_[0, np.cumsum(margin)] / sum(margin)), -9, 9)
        for margin in margins or (counts.sum(axis=1), counts.sum(axis=0))
    )

    def cell(x, rho, j):
        low, high = (k[j : j + 2] - rho * x) / np.sqrt(1 - rho**2)
        low, high = (-high, -low) if low > 0 else (low, high)
        return np.exp(-x * x / 2) * (special.ndtr(high) - special.ndtr(low))

    def loss(rho):
        return -sum(
            counts[i, j] * np.log(integrate.quad(cell, h[i], h[i + 1], (rho, j), epsabs=0)[0])
            for i, j in np.argwhere(counts)
        )

    return optimize.minimize_scalar(loss, bounds=(-0.995, 0.995), options={"xatol": 1e-7}).x


@pytest.mark.parametrize(
    "counts",
    [
        [[20, 9, 1], [5, 15, 10]],
        [[2, 30], [10, 12], [25, 3], [9, 0]],
        [[10, 10, 10], [10, 10, 10], [10, 10, 10]],
        [[50, 2, 0], [3, 40, 1], [0, 2, 30]],
        [[900, 60, 0, 1], [50, 3000, 90, 0], [0, 80, 3000, 70], [0, 0, 60, 800]],
        [[0, 0, 60, 800], [0, 80, 3000, 70], [50, 3000, 90, 0], [900, 60, 0, 1]],
    ],
)
def test_maximises_the_likelihood(counts):
    result = corrector("polychoric").correct(centered(rows_of(counts)))
    assert result[0, 1] == pytest.approx(by_quadrature(counts), abs=1e-5)


def test_a_sparse_table_whose_likelihood_is_flat_at_one_end():
    counts, alone = [[0, 0, 1], [2, 2, 14]], ([9, 2], [5, 7, 9])
    values = [*rows_of(counts)]
    values += [(level, np.nan) for level in np.repeat(range(2), alone[0])]
    values += [(np.nan, level) for level in np.repeat(range(3), alone[1])]
    expected = by_quadrature(counts, ([10, 20], [7, 9, 24]))
    assert abs(expected) < 0.9
    result = corrector("polychoric").correct(centered(values))
    assert result[0, 1] == pytest.approx(expected, abs=1e-5)


def test_a_median_split_has_a_closed_form():
    result = corrector("polychoric").correct(centered(rows_of([[40, 10], [10, 40]])))
    assert result[0, 1] == pytest.approx(np.sin(2 * np.pi * (0.4 - 0.25)), abs=1e-7)


def test_an_empty_cell_does_not_make_binary_items_perfectly_correlated():
    assert 0 < corrector("polychoric").correct(centered(rows_of([[60, 35], [0, 5]])))[0, 1] < 0.8


def test_copies_and_reversals_are_perfectly_correlated():
    item = questionnaire(LIKERT, 1)[:, 0]
    result = corrector("polychoric").correct(centered(np.c_[item, item, -item]))
    assert_allclose(result, np.outer([1, 1, -1], [1, 1, -1]), atol=1e-3)


def test_many_items_with_different_scales_give_what_each_pair_does():
    latent = table(150, 75, 0.9)
    latent -= np.nanmean(latent, axis=0)
    values = np.sign(latent)
    values[:, ::10] = np.clip(latent[:, ::10].round(), -2, 1)
    result = corrector("polychoric").correct(centered(values))
    for pair in [(0, 1), (1, 10), (10, 70), (2, 74), (70, 73), (73, 74)]:
        alone = corrector("polychoric").correct(centered(values[:, pair]))
        assert result[pair] == pytest.approx(alone[0, 1], abs=1e-7)


def test_pairs_without_a_table_are_unknown():
    nan = np.nan
    values = [[1, nan, 1], [2, nan, 1], [3, nan, 1], [nan, 1, 1], [nan, 2, 2], [nan, 2, 2]]
    unknown = np.isnan(corrector("polychoric").correct(centered(values)))
    assert np.argwhere(np.triu(unknown)).tolist() == [[0, 1], [0, 2]]


def test_observations_are_the_latent_value_plus_noise():
    latent = simulate(n_variables=2, n_samples=100_000).data
    answers = np.c_[np.digitize(latent[:, 0], [0.7]), np.digitize(latent[:, 1], [-1, 0, 0.4])]
    observations = corrector("polychoric").observations(centered(answers))
    errors = observations.values - latent
    assert_allclose((errors * latent).mean(axis=0), 0, atol=0.02)
    assert_allclose((errors**2).mean(axis=0), observations.noise, rtol=0.03)
    assert observations.latent
    assert not observations.exact


def test_refuses_continuous_columns():
    values = np.sign(table(40, 3))
    values[:, 1] = np.arange(40)
    with pytest.raises(prec.InputError, match=r"'V2' has 40 distinct values.*spearman"):
        corrector("polychoric").correct(centered(values))
