"""The bound on the sum of the entries' magnitudes."""

import attrs
import numpy as np

from prec import Array, Matrix, SideConstraint
from prec_plugins._l1 import ball_threshold
from prec_plugins._options import above
from prec_plugins.constraints._shared import ROUNDING, chosen, rounding_error


@attrs.frozen
class L1Ball(SideConstraint):
    """A bound on the sum of all |Θ_ij|, the diagonal included.

    Attributes:
        radius: The bound, or None to choose it from the data.
    """

    radius: float | None = attrs.field(default=None, validator=above(0, optional=True))

    @property
    def max_eigenvalue(self) -> float:
        # No eigenvalue of a positive definite matrix exceeds its trace.
        return self._bound

    def project(self, matrix: Array) -> Array:
        threshold = ball_threshold(np.abs(matrix), self._bound)
        return matrix - np.clip(matrix, -threshold, threshold)

    def contains(self, matrix: Matrix) -> bool:
        entries = matrix if isinstance(matrix, np.ndarray) else matrix.tocsr().data
        return float(np.abs(entries).sum()) <= self._bound * (1 + ROUNDING)

    def retract(self, matrix: Array) -> Array:
        # Scaling keeps the matrix positive definite, which thresholding need not.
        limit = self._bound * (1 - rounding_error(matrix))
        total = float(np.abs(matrix).sum())
        return matrix if total <= limit else matrix * (limit / total)

    def calibrate(self, norm: float, size: int) -> "L1Ball":
        return self if self.radius is not None else attrs.evolve(self, radius=float(norm * size))

    @property
    def _bound(self) -> float:
        return chosen(self.radius, "l1-ball")
