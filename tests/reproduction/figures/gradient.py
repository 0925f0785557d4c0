"""ADMM against the projected-gradient heuristic, whose step is 1/ρ."""

import numpy as np

from reproduction.cases import Case, sample
from reproduction.drawing import COLOURS, finish, panels
from reproduction.iterates import limit, plain_admm, problem_of, trace

CASE = Case("ar1:r=0.8", 100, 150, 0.6)
RHOS = (2, 12, 24, 48)


def compute(plan):
    return plan.map(_panel, RHOS)


def _panel(plan, rho):
    return plan.store.call(race, plan.sized(CASE), rho, 150 if plan.quick else 1000)


def race(case, rho, iterations):
    """Each method's distance from the optimum at each iteration, and why it stopped."""
    problem = problem_of(case, "l1", 0.11, scale=1.5)
    optimum, unit = limit(problem), np.linalg.norm(sample(case).truth)

    def distance(point):
        return float(np.linalg.norm(problem.constraint.project(point) - optimum) / unit)

    _, admm = trace(problem, plain_admm(rho), iterations, distance)
    last, gradient = trace(problem, f"projected-gradient:step={1 / rho}", iterations, distance)
    return {"admm": admm, "gradient": gradient, "diverged": "diverged" in (last.message or "")}


def draw(results):
    figure, axes = panels(1, len(results), sharex=True, sharey=True)
    for each, result in zip(axes.flat, results.values(), strict=True):
        errors = result["gradient"]
        each.semilogy(result["admm"], color=COLOURS[0], label="ADMM")
        each.semilogy(errors, "--", color=COLOURS[1], label="projected gradient")
        if result["diverged"]:
            each.plot(len(errors) - 1, errors[-1], "kx", label="reported as diverged")
    titles = [f"ρ={rho}" for rho in results]
    return finish(figure, axes, titles, "Iteration", ["Optimisation error"])
