"""Solvers, and what they return."""

from abc import ABC, abstractmethod

import attrs

from prec.interfaces.arrays import Array, Matrix
from prec.interfaces.constraint import SideConstraint
from prec.interfaces.penalty import Penalty
from prec.interfaces.problem import Problem


@attrs.frozen(eq=False)
class Solution:
    """A solver's answer. Whether it has converged is for the certificate to say.

    Attributes:
        precision: Θ, dense or sparse: symmetric, positive definite and with exact zeros.
        multiplier: M, the constraint's multiplier, or None if the constraint is slack.
        history: The solver's own measure of its error after each iteration.
        message: Why the solver stopped short, and what to do about it. It is shown to the user
            if the certificate fails.
        state: Anything that the solver wants back when this solution is its next start.
    """

    precision: Matrix
    multiplier: Array | None = None
    history: tuple[float, ...] = ()
    message: str | None = None
    state: object = None


class Solver(ABC):
    """An algorithm for a `Problem`."""

    @abstractmethod
    def solve(self, problem: Problem, start: Solution | None = None) -> Solution:
        """Solve the problem. `start` solves a similar one, and may be ignored.

        Raise `UnboundedError` on finding that there is no minimum.
        """

    def objection(self, penalty: Penalty, constraint: SideConstraint) -> str | None:
        """Why this solver cannot work with these parts, and what can; None if it can."""
        return None


class BlockSolver(Solver):
    """A solver that is given the problem's independent blocks one by one, after screening."""


class SurrogateSolver(Solver):
    """A solver that estimates Θ from problems of its own, to which the certificate does not apply.

    It ignores the side constraint. If it has a field `radius`, the `radius` option sets that.
    Its estimate need not be positive definite; the user is warned when it is not.
    """

    @abstractmethod
    def residual(self, problem: Problem, solution: Solution) -> float:
        """The largest violation of its own problems' optimality conditions."""
