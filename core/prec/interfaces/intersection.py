"""The intersection of side constraints, with Dykstra's projection."""

import warnings

import attrs
import numpy as np

from prec.interfaces.arrays import Array, Matrix
from prec.interfaces.constraint import SideConstraint
from prec.interfaces.errors import ConvergenceWarning


@attrs.frozen
class Intersection(SideConstraint):
    """The matrices that all the members allow.

    Attributes:
        members: The constraints.
        tol: Dykstra's algorithm stops when no projection moves an entry by more than this,
            relative to the largest entry.
        max_iter: After this many rounds it stops with a `ConvergenceWarning`.
    """

    members: tuple[SideConstraint, ...]
    tol: float = 1e-11
    max_iter: int = 10_000

    @property
    def max_eigenvalue(self) -> float:
        return min(member.max_eigenvalue for member in self.members)

    def project(self, matrix: Array) -> Array:
        point = matrix
        corrections = [np.zeros_like(matrix) for _ in self.members]
        enough = self.tol * np.abs(matrix).max()
        moved = np.inf
        for _ in range(self.max_iter):
            # The point alone can stand still for many rounds while the corrections grow, so
            # every single move is watched.
            moved = 0.0
            for member, correction in zip(self.members, corrections, strict=True):
                projected = member.project(point + correction)
                step = point - projected
                correction += step
                moved = max(moved, float(np.abs(step).max()))
                point = projected
            if moved <= enough:
                return point
        warnings.warn(
            f"Dykstra's projection was still moving by {moved:.1e} after {self.max_iter} rounds. "
            "The constraints may have no matrix in common: loosen one of them.",
            ConvergenceWarning,
            stacklevel=2,
        )
        return point

    def contains(self, matrix: Matrix) -> bool:
        return all(member.contains(matrix) for member in self.members)

    def retract(self, matrix: Array) -> Array:
        for _ in range(30):
            for member in self.members:
                matrix = member.retract(matrix)
            if self.contains(matrix):
                break
        return matrix
