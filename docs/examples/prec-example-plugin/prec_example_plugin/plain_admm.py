"""A solver."""

import attrs
import numpy as np

from prec import Problem, Solution, Solver, certify


@attrs.frozen
class PlainADMM(Solver):
    """Consensus ADMM with a fixed ρ, for any penalty and constraint.

    Θ has two copies: one takes the penalty's prox, and the other the constraint's projection.

    Attributes:
        rho: ρ. It is raised to 3μ if the penalty's weak convexity μ needs that.
    """

    rho: float = attrs.field(default=1.0, validator=attrs.validators.gt(0))

    def solve(self, problem: Problem, start: Solution | None = None) -> Solution:
        rho = max(self.rho, 3 * problem.penalty.weak_convexity)
        sparse = inside = np.diag(problem.scale**-2)
        u, v = np.zeros_like(sparse), np.zeros_like(sparse)
        history = []
        for _ in range(problem.max_iter):
            # Θ minimises tr(ΓΘ) − log det Θ + ρ‖Θ − (the mean of the two targets)‖².
            target = (sparse - u + inside - v - problem.covariance / rho) / 2
            values, vectors = np.linalg.eigh(target)
            theta = (vectors * (values + np.sqrt(values**2 + 2 / rho)) / 2) @ vectors.T
            theta = (theta + theta.T) / 2
            sparse = problem.prox(theta + u, 1 / rho)
            inside = problem.constraint.project(theta + v)
            inside = (inside + inside.T) / 2
            u, v = theta + u - sparse, theta + v - inside
            history.append(certify(problem, sparse, rho * v).residual)
            if history[-1] <= problem.tol:
                # The answer must have the zeros of both copies, and lie inside the constraint.
                answer = problem.constraint.retract(np.where(inside == 0, 0.0, sparse))
                if certify(problem, answer, rho * v).residual <= problem.tol:
                    return Solution(answer, rho * v, tuple(history))
        return Solution(sparse, rho * v, tuple(history), "Try another rho, or raise max_iter.")
