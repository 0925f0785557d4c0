"""Going down the values of λ until a score has turned."""

import math
from collections.abc import Callable, Iterable, Mapping

from prec import Candidate, InputError, Search, Selection

_MOST_FAILURES = 3
# Once the refit has its edges, a deviance creeps down for ever by less than anyone would count.
_SLIGHT = 1.0


def descend(
    candidates: Iterable[Candidate],
    score: Callable[[Candidate], float],
    search: Search | None = None,
) -> dict[float, float]:
    """Each λ's score, lower being better, down to where it has clearly turned upwards.

    With `search`, the scores are deviances, and the descent goes on at least to the sampling
    noise: above that, a rise may only lie between the strong edges and the weaker ones.
    """
    scores: dict[float, float] = {}
    best: Candidate | None = None
    since = failures = 0
    slight = 0.0 if search is None else _SLIGHT
    for candidate in candidates:
        value = score(candidate) if candidate.converged else math.nan
        scores[candidate.lam] = value if math.isfinite(value) else math.nan
        failures = 0 if math.isfinite(value) else failures + 1
        if math.isfinite(value) and (best is None or value < scores[best.lam] - slight):
            best, since = candidate, 0
        elif best is not None:
            since += 1
            rise = value - scores[best.lam]
            if failures >= _MOST_FAILURES or _has_turned(best, candidate, since, rise, search):
                break
    return scores


def _has_turned(
    best: Candidate, latest: Candidate, since: int, rise: float, search: Search | None
) -> bool:
    fall = latest.lam / best.lam if best.lam else 0.0
    long_past = since >= 2 and fall < 0.75
    grown = latest.n_edges > 1.15 * best.n_edges + 2
    if search is None:
        return long_past and grown
    level = latest.lam / search.noise_level
    if level > math.sqrt(2 * math.log(search.n_variables + 1)):
        return False
    steep = fall < 0.87 and rise > 30 + best.n_edges and level > 1
    return steep or (long_past and (grown or rise > 5 or level < 1))


def minimise(search: Search, score: Callable[[Candidate], float], criterion: str) -> Selection:
    """Descend, look more closely around the best value unless the grid was given, and choose."""
    scores = descend(search.candidates(search.lams), score, search)
    if not search.lams_given:
        lams = sorted(scores, reverse=True)
        best = lams.index(choose(search, scores, criterion).lam)
        for lam in (lams[k] for k in (best - 1, best + 1) if 0 <= k < len(lams)):
            scores |= descend(search.candidates([math.sqrt(lam * lams[best])]), score)
    return choose(search, scores, criterion)


def choose(search: Search, scores: Mapping[float, float], criterion: str) -> Selection:
    """The λ with the lowest score; of equals, the largest."""
    lams = sorted(scores, reverse=True)
    usable = [lam for lam in lams if math.isfinite(scores[lam])]
    if not usable:
        raise InputError(
            "No value of λ gave a converged, positive definite fit, so none could be chosen. Raise "
            "max_iter (--max-iter), or give λ with lam (--lam) to see what goes wrong."
        )
    chosen = min(usable, key=lambda lam: scores[lam])
    notes = []
    if len(lams) > 1 and chosen == usable[-1] and _still_falling(search, scores, usable):
        why = "was tried" if chosen == search.lams[-1] else "could be fitted"
        notes.append(
            f"The chosen λ = {chosen:.4g} is the smallest that {why}, so a smaller one, with more "
            "edges, may be better."
        )
    elif len(lams) > 1 and chosen == lams[0] and _has_edges(search, chosen):
        notes.append(
            f"The chosen λ = {chosen:.4g} is the largest that was tried, so a larger one, with "
            "fewer edges, may be better."
        )
    return Selection(
        chosen, tuple(lams), tuple(scores[lam] for lam in lams), criterion, warnings=tuple(notes)
    )


def _still_falling(search: Search, scores: Mapping[float, float], lams: list[float]) -> bool:
    """Whether the last score is a clear gain: at the end of a grid, over its last stretch."""
    stretch = 1.25 if lams[-1] == search.lams[-1] else 1.0
    earlier = [scores[lam] for lam in lams if lam > stretch * lams[-1]] or [scores[lams[0]]]
    return len(lams) == 1 or scores[lams[-1]] < min(earlier) - _SLIGHT


def _has_edges(search: Search, lam: float) -> bool:
    return any(candidate.n_edges for candidate in search.without_refit().candidates([lam]))
