"""Block coordinate descent on the covariance, for problems whose constraint is slack."""

import attrs
import numpy as np
from scipy.sparse import csr_array

from prec import (
    Array,
    BlockSolver,
    ConcavePenalty,
    Level,
    LinearPenalty,
    Matrix,
    Penalty,
    Problem,
    SideConstraint,
    Solution,
    certify,
    dense,
)

_BINDS = (
    "The solver 'coordinate' works only while the constraint is slack and the problem has a "
    "minimum without it, which is not so here. Use the solver 'auto' or 'admm'."
)


@attrs.frozen
class Coordinate(BlockSolver):
    """Compiled working-set coordinate descent; the quickest while the constraint is slack.

    It needs no eigendecomposition. A concave penalty is replaced by its tangent before each sweep.
    """

    def objection(self, penalty: Penalty, constraint: SideConstraint) -> str | None:
        if isinstance(penalty, ConcavePenalty):
            return None
        return (
            f"it solves weighted ℓ1 problems, and {type(penalty).__name__} is not a "
            "ConcavePenalty. Use the solver 'auto' or 'admm'."
        )

    def solve(self, problem: Problem, start: Solution | None = None) -> Solution:
        if not (np.diagonal(problem.covariance) > 0).all():
            return Solution(np.diag(problem.scale**-2), message=_BINDS)
        known = None if start is None else certify(problem, start.precision)
        if start is None or known is None or known.covariance is None:
            return _descend(problem, _Regressions.empty(problem))
        if known.residual <= problem.tol / 2:
            return Solution(start.precision)
        columns = _Regressions.of(start.precision, known.covariance)
        del known
        return _descend(problem, columns)


class _Regressions:
    """W, and each variable's regression on its neighbours, from which Θ is assembled."""

    def __init__(self, w: Array, pivots: Array) -> None:
        self.w, self.pivots = w, pivots
        self.counts = np.zeros(len(w), np.intp)
        self.members = np.zeros((len(w), 0), np.intp)
        self.betas = np.zeros((len(w), 0))
        self._make_room(48)

    @classmethod
    def empty(cls, problem: Problem) -> "_Regressions":
        variances = np.diagonal(problem.covariance).copy()
        return cls(np.diag(variances), variances)

    @classmethod
    def of(cls, precision: Matrix, covariance: Array) -> "_Regressions":
        theta = csr_array(precision)
        self = cls(covariance.copy(), 1 / theta.diagonal())
        rows = np.repeat(np.arange(len(covariance)), np.diff(theta.indptr))
        off = rows != theta.indices
        self.counts = np.bincount(rows[off], minlength=len(covariance))
        self._make_room(2 * int(self.counts.max()))
        used = self._used()
        self.members[used] = theta.indices[off]
        self.betas[used] = -theta.data[off] * self.pivots[rows[off]]
        return self

    def sweep(self, problem: Problem, levels: Level, tol: float) -> float:
        """Update every column once, and return the largest change in W."""
        from prec_plugins.solvers._sweep import sweep

        size, changes = problem.size, np.zeros(problem.size)
        gamma = np.ascontiguousarray(problem.covariance)
        gamma.flags.writeable = False
        table = np.full((1, size), levels, float) if np.ndim(levels) == 0 else levels
        fixed = gamma, np.require(table, float, "CW"), 1 / problem.scale, self.w
        column = 0
        while True:
            column = sweep(
                *fixed, self.members, self.betas, self.counts, self.pivots, changes, column, tol
            )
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

    def _used(self) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
        return np.arange(self.members.shape[1]) < self.counts[:, None]

    def _make_room(self, room: int) -> None:
        more = min(room, len(self.w)) - self.members.shape[1]
        if more > 0:
            self.members = np.pad(self.members, ((0, 0), (0, more)))
            self.betas = np.pad(self.betas, ((0, 0), (0, more)))


def _descend(problem: Problem, columns: _Regressions) -> Solution:
    linear = isinstance(problem.penalty, LinearPenalty)
    levels = _linear_levels(problem) if linear else problem.slopes(dense(columns.precision()))
    watch = _BoundWatch(problem)
    history: list[float] = []
    change, check_below = 0.1, problem.tol
    while len(history) < problem.max_iter:
        change = columns.sweep(problem, levels, 0.02 * min(change, 0.1))
        history.append(change)
        if not np.isfinite(change):
            return Solution(np.diag(problem.scale**-2), history=tuple(history), message=_BINDS)
        if watch.binds(columns, change):
            return Solution(columns.precision(), history=tuple(history), message=_BINDS)
        if not linear:
            levels = problem.slopes(dense(columns.precision()))
        # What is left after this sweep is about what the next one would move.
        rate = min(change / history[-2], 1.0) if len(history) > 1 and history[-2] else 1.0
        if change * rate <= check_below:
            precision = columns.precision()
            certificate = certify(problem, precision)
            if certificate.stationarity <= problem.tol or change < 1e-15:
                message = _BINDS if certificate.feasibility > 0 else None
                return Solution(precision, history=tuple(history), message=message)
            check_below = change * rate * max(0.7 * problem.tol / certificate.stationarity, 0.01)
            del certificate
    return Solution(columns.precision(), history=tuple(history))


def _linear_levels(problem: Problem) -> Level:
    if problem.weights is not None:
        return problem.slopes(np.zeros((problem.size, problem.size)))
    return float(problem.penalty.derivative(np.zeros(1), problem.lam)[0]) if problem.lam else 0.0


class _BoundWatch:
    """Notices early that Θ is leaving the constraint, or growing without limit."""

    def __init__(self, problem: Problem) -> None:
        self._bound = problem.constraint.max_eigenvalue
        self._variances = problem.scale**2
        self._vector = np.cos(np.arange(problem.size) * 2.4)
        self._strikes = 0

    def binds(self, columns: _Regressions, change: float) -> bool:
        if (columns.pivots < 1e-12 * self._variances).any():
            return True
        norm = 0.0
        if np.isfinite(self._bound) and columns.norm_may_exceed(self._bound):
            precision = columns.precision()
            for _ in range(12):
                self._vector = precision @ (self._vector / np.linalg.norm(self._vector))
            norm = float(np.linalg.norm(self._vector))
        excess = norm / self._bound - 1
        self._strikes = self._strikes + 1 if excess > 0.5 else 0
        return self._strikes >= 3 or excess > 0.01 + 20 * change
