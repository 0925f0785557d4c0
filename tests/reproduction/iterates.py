"""Watching a solver's iterates from outside, through the penalty that it calls."""

from collections.abc import Callable

import attrs
import numpy as np

import prec
from reproduction.cases import sample


@attrs.frozen
class Watched(prec.Penalty):
    """A penalty that shows each proximal point to `watch`."""

    penalty: prec.Penalty
    watch: Callable

    @property
    def weak_convexity(self):
        return self.penalty.weak_convexity

    def value(self, x, lam):
        return self.penalty.value(x, lam)

    def derivative(self, x, lam):
        return self.penalty.derivative(x, lam)

    def prox(self, x, lam, step):
        result = self.penalty.prox(x, lam, step)
        point = np.array(result)
        np.fill_diagonal(point, np.diagonal(x))
        self.watch(point)
        return result


def plain_admm(rho):
    return f"admm:rho={rho},relaxation=1,memory=0"


def problem_of(case, penalty, lam, scale):
    drawn = sample(case)
    constraint = prec.create("constraint", "spectral", radius=scale * drawn.spectral_norm)
    return prec.Problem(drawn.gamma, lam, prec.create("penalty", penalty), constraint, tol=1e-9)


def trace(problem, solver, iterations, watch, start=None):
    """The solution after so many iterations, and what `watch` made of each iterate."""
    seen = []
    penalty = Watched(problem.penalty, lambda point: seen.append(watch(point)))
    watched = attrs.evolve(problem, penalty=penalty, max_iter=iterations)
    return prec.create("solver", solver).solve(watched, start), seen


def limit(problem, start=None):
    """Θ̂ from the tuned ADMM, with a certificate far below what the figures show."""
    solution = prec.create("solver", "admm").solve(attrs.evolve(problem, max_iter=20_000), start)
    residual = prec.certify(problem, solution.precision, solution.multiplier).residual
    if residual > 100 * problem.tol:
        raise RuntimeError(f"The reference solution has the residual {residual:.1e}.")
    return prec.dense(solution.precision)


def starts(size, count=4):
    """The identity, and random dense matrices with eigenvalues in [0.5, 2], [0.5, 3], …"""
    rng = np.random.default_rng(0)
    yield prec.Solution(np.eye(size))
    for top in range(2, count + 1):
        root = np.linalg.qr(rng.standard_normal((size, size)))[0]
        root *= np.sqrt(rng.uniform(0.5, top, size))
        yield prec.Solution(root @ root.T)
