"""Components as a third party would write them, with only the methods that are required."""

import sys
from importlib import import_module
from pathlib import Path

import attrs
import numpy as np

import prec

EXAMPLE = Path(__file__).parents[1] / "docs" / "examples" / "prec-example-plugin"

sys.path.insert(0, str(EXAMPLE))
try:
    example = import_module("prec_example_plugin")
finally:
    sys.path.remove(str(EXAMPLE))


@attrs.frozen
class ElasticNet(prec.Penalty):
    """λ(αx + (1 − α)x²/2), which is ridge at α = 0."""

    alpha: float = 0.5

    @property
    def weak_convexity(self):
        return 0.0

    def value(self, x, lam):
        return lam * (self.alpha * np.abs(x) + (1 - self.alpha) * x**2 / 2)

    def derivative(self, x, lam):
        return lam * (self.alpha + (1 - self.alpha) * x)

    def prox(self, x, lam, step):
        shrunk = np.sign(x) * np.maximum(np.abs(x) - step * lam * self.alpha, 0)
        return shrunk / (1 + step * lam * (1 - self.alpha))


@attrs.frozen
class Attractive(prec.SideConstraint):
    """No partial correlation is negative: Θ_ij ≤ 0 off the diagonal."""

    def project(self, matrix):
        return np.where(np.eye(len(matrix), dtype=bool), matrix, np.minimum(matrix, 0))


@attrs.frozen
class Floor(prec.SideConstraint):
    """No eigenvalue is below a floor."""

    floor: float = 0.7

    def project(self, matrix):
        values, vectors = np.linalg.eigh(matrix)
        return (vectors * np.maximum(values, self.floor)) @ vectors.T
