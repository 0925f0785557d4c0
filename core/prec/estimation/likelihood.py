"""The likelihood of the observed data, and the E-step that goes with it."""

import math
from functools import cached_property

import attrs
import numpy as np

from prec.estimation.linalg import invert
from prec.estimation.missing import Patterns
from prec.interfaces.arrays import Array, Index, Sparse

_LOG_2PI = math.log(2 * math.pi)


@attrs.frozen(eq=False)
class Expectation:
    """The expected moments of the complete signal about a mean, given what was observed.

    By Fisher's identity, `second − Θ⁻¹` is the gradient in Θ of −2/n times the log-likelihood,
    and −2Θ·`first` is its gradient in the mean.
    """

    first: Array
    second: Array
    log_likelihood: float


class Rows:
    """Draws from N(mean, Θ⁻¹ + noise), with values missing at random."""

    def __init__(self, values: Array, noise: Array | None = None) -> None:
        self.values = values
        self.noise = noise if noise is not None and noise.any() else None

    @cached_property
    def patterns(self) -> Patterns:
        return Patterns(np.isnan(self.values))

    def subset(self, rows: Index) -> "Rows":
        return Rows(self.values[rows], self.noise)

    def log_likelihood(self, precision: Sparse, mean: Array | float = 0.0) -> float:
        """The sum over the rows; −∞ if Θ is not positive definite."""
        return float(self._by_row(precision, mean, moments=False)[0].sum())

    def expect(self, precision: Sparse, mean: Array | float = 0.0) -> Expectation:
        """The E-step, for a positive definite Θ."""
        terms, signal, spread = self._by_row(precision, mean, moments=True)
        second = signal.T @ signal
        second += spread
        second = (second + second.T) / (2 * len(signal))
        return Expectation(signal.mean(axis=0), second, float(terms.sum()))

    def _by_row(
        self, precision: Sparse, mean: Array | float, *, moments: bool
    ) -> tuple[Array, Array, Array]:
        """Terms that sum to the log-likelihood, the expected signal, and its summed covariance."""
        centred, nothing = self.values - mean, np.zeros(0)
        inverted = invert(precision)
        if inverted is None:
            return np.array([-np.inf]), nothing, nothing
        if self.noise is not None:
            return self._under_noise(centred, inverted[0], self.noise, moments)
        filled = self.patterns.complete(centred, precision, spread=moments)
        count = centred.size - int(self.patterns.sizes @ self.patterns.counts)
        terms = np.array(
            [
                count * _LOG_2PI,
                filled.log_determinant - len(centred) * inverted[1],
                np.einsum("ij,ij", filled.rows @ precision, filled.rows),
            ]
        )
        return -terms / 2, filled.rows, nothing if filled.spread is None else filled.spread

    def _under_noise(
        self, centred: Array, covariance: Array, noise: Array, moments: bool
    ) -> tuple[Array, Array, Array]:
        """With K = (Σ + noise)_oo⁻¹, the signal has mean Σ K x and covariance Σ − Σ K Σ."""
        patterns = self.patterns
        total = covariance + (np.diag(noise) if noise.ndim == 1 else noise)
        pulled, information = np.zeros_like(centred), np.zeros_like(total)
        terms = np.zeros(len(patterns.counts))
        for pattern, absent in enumerate(patterns.masks):
            rows, seen = patterns.rows_of(pattern), np.flatnonzero(~absent)
            if not seen.size:
                continue
            square, cells = np.ix_(seen, seen), np.ix_(rows, seen)
            inverted = invert(total[square])
            if inverted is None:
                return np.array([-np.inf]), pulled, information
            pulled[cells] = weighted = centred[cells] @ inverted[0]
            terms[pattern] = len(rows) * (inverted[1] + len(seen) * _LOG_2PI)
            terms[pattern] += np.vdot(weighted, centred[cells])
            if moments:
                information[square] += len(rows) * inverted[0]
        if not moments:
            return -terms / 2, pulled, information
        spread = len(centred) * covariance - covariance @ information @ covariance
        return -terms / 2, pulled @ covariance, spread
