"""Going down the values of λ until a score has turned."""

import math
from collections.abc import Callable, Iterable, Mapping

from prec import Candidate, InputError, Search, Selection

# The score has turned once λ has fallen by this factor, and the graph has grown, without a new low.
_FALL = 0.7
_GROWTH = 1.15


def descend(
    candidates: Iterable[Candidate], score: Callable[[Candidate], float]
) -> dict[float, float]:
    """Each λ's score, lower being better, down to where it has clearly turned upwards."""
    scores: dict[float, float] = {}
    best: Candidate | None = None
    since = 0
    for candidate in candidates:
        value = score(candidate) if candidate.converged else math.nan
        scores[candidate.lam] = value if math.isfinite(value) else math.nan
        if math.isfinite(value) and (best is None or value < scores[best.lam]):
            best, since = candidate, 0
        elif best is not None:
            since += 1
            grown = candidate.n_edges > _GROWTH * best.n_edges + 2 or not candidate.converged
            if since >= 2 and grown and candidate.lam < _FALL * best.lam:
                break
    return scores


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
    if len(lams) > 1 and chosen == usable[-1]:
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


def _has_edges(search: Search, lam: float) -> bool:
    return any(candidate.n_edges for candidate in search.without_refit().candidates([lam]))
