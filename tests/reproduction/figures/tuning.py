"""BIC and cross-validation along λ, beside the error in the graph."""

import warnings

import prec
from reproduction.cases import Case, sample
from reproduction.drawing import COLOURS, along_lam, finish, lam_axis, panels
from reproduction.methods import Method

CASE = Case("ar1:r=0.6", 400, 80, 0.8)
SELECTORS = {"bic": "BIC", "cv": "Cross-validation"}


def compute(plan):
    case, lams = plan.sized(CASE), tuple(lam for lam in plan.grid if 0.08 <= lam <= 0.75)
    return {
        "fits": [plan.fit(case, Method(), lam) for lam in lams],
        **{name: plan.store.call(selection, case, name, lams) for name in SELECTORS},
    }


def selection(case, selector, lams):
    drawn = sample(case)
    with warnings.catch_warnings():
        # The figure itself shows a choice at the end of the grid.
        warnings.simplefilter("ignore", prec.PrecWarning)
        chosen = prec.fit(
            drawn.data,
            lam=lams,
            corrector=case.corrector,
            center=False,
            radius=Method().radius(drawn),
            selector=selector,
            refit=False,
            n_jobs=1,
        ).selection
    return {key: getattr(chosen, key) for key in ("lam", "lams", "scores", "criterion")}


def draw(results):
    figure, axes = panels(1, 3, sharex=True)
    along_lam(axes[0, 2], results["fits"], "fpr_plus_fnr", color="black")
    for number, (name, title) in enumerate(SELECTORS.items()):
        chosen, own = results[name], axes[0, number]
        own.plot(chosen["lams"], chosen["scores"], marker=".", color=COLOURS[number])
        lam_axis(own)
        for each in (own, axes[0, 2]):
            label = f"{title} chooses λ={chosen['lam']:.2f}"
            each.axvline(chosen["lam"], color=COLOURS[number], linestyle="--", label=label)
    return finish(figure, axes, [*SELECTORS.values(), "FPR + FNR"], "λ", ["Lower is better"])
