"""The minimax concave penalty."""

import math

import attrs
import numpy as np

from prec import Array, ConcavePenalty, Level
from prec_plugins._options import above
from prec_plugins.penalties._thresholds import firm_threshold, operands


@attrs.frozen
class MCP(ConcavePenalty):
    """The minimax concave penalty, which leaves entries beyond aλ unshrunk.

    g(x) = λ|x| − x²/(2a) up to |x| = aλ, and aλ²/2 from there on.

    Attributes:
        a: The multiple of λ at which the penalty levels off. As it grows, g tends to ℓ1.
    """

    a: float = attrs.field(default=3.0, validator=above(0))

    @property
    def weak_convexity(self) -> float:
        return 1 / self.a

    def value(self, x: Array, lam: Level) -> Array:
        x, lam = operands(x, lam)
        a = float(self.a)
        capped = np.minimum(np.abs(x), a * lam)
        return np.asarray(capped * (lam - capped / (2 * a)))

    def prox(self, x: Array, lam: Level, step: float) -> Array:
        x, lam = operands(x, lam)
        a, step = float(self.a), float(step)
        if step < a:
            return firm_threshold(x, step * lam, a / (a - step))
        # The objective is concave between 0 and aλ, so the minimum is at 0 or on the flat part.
        return np.where(np.abs(x) > math.sqrt(step * a) * lam, x, 0.0)

    def derivative(self, x: Array, lam: Level) -> Array:
        x, lam = operands(x, lam)
        return np.maximum(lam - x / float(self.a), 0.0)
