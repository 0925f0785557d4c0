"""The spectral bound against the ℓ1 ball, each at multiples of the truth's own radius."""

from reproduction.cases import Case
from reproduction.drawing import COLOURS, along_lam, finish, panels
from reproduction.methods import Method

CASES = (
    Case("ar1:r=0.8", 100, 100, 0.8),
    Case("ar1:r=0.8", 100, 150, 0.6),
    Case("star:r=0.7", 60, 100, 0.8),
    Case("star:r=0.7", 60, 200, 0.6),
)
CONSTRAINTS = {"spectral": "-", "l1-ball": "--"}
SCALES = (1, 1.5)
SHOWN = ("frobenius", "spectral")


def compute(plan):
    return plan.map(_panel, CASES[1::2] if plan.quick else CASES)


def _panel(plan, case):
    return {
        (name, scale): plan.sweep(
            plan.sized(case), Method(constraint=name, scale=scale, tol=1e-3), 0.4, 0.03
        )
        for name in CONSTRAINTS
        for scale in SCALES
    }


def draw(results):
    figure, axes = panels(len(SHOWN), len(results), sharex=True)
    for column, curves in zip(axes.T, results.values(), strict=True):
        for each, metric in zip(column, SHOWN, strict=True):
            for (name, scale), fits in curves.items():
                style = {"color": COLOURS[SCALES.index(scale)], "linestyle": CONSTRAINTS[name]}
                along_lam(each, fits, metric, label=f"{name}, R = {scale} × the truth's", **style)
    return finish(figure, axes, [case.label for case in results], "λ", SHOWN)
