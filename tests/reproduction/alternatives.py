"""Other readings of the paper, tried on the rows that are out of tolerance."""

import attrs
import numpy as np

import prec
from reproduction.methods import Method


@attrs.frozen
class CappedL1(prec.ConcavePenalty):
    """g(x) = λ min(|x|, aλ): flat beyond aλ like MCP, but with ℓ1's full slope up to there."""

    a: float = 2.5

    @property
    def weak_convexity(self):
        # No finite μ covers the corner. The default solver reweights, and needs only μ > 0.
        return 1e6

    def value(self, x, lam):
        return lam * np.minimum(np.abs(x), self.a * lam)

    def derivative(self, x, lam):
        return np.where(x < self.a * lam, lam, 0.0)

    def prox(self, x, lam, step):
        shrunk = x - np.clip(x, -step * lam, step * lam)
        return np.where(np.abs(x) < (self.a + step / 2) * lam, shrunk, x)


@attrs.frozen
class OneRadius(Method):
    """Nodewise regression in which every column has the largest column's radius."""

    def radius(self, drawn):
        return self.scale * float(drawn.regression_norms.max())


ALTERNATIVES = {
    ("nonprojected", "mcp"): ("capped ℓ1", Method(CappedL1(), tol=1e-3)),
    ("projected", "mcp"): ("capped ℓ1", Method(CappedL1(), projected=True, tol=1e-3)),
    ("nodewise", "l1"): ("one radius", OneRadius(solver="nodewise")),
}
