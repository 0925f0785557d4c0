"""What several constraints have in common."""

import math

import numpy as np

from prec import Array, InputError

ROUNDING = 1e-10
"""The relative excess that still counts as inside a set."""


def chosen(radius: float | None, name: str) -> float:
    """The radius of the constraint `name`, which must have been given or calibrated."""
    if radius is None:
        raise InputError(
            f"The {name} constraint has no radius yet. Give one, as in '{name}:radius=5', or pass "
            "the constraint to prec.fit, which chooses one from the data."
        )
    return float(radius)


def free_barrier_prox(values: Array, rho: float) -> Array:
    """The d that minimises −log d + ρ(d − v)²/2 for each v: the positive root of d² − vd − 1/ρ."""
    rho = float(rho)
    larger = (np.abs(values) + np.hypot(values, 2 / math.sqrt(rho))) / 2
    # The roots' product is −1/ρ, which gives the small one without cancellation.
    return np.asarray(np.where(values >= 0, larger, 1 / (rho * larger)))


def rounding_error(matrix: Array) -> float:
    """A bound on the error of a computed eigenvalue or sum, relative to the matrix's norm."""
    return (len(matrix) + 8) * float(np.finfo(np.result_type(matrix, 1.0)).eps)
