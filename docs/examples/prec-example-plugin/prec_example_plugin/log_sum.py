"""A penalty."""

import attrs
import numpy as np

from prec import Array, Level, Penalty


@attrs.frozen
class LogSum(Penalty):
    """The log-sum penalty, g(x) = aλ² log(1 + |x|/(aλ)).

    It is scaled so that its slope at 0 is λ, as ℓ1's is, and its curvature does not depend on λ.

    Attributes:
        a: The multiple of λ at which the slope has halved. As it grows, g tends to ℓ1.
    """

    a: float = attrs.field(
        default=3.0, validator=[attrs.validators.gt(0), attrs.validators.lt(1e6)]
    )

    example_options = ("a=0.5",)

    @property
    def weak_convexity(self) -> float:
        return 1 / self.a

    def value(self, x: Array, lam: Level) -> Array:
        return self.a * lam**2 * np.log1p(np.abs(x) / (self.a * lam))

    def derivative(self, x: Array, lam: Level) -> Array:
        return lam / (1 + x / (self.a * lam))

    def prox(self, x: Array, lam: Level, step: float) -> Array:
        # For z > 0, z − |x| + step·g′(z) = 0 is a quadratic, whose larger root is the one local
        # minimum. At a large step the objective is not convex, and 0 may still be better.
        size, knee = np.abs(x), self.a * lam
        discriminant = (size + knee) ** 2 - 4 * step * lam * knee
        z = np.maximum(size - knee + np.sqrt(np.maximum(discriminant, 0)), 0) / 2
        gain = z * (size - z / 2) - step * self.value(z, lam)
        return np.where(gain > 0, np.sign(x) * z, 0.0)
