"""The least error over λ against the sampling rate ζ, with nζ² held at 80."""

from reproduction.cases import Case
from reproduction.drawing import finish, method_name, method_style, panels
from reproduction.methods import five_methods
from reproduction.search import minima

CORRELATIONS = (0.4, 0.8)
RATES = (0.9, 0.7, 0.5, 0.3)
SHOWN = ("frobenius", "fpr_plus_fnr")
METHODS = five_methods(a=1.5, scale=2)


def compute(plan):
    rates = RATES[::3] if plan.quick else RATES
    return plan.map(_point, [(r, rate) for r in CORRELATIONS for rate in rates])


def _point(plan, key):
    r, rate = key
    case = plan.sized(Case(f"ar1:r={r}", 150, round(80 / rate**2), rate))
    return {name: minima(plan.walk(case, method, SHOWN)) for name, method in METHODS.items()}


def draw(results):
    figure, axes = panels(len(SHOWN), len(CORRELATIONS), sharex=True)
    for column, r in zip(axes.T, CORRELATIONS, strict=True):
        rates = [rate for own, rate in results if own == r]
        for each, metric in zip(column, SHOWN, strict=True):
            for key in METHODS:
                errors = [results[r, rate][key][metric] for rate in rates]
                each.plot(rates, errors, marker=".", label=method_name(key), **method_style(key))
    return finish(figure, axes, [f"AR1({r})" for r in CORRELATIONS], "Sampling rate ζ", SHOWN)
