"""The page's tables, from {table: {scenario: {method: each seed's scores}}}."""

import attrs
import numpy as np

from accuracy.cases import Simulated
from accuracy.methods import COMPARED, IMPUTERS
from accuracy.plan import paper_best
from pages import markdown_table
from reproduction import published

_NAMES = {
    "prec": "prec",
    "mean": "Mean imputation",
    "iterative": "Iterative imputation",
    "sampled": "Sampled imputation",
}
_MECHANISMS = {"mcar": "", "columns": ", by column", "mar": ", MAR"}


def tables(results):
    """{name of a place in the page: Markdown}."""
    return {
        "summary": _summary(results),
        "missing": _missing(results["missing"]),
        "noise": _noise(results["noise"]),
        "small": _beside_baselines(results["small"]),
        "sampled": _by_method(results["sampled"], _SIMULATED),
        "large": _beside_baselines(results["large"]),
        "times": _times(results["large"]),
        "null": _by_method(results["null"], _NULL),
        "real": _by_method(results["real"], _REAL),
        "fits": _fits(results),
    }


def mean(seeds, key):
    """Over the fits that did not fail; NaN if all did."""
    values = [each[key] for each in seeds if each]
    return float(np.mean(values)) if values else np.nan


def losses(methods):
    """Where prec's mean is no better than a baseline's. A failure of prec's is a loss."""
    ours = methods["prec"]
    return [
        f"{title} to {method}"
        for key, title, sign in (("frobenius", "error", 1), ("f1", "F1", -1))
        for method in IMPUTERS
        if method in methods
        and (not all(ours) or sign * mean(ours, key) >= sign * mean(methods[method], key))
    ]


def _cell(seeds, key, digits=3, spread=False):
    values = [each[key] for each in seeds if each]
    if not values or np.isnan(values).any():
        return "failed"
    text = f"{np.mean(values):.{digits}f}"
    if spread and len(values) > 1:
        text += f" ± {np.std(values, ddof=1) / np.sqrt(len(values)):.{digits}f}"
    failures = len(seeds) - len(values)
    return f"{text} ({failures} failed)" if failures else text


def _label(scenario):
    if not isinstance(scenario, Simulated):
        return f"{scenario.whole.name}, {scenario.hidden:.0%} hidden"
    graph = scenario.graph.partition(":")[0]
    damage = f"τ={scenario.noise}" if scenario.noise else f"{1 - scenario.observed:.0%} missing"
    name = graph.upper() if graph in ("ar1", "er") else graph.capitalize()
    return f"{name}, n={scenario.n}, {damage}{_MECHANISMS[scenario.mechanism]}"


def _paper(scenario):
    return paper_best()[attrs.evolve(scenario, m=published.SIZE)]


def _changes(found, method):
    return {
        each: mean(methods[method], "frobenius") / _paper(each) - 1
        for each, methods in found.items()
    }


def _beside_paper(found, method):
    changes = _changes(found, method)
    return {
        each: [
            _label(each),
            f"{_paper(each):.3f}",
            _cell(methods[method], "frobenius", spread=True),
            f"{changes[each]:+.1%}",
            _cell(methods[method], "f1", 2),
        ]
        for each, methods in found.items()
    }


_BESIDE_PAPER = ["Scenario", "Paper's best error", "prec's error", "Change", "F1"]


def _missing(found):
    rows = [
        [*row, _cell(found[each]["prec"], "cpu", 1)]
        for each, row in _beside_paper(found, "prec").items()
    ]
    return markdown_table([*_BESIDE_PAPER, "CPU seconds"], rows)


def _noise(found):
    unpooled = _beside_paper(found, "ks-unpooled")
    rows = [row + unpooled[each][2:] for each, row in _beside_paper(found, "ks").items()]
    return markdown_table([*_BESIDE_PAPER, "Error, `pool=false`", "Change", "F1"], rows)


def _beside_baselines(found):
    columns = [(key, method) for key in ("frobenius", "f1") for method in COMPARED]
    header = [f"{'F1' if key == 'f1' else 'Error'}: {method}" for key, method in columns]
    rows = [
        [
            _label(each),
            *(_cell(methods[method], key, 2 if key == "f1" else 3) for key, method in columns),
            ", ".join(losses(methods)),
        ]
        for each, methods in found.items()
    ]
    return markdown_table(["Scenario", *header, "prec loses in"], rows)


def _times(found):
    rows = [
        [_label(each), *(_cell(methods[method], "cpu", 1) for method in COMPARED)]
        for each, methods in found.items()
    ]
    return markdown_table(["Scenario", *(_NAMES[method] for method in COMPARED)], rows)


# Title: the score, its digits, and whether to give its standard error.
_SIMULATED = {
    "Error": ("frobenius", 3, True),
    "F1": ("f1", 2),
    "Edges": ("edges", 0),
    "CPU seconds": ("cpu", 1),
}
_NULL = {"Edges": ("edges", 2, True), "Error": ("frobenius", 3)}
_REAL = {
    "Held-out log-likelihood": ("likelihood", 2),
    "F1, own graph": ("own", 2),
    "F1, neutral graph": ("neutral", 2),
    "Edges": ("edges", 0),
    "CPU seconds": ("cpu", 1),
}


def _by_method(found, columns):
    rows = [
        [
            _label(each),
            _NAMES[method],
            str(len(seeds)),
            *(_cell(seeds, *column) for column in columns.values()),
        ]
        for each, methods in found.items()
        for method, seeds in methods.items()
    ]
    return markdown_table(["Scenario", "Method", "Seeds", *columns], rows)


def _fits(results):
    distinct = {
        (each, method, seed): scores
        for found in results.values()
        for each, methods in found.items()
        for method, seeds in methods.items()
        for seed, scores in enumerate(seeds)
    }
    fits = {name: [] for name in _NAMES}
    for (_, method, _), scores in distinct.items():
        fits[method if method in IMPUTERS else "prec"].append(scores)
    rows = [
        [
            _NAMES[method],
            str(len(seeds)),
            str(seeds.count(None)),
            str(sum(not each["converged"] for each in seeds if each)),
            f"{sum(each['cpu'] for each in seeds if each) / 60:.1f}",
        ]
        for method, seeds in fits.items()
    ]
    return markdown_table(["Method", "Fits", "Failed", "Not converged", "CPU minutes"], rows)


def _summary(results):
    missing = np.array([*_changes(results["missing"], "prec").values()])
    noise = np.array([*_changes(results["noise"], "ks").values()])
    chains = [
        mean(methods["prec"], "f1")
        for each, methods in results["missing"].items()
        if each.graph.startswith("ar1")
    ]
    compared = {}
    for name in ("small", "sampled", "large"):
        for each, methods in results[name].items():
            compared.setdefault(each, {}).update(methods)
    wins = sum(not losses(methods) for methods in compared.values())
    (null,) = results["null"].values()
    edges = mean(null["prec"], "edges")
    rows = [
        (
            "Missing data: error no higher than the paper's best, in every scenario",
            f"{(missing <= 0).sum()} of {len(missing)}",
            (missing <= 0).all(),
        ),
        ("The same: 15% lower on average", f"{missing.mean():+.1%}", missing.mean() <= -0.15),
        ("The same: F1 of 0.85 on every chain", f"least {min(chains):.3f}", min(chains) >= 0.85),
        (
            "Noise: error at most 5% above the paper's best, in every scenario",
            f"{noise.min():+.1%} to {noise.max():+.1%}",
            noise.max() <= 0.05,
        ),
        (
            "Better error and F1 than imputation, in every simulated scenario",
            f"{wins} of {len(compared)}",
            wins == len(compared),
        ),
        ("Independent variables: at most 2 edges on average", f"{edges:.2f}", edges <= 2),
    ]
    return markdown_table(
        ["Aim", "Measured", "Met"],
        [[aim, found, "yes" if met else "**no**"] for aim, found, met in rows],
    )
