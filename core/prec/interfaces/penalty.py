"""Penalties: the function g that is applied to each off-diagonal entry."""

from abc import ABC, abstractmethod

from prec.interfaces.arrays import Array, Level


class Penalty(ABC):
    """An even function g(x; λ) with g(0) = 0 that does not decrease for x ≥ 0.

    Every method acts element by element. `lam` is positive and finite, and is a scalar or an
    array that broadcasts against `x`.
    """

    @property
    @abstractmethod
    def weak_convexity(self) -> float:
        """A μ for which g(x) + μx²/2 is convex: 0 if g is convex."""

    @abstractmethod
    def value(self, x: Array, lam: Level) -> Array:
        """g(x)."""

    @abstractmethod
    def prox(self, x: Array, lam: Level, step: float) -> Array:
        """The z that minimises (z − x)²/2 + step·g(z)."""

    @abstractmethod
    def derivative(self, x: Array, lam: Level) -> Array:
        """g′(x) for x ≥ 0; at 0, the derivative from the right."""


class ConcavePenalty(Penalty):
    """A penalty that is concave for x ≥ 0, so that a series of weighted ℓ1 problems descends."""


class LinearPenalty(ConcavePenalty):
    """A penalty that is proportional to |x|, so that it is one weighted ℓ1 problem."""
