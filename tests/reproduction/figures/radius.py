"""Sensitivity to the radius R, as a multiple of the truth's own."""

from reproduction.cases import Case
from reproduction.drawing import COLOURS, along_lam, finish, method_name, panels
from reproduction.methods import five_methods

CASE = Case("ar1:r=0.6", 150, 130, 0.7)
SCALES = (1, 1.5, 3)
SHOWN = ("frobenius", "fpr_plus_fnr")
KEYS = (("nonprojected", "l1"), ("nonprojected", "mcp"), ("projected", "mcp"), ("nodewise", "l1"))


def compute(plan):
    return plan.map(_panel, KEYS)


def _panel(plan, key):
    case, bottom = plan.sized(CASE), 0.06 if key[1] == "l1" else 0.12
    return {s: plan.sweep(case, five_methods(scale=s)[key], 0.7, bottom) for s in SCALES}


def draw(results):
    figure, axes = panels(len(SHOWN), len(results), sharex=True, sharey="row")
    for column, curves in zip(axes.T, results.values(), strict=True):
        for each, metric in zip(column, SHOWN, strict=True):
            for colour, (scale, fits) in zip(COLOURS, curves.items(), strict=False):
                along_lam(each, fits, metric, color=colour, label=f"R = {scale} × the truth's")
    axes[0, 0].set_ylim(0.2, 1.2)
    return finish(figure, axes, [method_name(key) for key in results], "λ", SHOWN)
