"""The refit, which removes ℓ1's shrinkage."""

import attrs
import numpy as np

from prec.estimation.solving import Outcome, problem_for
from prec.estimation.verdict import solve_and_judge


def refit(target, observed, outcome, previous=None, rough=False):
    everything = np.arange(target.gamma.size)
    problem = problem_for(target, outcome.settings, outcome.lam, everything)
    weights = np.where(outcome.precision.toarray() != 0, 0.1, np.inf)
    verdict = solve_and_judge(
        outcome.settings.solver,
        attrs.evolve(problem, weights=weights),
        outcome.start_for(everything),
    )
    return attrs.evolve(
        Outcome.of(outcome.lam, outcome.settings, [(everything, verdict)]), refit="covariance"
    )
