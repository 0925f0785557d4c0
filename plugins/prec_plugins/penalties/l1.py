"""The ℓ1 penalty."""

import attrs
import numpy as np

from prec import Array, Level, LinearPenalty
from prec_plugins.penalties._thresholds import operands, soft_threshold


@attrs.frozen
class L1(LinearPenalty):
    """The lasso penalty, g(x) = λ|x|."""

    @property
    def weak_convexity(self) -> float:
        return 0.0

    def value(self, x: Array, lam: Level) -> Array:
        x, lam = operands(x, lam)
        return lam * np.abs(x)

    def prox(self, x: Array, lam: Level, step: float) -> Array:
        x, lam = operands(x, lam)
        return soft_threshold(x, float(step) * lam)

    def derivative(self, x: Array, lam: Level) -> Array:
        x, lam = operands(x, lam)
        return np.broadcast_to(lam, np.broadcast_shapes(x.shape, lam.shape))
