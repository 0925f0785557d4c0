"""Second moments of a table with gaps."""

import numpy as np
from numpy.typing import NDArray

from prec import Array, Dataset
from prec_plugins.correctors._tiles import Features, Tiles, indicators, tiled


def is_complete(data: Dataset) -> bool:
    return not np.isnan(data.values).any()


def by_variable(values: Array) -> tuple[Array, NDArray[np.bool_]]:
    """A copy with one row for each variable and zeros in its gaps, and where it is observed."""
    filled = np.array(values.T, order="C")
    gaps = np.isnan(filled)
    np.putmask(filled, gaps, 0.0)
    return filled, ~gaps


def ratio(numerator: Array, denominator: Array | float) -> Array:
    """The quotient, or NaN where the denominator is not positive."""
    return numerator / np.where(np.greater(denominator, 0), denominator, np.nan)


def variances(values: Array) -> Array:
    """Each column's mean square over its observed rows; NaN for an empty column."""
    return _mean_squares(*by_variable(values))


def covariance_tiles(values: Array, centered: bool) -> Tiles:
    """XᵀX/n, or with gaps each pair's own correlation times the columns' standard deviations."""
    filled, observed = by_variable(values)
    diagonal = _mean_squares(filled, observed)
    if observed.all():
        filled /= np.sqrt(len(values))
        return tiled([filled], lambda a, b: a[0] @ b[0].T, diagonal)

    if centered:
        # Any shift gives the same correlations. Unlike the mean, the median is not drawn away by
        # an outlier, which would leave the other rows' spread to rounding error.
        filled -= _low_medians(filled, observed)[:, None]
        filled *= observed
    deviations = np.sqrt(diagonal)
    filled /= np.where(deviations > 0, deviations, 1.0)[:, None]
    features = [filled, filled**2, observed.astype(np.float64), indicators(observed), deviations]
    return tiled(features, _centered_block if centered else _uncentered_block, diagonal)


def _mean_squares(filled: Array, observed: NDArray[np.bool_]) -> Array:
    return ratio(np.einsum("ki,ki->k", filled, filled), observed.sum(axis=1))


def _low_medians(filled: Array, observed: NDArray[np.bool_]) -> Array:
    """Of a few thousand evenly spaced rows, which is near enough for a shift."""
    step = 1 + filled.shape[1] // 4000
    observed = observed[:, ::step]
    ordered = np.where(observed, filled[:, ::step], np.inf)
    ordered.sort(axis=1)
    counts = observed.sum(axis=1)
    return np.where(counts > 0, ordered[np.arange(len(filled)), (counts - 1) // 2], 0.0)


def _centered_block(down: Features, across: Features) -> Array:
    (x, xx, has_x, count_x, sd_x), (y, yy, has_y, count_y, sd_y) = down, across
    joint = count_x @ count_y.T
    unknown = joint < 3
    share = 1 / np.maximum(joint, 1, dtype=np.float64)
    sum_x, sum_y = x @ has_y.T, has_x @ y.T
    spread_x, spread_y = xx @ has_y.T, has_x @ yy.T
    products = x @ y.T
    products -= sum_x * sum_y * share
    rounding = 8 * x.shape[1] * np.finfo(np.float64).eps
    for spread, explained in ((spread_x, sum_x), (spread_y, sum_y)):
        explained *= explained
        explained *= share
        spread -= explained
        explained *= rounding
        unknown |= spread <= explained
    spread_x *= spread_y
    return _rescaled(products, spread_x, unknown, sd_x, sd_y)


def _uncentered_block(down: Features, across: Features) -> Array:
    (x, xx, has_x, count_x, sd_x), (y, yy, has_y, count_y, sd_y) = down, across
    spreads = (xx @ has_y.T) * (has_x @ yy.T)
    return _rescaled(x @ y.T, spreads, (count_x @ count_y.T < 2) | (spreads == 0), sd_x, sd_y)


def _rescaled(
    products: Array, spreads: Array, unknown: NDArray[np.bool_], sd_x: Array, sd_y: Array
) -> Array:
    np.putmask(spreads, unknown, np.nan)
    products /= np.sqrt(spreads, out=spreads)
    products *= sd_x[:, None]
    products *= sd_y
    return products
