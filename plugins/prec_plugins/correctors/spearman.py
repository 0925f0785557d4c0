"""Spearman's rank correlation."""

import attrs
import numpy as np

from prec import Array, CovarianceCorrector, Dataset, Index, Observations
from prec_plugins.correctors._moments import ratio
from prec_plugins.correctors._ranks import Codes, correlation_matrix, level_codes, normal_scores

_CELLS_AT_ONCE = 2**16


@attrs.frozen
class Spearman(CovarianceCorrector):
    """2 sin(πρ/6) of Spearman's ρ, for skewed data or outliers.

    Each pair is ranked on its jointly observed rows, with mid-ranks for ties. Γ estimates the
    correlations of Gaussian variables of which the columns are increasing functions.
    """

    def correct(self, data: Dataset) -> Array:
        codes = level_codes(data.values)
        return correlation_matrix(2 * np.sin(np.pi / 6 * _rho(codes)), codes)

    def observations(self, data: Dataset) -> Observations:
        return normal_scores(data.values)


def _rho(codes: Codes) -> Array:
    """Spearman's ρ in the upper triangle."""
    size, count = codes.shape
    observed = codes >= 0
    order = np.argsort(np.where(observed, codes, count), axis=1)
    below, through = np.zeros_like(order), np.zeros_like(order)
    for k, row in enumerate(codes):
        bounds = np.bincount(row[observed[k]] + 1, minlength=1).cumsum()
        below[k], through[k] = bounds[row], bounds[row + 1]

    ranks = (below + through - observed.sum(axis=1, keepdims=True)) * observed.astype(np.float64)
    products = ranks @ ranks.T
    lengths = np.sqrt(np.diag(products))
    rho = ratio(products, np.outer(lengths, lengths))

    # That is right for two columns with the same gaps. Other pairs must be ranked afresh, which
    # needs no sorting: count the joint rows along each column's order.
    pattern = np.unique(np.packbits(observed, axis=1), axis=0, return_inverse=True)[1].ravel()
    step = max(_CELLS_AT_ONCE // count, 1)
    for k in range(size):
        partners: Index = k + np.flatnonzero(pattern[k:] != pattern[k])
        rows = np.flatnonzero(observed[k])
        for start in range(0, len(partners), step):
            others = partners[start : start + step]
            seen = observed[others]
            joint = seen[:, rows]
            totals = joint.sum(axis=1, keepdims=True)
            running = np.zeros((len(others), count + 1), dtype=np.int32)
            np.cumsum(seen[:, order[k]], axis=1, out=running[:, 1:])
            x = (running[:, below[k, rows]] + running[:, through[k, rows]] - totals) * 1.0
            np.cumsum(observed[k].take(order[others]), axis=1, out=running[:, 1:])
            offsets = (count + 1) * np.arange(len(others))[:, None]
            y = running.take(below[others] + offsets) + running.take(through[others] + offsets)
            y = (y[:, rows] - totals) * 1.0
            x *= joint
            y *= joint
            rho[k, others] = ratio(np.vecdot(x, y), np.sqrt(np.vecdot(x, x) * np.vecdot(y, y)))
    return rho
