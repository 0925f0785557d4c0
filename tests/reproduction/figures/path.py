"""The five estimators' errors along the path of λ, on the first seed of the AR1 table."""

from reproduction.cases import Case
from reproduction.drawing import along_lam, finish, method_name, method_style, panels
from reproduction.methods import five_methods
from reproduction.published import METRICS
from reproduction.search import NORMS

CASES = tuple(
    Case("ar1:r=0.6", 400, n, rate) for n, rate in ((80, 0.9), (130, 0.7), (250, 0.5), (700, 0.3))
)
SHOWN = ("frobenius", "fpr_plus_fnr")


def compute(plan):
    return plan.map(_panel, CASES)


def _panel(plan, case):
    case, curves = plan.sized(case), {}
    for key, method in five_methods().items():
        slow = key == ("nonprojected", "mcp")
        fits = plan.walk(case, method, NORMS if slow else METRICS)
        # The walk ends one step past the minimum, which shows too little of the rise.
        further = [lam for lam in plan.grid if lam < fits[-1]["lam"]][1:2]
        curves[key] = fits + [plan.fit(case, method, lam) for lam in further]
    return curves


def draw(results):
    figure, axes = panels(len(SHOWN), len(results), sharex=True, sharey="row")
    for column, curves in zip(axes.T, results.values(), strict=True):
        for each, metric in zip(column, SHOWN, strict=True):
            for key, fits in curves.items():
                along_lam(each, fits, metric, label=method_name(key), **method_style(key))
    axes[0, 0].set_ylim(0.2, 1)
    axes[1, 0].set_ylim(0, 0.4)
    return finish(figure, axes, [case.label for case in results], "λ", SHOWN)
