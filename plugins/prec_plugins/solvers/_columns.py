"""The state of coordinate descent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.sparse import csr_array

from prec import Array, Level, Matrix, Problem

# From this size W outgrows the cache, and a sweep's time is that of reading it.
_SINGLE_FROM_SIZE = 700


def _working_type(problem: Problem) -> Any:
    ordinary = np.abs(np.log10(problem.scale)).max() < 2 and problem.tol >= 2e-5
    return np.float32 if problem.size >= _SINGLE_FROM_SIZE and ordinary else np.float64


class Columns:
    """W, and each variable's regression on its neighbours, from which Θ is assembled."""

    def __init__(self, w: Array, pivots: Array) -> None:
        self.w, self.pivots = w, pivots
        self.counts = np.zeros(len(w), np.intp)
        self.members = np.zeros((len(w), 0), np.intp)
        self.betas = np.zeros((len(w), 0))
        self._make_room(48)

    @classmethod
    def empty(cls, problem: Problem) -> "Columns":
        variances = np.diagonal(problem.covariance).copy()
        # Unlike np.zeros, this gets huge pages, whose first use is several times quicker.
        w = np.full((problem.size, problem.size), 0.0, _working_type(problem))
        np.fill_diagonal(w, variances)
        return cls(w, variances)

    def restart(self, problem: Problem, levels: Level) -> None:
        """Set W to Γ shrunk towards its diagonal, with the ridge that makes it definite.

        This costs a factorisation, but strong correlations overwhelm any start that ignores them.
        """
        gamma, w, variances = problem.covariance, self.w, problem.scale**2
        finite = np.asarray(levels)[np.isfinite(levels) & (np.asarray(levels) > 0)]
        level = float(finite.mean()) if finite.size else 0.0
        share = float(np.clip(level / variances.mean(), 1e-3, 0.5))

        def fill(ridge: float) -> None:
            np.multiply(gamma, 1 - share, out=w, casting="same_kind")
            np.fill_diagonal(w, variances * (1 + ridge))

        ridge = 0.0
        fill(ridge)
        cholesky = lapack.spotrf if w.itemsize == 4 else lapack.dpotrf
        while cholesky(w.T, lower=True, clean=False, overwrite_a=True)[1]:
            ridge = max(2.5 * ridge, 0.05)
            fill(ridge)
        fill(1.25 * ridge)
        self.pivots[:] = share * variances

    @classmethod
    def of(cls, problem: Problem, precision: Matrix, covariance: Array) -> "Columns":
        theta = csr_array(precision)
        self = cls(covariance.astype(_working_type(problem)), 1 / theta.diagonal())
        rows = np.repeat(np.arange(len(covariance)), np.diff(theta.indptr))
        off = rows != theta.indices
        self.counts = np.bincount(rows[off], minlength=len(covariance))
        self._make_room(2 * int(self.counts.max()))
        used = self._used()
        self.members[used] = theta.indices[off]
        self.betas[used] = -theta.data[off] * self.pivots[rows[off]]
        return self

    def sharpen(self) -> None:
        """Go on in double precision."""
        self.w = self.w.astype(np.float64, copy=False)

    def sweep(
        self, problem: Problem, levels: Level, tol: float, most_raised: float, overshoot: float
    ) -> float:
        """Update every column once, and return the largest change in W; ∞ if it gave up."""
        from prec_plugins.solvers._sweep import sweep

        size, changes = problem.size, np.zeros(problem.size)
        gamma = np.ascontiguousarray(problem.covariance)
        gamma.flags.writeable = False
        table = np.full((1, size), levels, float) if np.ndim(levels) == 0 else levels
        fixed = gamma, np.require(table, float, ["C", "W"]), 1 / problem.scale, self.w
        column = 0
        while True:
            state = self.members, self.betas, self.counts, self.pivots, changes
            column = sweep(*fixed, *state, column, tol, most_raised, overshoot)
            if column < 0:
                return np.inf
            if column == size:
                return float(changes.max())
            self._make_room(2 * self.members.shape[1])

    def precision(self) -> Matrix:
        """Θ, as the average of what the two ends of each edge say."""
        size, used = len(self.w), self._used()
        ends = np.concatenate([[0], np.cumsum(self.counts)])
        values = self.betas[used] * np.repeat(-0.5 / self.pivots, self.counts)
        half = csr_array((values, self.members[used], ends), shape=(size, size))
        half.sort_indices()
        diagonal = csr_array((1 / self.pivots, np.arange(size), np.arange(size + 1)))
        return csr_array(half + half.T + diagonal)

    def norm_may_exceed(self, bound: float) -> bool:
        """Gershgorin's test on the regressions, which is far cheaper than assembling Θ."""
        sums = 1 + np.abs(self.betas).sum(axis=1, where=self._used())
        return bool((sums / self.pivots).max() > bound)

    def _used(self) -> NDArray[np.bool_]:
        return np.arange(self.members.shape[1]) < self.counts[:, None]

    def _make_room(self, room: int) -> None:
        more = min(room, len(self.w)) - self.members.shape[1]
        if more > 0:
            self.members = np.pad(self.members, ((0, 0), (0, more)))
            self.betas = np.pad(self.betas, ((0, 0), (0, more)))
