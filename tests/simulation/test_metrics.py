import numpy as np
import pytest
from scipy.sparse import csr_array

from prec import InputError
from prec.simulation import evaluate, simulate

TRUTH = simulate(n_variables=5, n_samples=1).precision


@pytest.mark.parametrize("symmetric", [True, False])
def test_errors_are_relative_norms(symmetric):
    error = np.random.default_rng(0).standard_normal((5, 5))
    error = error + error.T if symmetric else error
    scores = evaluate(TRUTH + error, TRUTH)
    for name, order in [("frobenius", "fro"), ("spectral", 2), ("nuclear", "nuc")]:
        expected = np.linalg.norm(error, order) / np.linalg.norm(TRUTH, order)
        assert scores[name] == pytest.approx(expected)


def test_edges_are_counted_once_each():
    estimate = TRUTH.copy()
    estimate[0, 1] = estimate[1, 0] = 0
    estimate[0, 3] = estimate[3, 0] = estimate[0, 4] = estimate[4, 0] = 1e-12
    scores = evaluate(csr_array(estimate), TRUTH)
    assert scores["fpr_plus_fnr"] == pytest.approx(2 / 6 + 1 / 4)
    assert scores["f1"] == pytest.approx(2 / (5 / 3 + 4 / 3))


@pytest.mark.parametrize("truth", [TRUTH, np.eye(3), np.eye(3) + 1, np.eye(1)])
def test_the_truth_scores_perfectly(truth):
    perfect = {"frobenius": 0, "spectral": 0, "nuclear": 0, "fpr_plus_fnr": 0, "f1": 1}
    assert evaluate(truth, truth) == perfect


@pytest.mark.parametrize(
    ("estimate", "message"),
    [(np.eye(4), "4 variables"), (TRUTH * np.nan, "finite"), (TRUTH[0], "square"), ("x", "square")],
)
def test_bad_estimates(estimate, message):
    with pytest.raises(InputError, match=message):
        evaluate(estimate, TRUTH)
