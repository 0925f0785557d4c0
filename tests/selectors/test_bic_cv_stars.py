import math

import attrs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal

import prec
from prec.simulation import simulate

DATA = simulate(n_variables=6, n_samples=48, observed=0.8, seed=1).data * np.arange(1, 7) + 10
LAMS = [0.6, 0.4, 0.2, 0.1]
EXACT = {"refit": False, "tol": 1e-8, "n_jobs": 1}
at_any_end = pytest.mark.filterwarnings("ignore:The chosen (λ|radius)")


def log_likelihood(fit, rows, noise=0.0):
    covariance, total = fit.covariance + noise * np.eye(len(fit.names)), 0.0
    for row in rows:
        seen = ~np.isnan(row)
        total += multivariate_normal.logpdf(
            row[seen], fit.location[seen], covariance[np.ix_(seen, seen)]
        )
    return total


def held_out_loss(data, folds, seed=0, noise=0.0, **options):
    parts = np.array_split(np.random.default_rng(seed).permutation(len(data)), folds)
    fits = (prec.fit(np.delete(data, part, axis=0), **EXACT | options) for part in parts)
    return -2 * sum(
        log_likelihood(f, data[part], noise) for f, part in zip(fits, parts, strict=True)
    )


@attrs.frozen
class Watched(prec.Solver):
    """Notes each λ that it is asked to solve."""

    seen: list = attrs.field(factory=list)

    def solve(self, problem, start=None):
        self.seen.append(problem.lam)
        return prec.create("solver", "auto").solve(problem, start)


@at_any_end
def test_bic_is_the_papers_formula():
    selection = prec.fit(DATA, lam=LAMS, selector="bic", **EXACT).selection
    fits = [prec.fit(DATA, lam=lam, **EXACT) for lam in LAMS]
    expected = [
        -2 * log_likelihood(fit, DATA) + math.log(48) * np.count_nonzero(np.triu(fit.precision))
        for fit in fits
    ]
    assert_allclose(selection.scores, expected, rtol=1e-6)
    assert selection.lam == LAMS[np.argmin(expected)]


@at_any_end
@pytest.mark.parametrize(
    ("options", "noise"),
    [
        ({"corrector": "md"}, 0.0),
        ({"corrector": "noise:variance=0.2"}, 0.2),
        ({"solver": "nodewise"}, 0.0),
        ({"seed": 5}, 0.0),
    ],
)
def test_cv_scores_rows_that_the_correction_never_saw(options, noise):
    lams = LAMS[:3]
    selection = prec.fit(DATA, lam=lams, selector="cv:folds=3", **EXACT, **options).selection
    expected = [held_out_loss(DATA, 3, noise=noise, lam=lam, **options) for lam in lams]
    assert_allclose(selection.scores, expected, rtol=1e-6)
    assert selection.lam == lams[np.argmin(expected)]


@at_any_end
def test_cv_chooses_the_best_pair_of_radius_and_lam():
    radii, lams = (0.8, 1.5, 6.0), LAMS[1:]
    fit = prec.fit(DATA, lam=lams, selector="cv:folds=2,radii=[0.8,1.5,6]", **EXACT)
    losses = {(r, lam): held_out_loss(DATA, 2, lam=lam, radius=r) for r in radii for lam in lams}
    assert (fit.radius, fit.lam) == min(losses, key=losses.get)
    assert np.linalg.norm(fit.precision * np.outer(fit.scale, fit.scale), 2) <= fit.radius + 1e-9


@pytest.mark.filterwarnings("ignore:The chosen λ")
def test_cv_loosens_a_radius_that_is_far_too_small_and_says_that_more_may_help():
    with pytest.warns(prec.PrecWarning, match="radius 0.6 is the largest"):
        fit = prec.fit(DATA, lam=LAMS, radius=0.3, selector="cv:folds=2,radii=auto", refit=False)
    assert fit.radius == 0.6


@at_any_end
@pytest.mark.parametrize(
    "corrector",
    ["sample", "pairwise", "md:rates=row", "ks:tau=0.1", "spearman", "kendall", "polychoric"],
)
def test_cv_finds_a_chain_with_every_corrector(corrector):
    data = np.round(simulate(n_variables=4, n_samples=150).data)
    fit = prec.fit(data, lam=[0.9, 0.3, 0.1], selector="cv:folds=2", corrector=corrector)
    assert np.isfinite(fit.selection.scores).all()
    assert (np.diagonal(fit.precision, 1) < 0).all()


@pytest.mark.filterwarnings("ignore:The graph is still stable")
@pytest.mark.parametrize(("n_samples", "size"), [(60, 48), (400, 200)])
def test_stars_is_the_last_lam_before_the_instability_passes_its_level(n_samples, size):
    data = simulate("er:edges=4", n_variables=12, n_samples=n_samples, observed=0.9).data
    lams = [0.9, 0.5, 0.35, 0.25, 0.12, 0.06, 0.03]
    selector = "stars:subsamples=5,level=0.1"
    selection = prec.fit(data, lam=lams, selector=selector, seed=3, tol=1e-8).selection
    rng = np.random.default_rng(3)
    subsamples = [data[rng.choice(n_samples, size, replace=False)] for _ in range(5)]
    expected = []
    while not expected or expected[-1] <= 0.1:
        fits = [prec.fit(rows, lam=lams[len(expected)], **EXACT) for rows in subsamples]
        share = np.mean([fit.precision != 0 for fit in fits], axis=0)[np.triu_indices(12, 1)]
        expected.append(np.mean(2 * share * (1 - share)))
    assert_allclose(selection.scores, expected, atol=1e-12)
    assert selection.lam == lams[len(expected) - 2]


def test_stars_warns_at_either_end_of_the_grid():
    with pytest.warns(prec.PrecWarning, match="still stable"):
        assert prec.fit(DATA, lam=[3, 2], selector="stars:subsamples=3").lam == 2
    with pytest.warns(prec.PrecWarning, match="Even at the largest"):
        assert prec.fit(DATA, lam=[0.2, 0.1], selector="stars:subsamples=5,level=0.001").lam == 0.2


@pytest.mark.parametrize("selector", ["cv:folds=3", "stars:subsamples=4"])
def test_the_search_stops_far_above_the_end_of_the_grid(selector):
    solver, data = Watched(), simulate(n_variables=30, n_samples=60).data
    fit = prec.fit(data, selector=selector, solver=solver, refit=False, n_jobs=1)
    assert fit.n_edges > 0
    assert min(solver.seen) > fit.lam / 4


@pytest.mark.filterwarnings("ignore:The graph is still stable")
@pytest.mark.parametrize("selector", ["cv:folds=2", "stars:subsamples=3"])
def test_the_search_ends_where_the_minimum_does(selector):
    data = simulate(n_variables=12, n_samples=30, observed=0.6).data
    options = {"selector": selector, "constraint": "none", "corrector": "md", "refit": False}
    assert prec.fit(data, lam=[3.0, 2.5, 1e-3], **options).selection.lams == (3.0, 2.5)
    with pytest.raises(prec.UnboundedError):
        prec.fit(data, lam=[2e-3, 1e-3], **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"selector": "cv:folds=1"}, "at least 2"),
        ({"selector": "cv:folds=49"}, "48 rows are too few for 49 folds"),
        ({"selector": "cv:radii=[]"}, "cv:radii must be"),
        ({"selector": "cv:radii=[1,-2]"}, "cv:radii must be"),
        ({"selector": "cv:radii=wide"}, "cv:radii must be"),
        ({"selector": "cv:radii=auto", "constraint": "none"}, "no single one"),
        ({"selector": "cv:radii=[1,2]", "constraint": "none"}, "has none"),
        ({"selector": "stars:level=0.5"}, "below 0.5"),
        ({"selector": "stars:subsamples=1"}, "at least 2"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(prec.InputError, match=message):
        prec.fit(DATA, **options)


@pytest.mark.parametrize("selector", ["cv", "stars"])
@pytest.mark.parametrize("n_samples", [None, 50])
def test_a_covariance_matrix_has_no_rows_to_resample(selector, n_samples):
    with pytest.raises(prec.InputError, match="resamples rows"):
        prec.fit_covariance([[1, 0.5], [0.5, 1]], n_samples=n_samples, selector=selector)
