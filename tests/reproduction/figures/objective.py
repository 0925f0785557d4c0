"""The objective along the published ADMM's iterations with SCAD, from several starts."""

import numpy as np

from reproduction.cases import Case
from reproduction.drawing import COLOURS, finish, panels
from reproduction.iterates import limit, plain_admm, problem_of, starts, trace

CASES = (Case("ar1:r=0.6", 100, 140, noise=0.3), Case("er", 100, 140, observed=0.7))


def compute(plan):
    return plan.map(_panel, CASES)


def _panel(plan, case):
    return plan.store.call(gaps, plan.sized(case), 300 if plan.quick else 2000)


def gaps(case, iterations):
    """For each start, each iterate's distance in objective value from that run's limit."""
    problem, runs = problem_of(case, "scad:a=2.1", 0.2, scale=1.5), []
    for start in starts(case.m):
        last, values = trace(problem, plain_admm(12), iterations, problem.objective, start)
        runs.append(np.abs(np.array(values) - problem.objective(limit(problem, last))).tolist())
    return {"runs": runs}


def draw(results):
    figure, axes = panels(1, len(results), sharey=True)
    for each, result in zip(axes.flat, results.values(), strict=True):
        for number, run in enumerate(result["runs"]):
            label = f"random start {number}" if number else "identity"
            each.semilogy(run, color=COLOURS[number], linewidth=1, label=label)
    titles = [case.label for case in results]
    return finish(figure, axes, titles, "Iteration", ["|f(Θ) − f(limit)|"])
