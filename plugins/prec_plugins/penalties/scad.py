"""The smoothly clipped absolute deviation penalty."""

import math

import attrs
import numpy as np

from prec import Array, ConcavePenalty, Level
from prec_plugins._options import above
from prec_plugins.penalties._thresholds import firm_threshold, operands, soft_threshold


@attrs.frozen
class SCAD(ConcavePenalty):
    """The smoothly clipped absolute deviation: ℓ1 up to λ, and flat beyond aλ.

    g(x) = λ|x| − (|x| − λ)₊²/(2(a − 1)) up to |x| = aλ, and (a + 1)λ²/2 from there on.

    Attributes:
        a: The multiple of λ at which the penalty levels off. As it grows, g tends to ℓ1.
    """

    a: float = attrs.field(default=3.7, validator=above(1))

    @property
    def weak_convexity(self) -> float:
        return 1 / (self.a - 1)

    def value(self, x: Array, lam: Level) -> Array:
        x, lam = operands(x, lam)
        a = float(self.a)
        capped = np.minimum(np.abs(x), a * lam)
        return np.asarray(lam * capped - np.maximum(capped - lam, 0.0) ** 2 / (2 * (a - 1)))

    def prox(self, x: Array, lam: Level, step: float) -> Array:
        x, lam = operands(x, lam)
        a, step = float(self.a), float(step)
        if step < a - 1:
            beyond = firm_threshold(x, step * a / (a - 1) * lam, (a - 1) / (a - 1 - step))
            switch = 1 + step
        else:
            # The objective is concave between λ and aλ, so the minimum jumps from the ℓ1 part to
            # the flat part where their values cross.
            beyond = x
            switch = (a + 1 + step) / 2 if step < a + 1 else math.sqrt(step * (a + 1))
        return np.where(np.abs(x) > switch * lam, beyond, soft_threshold(x, step * lam))

    def derivative(self, x: Array, lam: Level) -> Array:
        x, lam = operands(x, lam)
        a = float(self.a)
        return np.clip((a * lam - x) / (a - 1), 0.0, lam)
