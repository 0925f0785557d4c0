"""The bound on the spectral norm."""

import attrs
import numpy as np

from prec import Array, EigenvalueConstraint, Matrix, SeparableConstraint
from prec_plugins._options import above
from prec_plugins.constraints._norm import norm_is_below
from prec_plugins.constraints._shared import ROUNDING, chosen, free_barrier_prox, rounding_error


@attrs.frozen
class Spectral(EigenvalueConstraint, SeparableConstraint):
    """A bound on the largest eigenvalue, ‖Θ‖₂ ≤ radius.

    Attributes:
        radius: The bound, or None to choose it from the data.
    """

    radius: float | None = attrs.field(default=None, validator=above(0, optional=True))

    @property
    def max_eigenvalue(self) -> float:
        return chosen(self.radius, "spectral")

    def project_eigenvalues(self, values: Array) -> Array:
        return np.clip(values, -self.max_eigenvalue, self.max_eigenvalue)

    def barrier_prox(self, values: Array, rho: float) -> Array:
        return np.minimum(free_barrier_prox(values, rho), self.max_eigenvalue)

    def contains(self, matrix: Matrix) -> bool:
        return norm_is_below(matrix, self.max_eigenvalue * (1 + ROUNDING))

    def retract(self, matrix: Array) -> Array:
        limit = self.max_eigenvalue * (1 - rounding_error(matrix))
        if norm_is_below(matrix, limit):
            return matrix
        norm = float(np.abs(np.linalg.eigvalsh(matrix)).max())
        return matrix * min(1.0, limit / norm)

    def calibrate(self, norm: float, size: int) -> "Spectral":
        return self if self.radius is not None else attrs.evolve(self, radius=float(norm))
