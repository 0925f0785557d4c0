"""A corrector."""

from statistics import NormalDist

import attrs
import numpy as np

from prec import Array, CovarianceCorrector, Dataset


@attrs.frozen
class Winsorized(CovarianceCorrector):
    """The covariance after each column's tails are clipped, for data with outliers and gaps.

    It is scaled so that a Gaussian column keeps its variance.

    Attributes:
        share: The share of a column's values that is clipped at each end.
    """

    share: float = attrs.field(
        default=0.05, validator=[attrs.validators.gt(0), attrs.validators.lt(0.5)]
    )

    def correct(self, data: Dataset) -> Array:
        observed = ~np.isnan(data.values)
        clipped = np.zeros(data.values.shape)
        for column in np.flatnonzero(observed.any(axis=0)):
            values = data.values[observed[:, column], column]
            values = np.clip(values, *np.quantile(values, [self.share, 1 - self.share]))
            # The outliers had their part in the mean that was subtracted.
            clipped[observed[:, column], column] = values - (values.mean() if data.centered else 0)
        counts = observed.T.astype(float) @ observed
        moments = clipped.T @ clipped / np.where(counts > 0, counts, np.nan)
        cut = NormalDist().inv_cdf(1 - self.share)
        kept = 1 - 2 * self.share * (1 - cut**2) - 2 * cut * NormalDist().pdf(cut)
        return np.asarray(moments / kept)
