"""A side constraint."""

import attrs
import numpy as np

from prec import Array, SideConstraint


@attrs.frozen
class Trace(SideConstraint):
    """A bound on the mean of Θ's diagonal: tr Θ ≤ mean · m.

    Attributes:
        mean: The bound. On the correlation scale, an empty graph's diagonal is 1.
    """

    mean: float = attrs.field(default=3.0, validator=attrs.validators.gt(0))

    example_options = ("mean=1.2",)

    def project(self, matrix: Array) -> Array:
        excess = max(float(np.diagonal(matrix).mean()) - self.mean, 0.0)
        return matrix - excess * np.eye(len(matrix))
