"""The certificate: an answer is checked against the optimality conditions, whoever gave it."""

import operator

import attrs
import numpy as np

from prec.estimation.linalg import invert, strips
from prec.interfaces.arrays import Array, Matrix, Sparse, read_only, sparse
from prec.interfaces.problem import Problem, penalty_slopes


@attrs.frozen(eq=False)
class Certificate:
    """How far an answer is from optimal, by its largest violations on the correlation scale.

    Attributes:
        stationarity: Of 0 ∈ Γ − Θ⁻¹ + M + ∂g(Θ). It is ∞ unless Θ is symmetric and positive
            definite, with its forced zeros.
        feasibility: Of Θ ∈ C.
        normality: Of project(Θ + M) = Θ.
        covariance: Θ⁻¹, or None if Θ is not positive definite.
    """

    stationarity: float
    feasibility: float = 0.0
    normality: float = 0.0
    covariance: Array | None = attrs.field(default=None, repr=False)

    @property
    def residual(self) -> float:
        """The largest of the three."""
        worst = float(np.max([self.stationarity, self.feasibility, self.normality]))
        return np.inf if np.isnan(worst) else worst


def certify(problem: Problem, precision: Matrix, multiplier: Array | None = None) -> Certificate:
    """Check Θ and its multiplier M (None if the constraint is slack) against a problem."""
    theta = sparse(precision).astype(np.float64, copy=True)
    theta.sum_duplicates()
    theta.eliminate_zeros()
    # A solver that stops on the certificate has just asked what the core is about to ask.
    memory = problem._memory
    question = _Question(problem, theta, multiplier)
    if not (memory and question.repeats(memory[0])):
        memory.clear()
        memory += [question, _check(problem, theta, multiplier)]
    certificate: Certificate = memory[1]
    return certificate


class _Question:
    """All that a certificate depends on, kept safe from later changes by the caller."""

    def __init__(self, problem: Problem, theta: Sparse, multiplier: Array | None) -> None:
        self._parts = problem.covariance, problem.weights, problem.penalty, problem.constraint
        self._lam, self._theta = problem.lam, theta
        self._multiplier = np.zeros(0) if multiplier is None else multiplier.copy()

    def repeats(self, other: "_Question") -> bool:
        return (
            all(map(operator.is_, self._parts, other._parts))
            and self._lam == other._lam
            and _equal(self._theta, other._theta)
            and np.array_equal(self._multiplier, other._multiplier)
        )


def _equal(left: Sparse, right: Sparse) -> bool:
    parts = ("indptr", "indices", "data")
    return all(np.array_equal(getattr(left, part), getattr(right, part)) for part in parts)


def _check(problem: Problem, theta: Sparse, multiplier: Array | None) -> Certificate:
    finite = np.isfinite(theta.data).all() and (multiplier is None or np.isfinite(multiplier).all())
    inverted = invert(theta) if finite and _equal(theta, theta.T.tocsr()) else None
    if inverted is None:
        return Certificate(np.inf)
    covariance, scale, constraint = inverted[0], problem.scale, problem.constraint

    def distance(point: Array) -> float:
        moved = constraint.project(point) - theta.toarray()
        return float(np.abs(moved * scale * scale[:, None]).max())

    feasibility = 0.0 if constraint.contains(theta) else distance(theta.toarray())
    normality = 0.0
    if multiplier is not None and multiplier.any():
        # M is in Γ's units. Any positive multiple is as normal, and this one is in Θ's.
        typical = np.exp(np.log(scale).mean())
        normality = distance(theta.toarray() + multiplier / typical**4)
    stationarity = _stationarity(problem, theta, covariance, multiplier)
    return Certificate(stationarity, feasibility, normality, read_only(covariance))


def _stationarity(
    problem: Problem, theta: Sparse, covariance: Array, multiplier: Array | None
) -> float:
    size, levels, inverse_scale = problem.size, problem.levels, 1 / problem.scale
    rows, columns = np.repeat(np.arange(size), np.diff(theta.indptr)), theta.indices
    on_support = levels[rows, columns] if isinstance(levels, np.ndarray) else levels
    slopes = penalty_slopes(problem.penalty, np.abs(theta.data), on_support)
    pull = np.where(rows == columns, 0.0, np.copysign(slopes, theta.data))
    standardised = bool((inverse_scale == 1).all())
    worst = [0.0]
    for strip in strips(size, size):
        gradient = problem.covariance[strip] - covariance[strip]
        if multiplier is not None:
            gradient += multiplier[strip]
        span = slice(theta.indptr[strip.start], theta.indptr[strip.stop])
        support = rows[span] - strip.start, columns[span]
        at_nonzeros = np.abs(gradient[support] + pull[span])
        violation = np.abs(gradient, out=gradient)
        if isinstance(levels, np.ndarray):
            violation -= penalty_slopes(problem.penalty, np.zeros(gradient.shape), levels[strip])
        else:
            violation -= penalty_slopes(problem.penalty, np.zeros(1), levels)[0]
        violation[support] = at_nonzeros
        if not standardised:
            violation *= inverse_scale * inverse_scale[strip, None]
        worst.append(violation.max())
    return float(np.max(worst))
