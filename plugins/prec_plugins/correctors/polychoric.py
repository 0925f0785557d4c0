"""Polychoric correlations."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from prec import Array, CovarianceCorrector, Dataset, Index, InputError, Observations
from prec_plugins.correctors._ranks import Codes, correlation_matrix, level_codes, level_counts
from prec_plugins.correctors._tiles import indicators

_MOST_LEVELS = 12
_COLUMNS_AT_ONCE = 64


@attrs.frozen
class Polychoric(CovarianceCorrector):
    """The correlations of Gaussian variables behind ordered answers, such as questionnaire items.

    Each column's thresholds come from all its observed rows. Each pair's correlation then
    maximises the likelihood of its table of jointly observed rows. An empty cell of a 2×2 table
    counts as half a row, since it would otherwise force the correlation to ±1.
    """

    def correct(self, data: Dataset) -> Array:
        codes = _categories(data)
        upper = np.full((len(codes), len(codes)), np.nan)
        for down, across in combinations_with_replacement(list(_groups(codes)), 2):
            i, j = np.nonzero(np.less.outer(down, across) | (down is not across))
            entries = _correlations(codes[down], codes[across], i, j)
            upper[down[i], across[j]] = upper[across[j], down[i]] = entries
        return correlation_matrix(upper, codes)

    def observations(self, data: Dataset) -> Observations:
        """An answer's conditional mean c has Var c = Cov(c, Z), so c/Var c is Z plus noise."""
        values, noise = np.full(data.values.shape, np.nan), np.zeros(len(data.names))
        for column, codes in enumerate(_categories(data)):
            counts, observed = level_counts(codes), codes >= 0
            if len(counts) < 2:
                values[observed, column] = 0
                continue
            shares = counts / counts.sum()
            densities = np.exp(-(_thresholds(codes) ** 2) / 2) / np.sqrt(2 * np.pi)
            means = -np.diff(densities, prepend=0, append=0) / shares
            variance = shares @ means**2
            values[observed, column] = means[codes[observed]] / variance
            noise[column] = 1 / variance - 1
        return Observations(values, noise, latent=True)


def _categories(data: Dataset) -> Codes:
    codes = level_codes(data.values)
    levels = codes.max(axis=1) + 1
    refused = np.flatnonzero(levels > _MOST_LEVELS)
    if len(refused):
        others = f" (the first of {len(refused)} with too many)" if len(refused) > 1 else ""
        raise InputError(
            f"The corrector 'polychoric' is for answers in at most {_MOST_LEVELS} ordered "
            f"categories, but column {data.names[refused[0]]!r}{others} has {levels[refused[0]]} "
            "distinct values. Leave such columns out, or use the corrector 'spearman'."
        )
    return codes


def _groups(codes: Codes) -> Iterator[Index]:
    """Groups of columns with one number of categories, whose tables therefore have one shape."""
    levels = codes.max(axis=1) + 1
    for count in np.unique(levels[levels > 1]):
        columns = np.flatnonzero(levels == count)
        yield from np.split(columns, range(_COLUMNS_AT_ONCE, len(columns), _COLUMNS_AT_ONCE))


def _thresholds(codes: Codes) -> Array:
    from scipy.special import ndtri

    running = level_counts(codes).cumsum()
    return np.asarray(ndtri(running[:-1] / running[-1]))


def _correlations(down: Codes, across: Codes, i: Index, j: Index) -> Array:
    """The correlation of each variable down[i] with across[j]."""
    from prec_plugins.correctors._contingency import likeliest_correlations

    counts = _dummies(down) @ _dummies(across).T
    tables = counts.reshape(len(down), down.max() + 1, len(across), -1)[i, :, j]
    known = (tables.any(axis=1).sum(axis=1) > 1) & (tables.any(axis=2).sum(axis=1) > 1)
    tables = tables[known].astype(np.float64)
    if tables.shape[1:] == (2, 2):
        tables[tables == 0] = 0.5
    result = np.full(len(i), np.nan)
    if known.any():
        row_cuts, column_cuts = (np.array([*map(_thresholds, side)]) for side in (down, across))
        result[known] = likeliest_correlations(tables, row_cuts[i[known]], column_cuts[j[known]])
    return result


def _dummies(codes: Codes) -> NDArray[np.floating[Any]]:
    answers = codes[:, None, :] == np.arange(codes.max() + 1)[:, None]
    return indicators(answers.reshape(-1, codes.shape[1]))
