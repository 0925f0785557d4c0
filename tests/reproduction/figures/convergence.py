"""Optimisation and statistical error of the published ADMM, from several starts."""

import numpy as np

from reproduction.cases import Case, sample
from reproduction.drawing import COLOURS, finish, panels
from reproduction.iterates import limit, plain_admm, problem_of, starts, trace

RATES = (0.95, 0.7)
PENALTIES = {"ℓ1": ("l1", 0.15), "MCP": ("mcp:a=2.5", 0.3)}
STRIDE = 10


def compute(plan):
    return plan.map(_panel, [(rate, name) for rate in RATES for name in PENALTIES])


def _panel(plan, key):
    case = plan.sized(Case("ar1:r=0.7", 100, 125, key[0]))
    return plan.store.call(distances, case, *PENALTIES[key[1]], 300 if plan.quick else 2000)


def distances(case, penalty, lam, iterations):
    """For each start, every tenth iterate's distance from that run's limit and from the truth."""
    problem, truth = problem_of(case, penalty, lam, scale=3), sample(case).truth
    unit, limits, runs = np.linalg.norm(truth), [], []
    for start in starts(case.m):
        last, points = trace(problem, plain_admm(12), iterations, lambda point: point, start)
        limits.append(limit(problem, last))
        points = np.array(points[::STRIDE])
        runs.append(
            {
                name: (np.linalg.norm(points - target, axis=(1, 2)) / unit).tolist()
                for name, target in (("optimisation", limits[-1]), ("statistical", truth))
            }
        )
    spread = max(np.linalg.norm(each - limits[0]) for each in limits) / unit
    return {"runs": runs, "spread": float(spread)}


def draw(results):
    figure, axes = panels(len(RATES), len(PENALTIES), sharex=True, sharey=True)
    for each, result in zip(axes.flat, results.values(), strict=True):
        for run in result["runs"]:
            for colour, (name, errors) in zip(COLOURS, run.items(), strict=False):
                steps = 1 + STRIDE * np.arange(len(errors))
                each.semilogy(steps, errors, color=colour, linewidth=1, label=f"{name} error")
        note = f"limits differ by {result['spread']:.0e}"
        each.text(0.03, 0.04, note, transform=each.transAxes, fontsize=8)
    return finish(figure, axes, PENALTIES, "Iteration", [f"Error, ζ={rate}" for rate in RATES])
