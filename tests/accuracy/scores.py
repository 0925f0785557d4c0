"""Scores for estimates. Those for real data share no code with any method."""

import numpy as np
from scipy import stats

from accuracy.cases import Simulated
from prec.simulation import evaluate

_FALSE_DISCOVERIES = 0.05


def score(case, method, fitted):
    """The scores of `fitted(case, method)`, or None if that fit failed."""
    found = fitted(case, method)
    if "failed" in found:
        return None
    precision = np.array(found["precision"])
    edges = edges_of(precision)
    scores = {"edges": int(edges.sum()), "cpu": found["cpu"], "converged": found["converged"]}
    if isinstance(case, Simulated):
        return scores | evaluate(precision, case.truth())
    own = fitted(case.whole, method)
    return scores | {
        "likelihood": log_likelihood(case.held_out(), np.array(found["mean"]), precision),
        "own": np.nan if "failed" in own else f1(edges, edges_of(np.array(own["precision"]))),
        "neutral": f1(edges, significant_edges(case.whole.data())),
    }


def edges_of(precision):
    return precision[np.triu_indices(len(precision), 1)] != 0


def f1(found, wanted):
    total = found.sum() + wanted.sum()
    return float(2 * (found & wanted).sum() / total) if total else 1.0


def log_likelihood(rows, mean, precision):
    """The mean over the rows of the Gaussian log-density of their observed values."""
    covariance, seen, total = np.linalg.inv(precision), ~np.isnan(rows), 0.0
    for pattern in np.unique(seen, axis=0):
        if pattern.any():
            model = stats.multivariate_normal(mean[pattern], covariance[np.ix_(pattern, pattern)])
            total += np.sum(model.logpdf(rows[(seen == pattern).all(axis=1)][:, pattern]))
    return float(total / len(rows))


def significant_edges(rows):
    """The pairs whose partial correlation in the complete rows passes Benjamini and Hochberg."""
    complete = rows[~np.isnan(rows).any(axis=1)]
    n, m = complete.shape
    inverse = np.linalg.inv(np.corrcoef(complete, rowvar=False))
    unit = np.sqrt(np.diagonal(inverse))
    partial = (inverse / np.outer(unit, unit))[np.triu_indices(m, 1)]
    t = np.abs(partial) * np.sqrt((n - m) / (1 - partial**2))
    return stats.false_discovery_control(2 * stats.t.sf(t, n - m)) <= _FALSE_DISCOVERIES
