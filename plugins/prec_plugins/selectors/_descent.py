"""Going down the values of λ until a score has turned."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping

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

    A candidate that has not converged is scored as it stands, so that a good one is chosen and
    flagged, and not silently passed over for a sparser one.

    With `search`, the scores are deviances, and the descent goes on at least to the sampling
    noise: above that, a rise may only lie between the strong edges and the weaker ones.
    """
    scores: dict[float, float] = {}
    best: Candidate | None = None
    since = failures = 0
    slight = 0.0 if search is None else _SLIGHT
    for candidate in candidates:
        value = score(candidate)
        scores[candidate.lam] = value if math.isfinite(value) else math.nan
        failures = 0 if math.isfinite(value) and candidate.converged else failures + 1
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
    gains: list[tuple[float, int]] = []

    def watched(candidate: Candidate) -> float:
        gains.append((score(candidate), candidate.n_edges))
        return gains[-1][0]

    scores = descend(_striding(search, gains), watched, search)
    if not search.lams_given:
        lams = sorted(scores, reverse=True)
        best = lams.index(choose(search, scores, criterion).lam)
        for lam in (lams[k] for k in (best - 1, best + 1) if 0 <= k < len(lams)):
            scores |= descend(search.candidates([math.sqrt(lam * lams[best])]), score)
    return choose(search, scores, criterion)


def _striding(search: Search, seen: list[tuple[float, int]]) -> Iterator[Candidate]:
    """The candidates, but only every other one while the scores in `seen` are plunging."""
    if search.lams_given:
        yield from search.candidates(search.lams)
        return
    lams, place = search.lams, 0
    while place < len(lams):
        yield from search.candidates([lams[place]])
        plunging = len(seen) > 1 and seen[-2][0] - seen[-1][0] > 200 + seen[-1][1]
        # With few rows the score turns sharply near the noise, and a fit past the turn is slow.
        gentle = lams[place] > 6 * search.noise_level or search.n_samples > 5 * search.n_variables
        place += 2 if plunging and gentle else 1


def choose(search: Search, scores: Mapping[float, float], criterion: str) -> Selection:
    """The λ with the lowest score; of equals, the largest."""
    lams = sorted(scores, reverse=True)
    usable = [lam for lam in lams if math.isfinite(scores[lam])]
    if not usable:
        raise InputError(
            "No value of λ gave a positive definite fit, so none could be chosen. Give "
            "λ with lam (--lam) to see what goes wrong."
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
