"""Sensitivity to MCP's a, with R at the truth's own norm."""

from reproduction.cases import Case
from reproduction.drawing import COLOURS, along_lam, finish, panels
from reproduction.methods import Method

CASE = Case("ar1:r=0.6", 150, 80, 0.9)
PENALTIES = {f"MCP, a={a}": f"mcp:a={a}" for a in (1.5, 2.5, 8, 16)} | {"ℓ1": "l1"}
SHOWN = ("frobenius", "fpr_plus_fnr")


def compute(plan):
    return plan.map(_panel, ("nonprojected", "projected"))


def _panel(plan, kind):
    case, projected = plan.sized(CASE), kind == "projected"
    return {
        name: plan.sweep(case, Method(penalty, projected, scale=1, tol=1e-3), 0.7, 0.07)
        for name, penalty in PENALTIES.items()
    }


def draw(results):
    figure, axes = panels(len(SHOWN), len(results), sharex=True, sharey="row")
    for column, curves in zip(axes.T, results.values(), strict=True):
        for each, metric in zip(column, SHOWN, strict=True):
            for colour, (name, fits) in zip((*COLOURS[:4], "black"), curves.items(), strict=True):
                along_lam(each, fits, metric, color=colour, label=name)
    axes[1, 0].set_ylim(0, 0.4)
    return finish(figure, axes, results, "λ", SHOWN)
