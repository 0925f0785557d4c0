"""The values of λ that are tried when the user gives none."""

import math

import numpy as np

from prec.estimation.target import Target

_SEARCH_RATIO = 0.85
_SEARCH_DEPTH = 1e-3
_APPROACH_RATIO = 0.3
_MOST_APPROACH_STEPS = 20


def empty_graph_lam(target: Target) -> float:
    """The least λ at which no penalised entry is nonzero."""
    ratio = target.survey().largest_ratio
    if ratio == 0:
        return float(np.abs(target.gamma.variances).mean()) or 1.0
    slope = float(target.settings.penalty.derivative(np.zeros(1), ratio)[0])
    # The margin keeps rounding from letting the strongest pair in.
    return (1 + 1e-9) * (ratio * (ratio / slope) if 0 < slope < math.inf else ratio)


def search_grid(target: Target) -> tuple[float, ...]:
    """From the empty graph to far below any useful λ, for a selector that stops by itself."""
    steps = math.ceil(math.log(_SEARCH_DEPTH) / math.log(_SEARCH_RATIO))
    top, approach = empty_graph_lam(target), []
    if (ordinary := _ordinary_share(target)) < _APPROACH_RATIO**2:
        count = min(round(math.log(ordinary, _APPROACH_RATIO)), _MOST_APPROACH_STEPS)
        *approach, top = np.geomspace(top, top * ordinary / _APPROACH_RATIO, count).tolist()
    return (*approach, *(top * _SEARCH_RATIO ** np.arange(steps + 1)).tolist())


def path_grid(target: Target, count: int) -> tuple[float, ...]:
    """From the empty graph to well below the level √(log m / n) of the sampling noise."""
    top, size, samples = empty_graph_lam(target), target.gamma.size, target.pair_samples
    share = 0.1
    if samples is not None:
        noise = math.sqrt(math.log(size + 1) / samples)
        strongest = max(float(target.survey().closeness.max()), 1e-3)
        share = min(max((0.5 if samples < size else 0.1) * noise / strongest, _SEARCH_DEPTH), 0.5)
    return tuple(np.geomspace(top, share * _ordinary_share(target) * top, count).tolist())


def _ordinary_share(target: Target) -> float:
    """Where the graph would be empty if all variances and weights were middling, relative to
    where it is. One large variance or small weight can put the latter far above any useful λ."""
    survey, weights = target.survey(), target.weights
    ordinary = float(survey.closeness.max()) * float(np.median(np.abs(target.gamma.variances)))
    if weights is not None:
        penalised = np.triu((weights > 0) & np.isfinite(weights), 1)
        ordinary /= float(np.median(weights[penalised])) if penalised.any() else 1.0
    return ordinary / survey.largest_ratio if 0 < ordinary < survey.largest_ratio else 1.0
