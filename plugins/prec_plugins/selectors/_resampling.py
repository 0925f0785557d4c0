"""What the selectors that fit subsets of the rows have in common.

A task cannot ask the others whether to go on. So the subsets go down the values of λ in rounds,
and between rounds their pooled results decide. Nothing in that depends on the workers.
"""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from prec import Candidate, InputError, Search

# A further round lowers λ by this factor.
_ROUND = 0.7


def row_count(search: Search) -> int:
    """The number of rows."""
    try:
        return search.n_samples
    except InputError:
        # A covariance matrix should be refused for having no rows, not be asked for their number.
        search.subset(np.arange(0))
        raise


def round_end(lams: Sequence[float], start: int) -> int:
    """The position at which a further round that begins at `start` stops."""
    return start + sum(lam >= _ROUND * lams[start] for lam in lams[start:])


def walk(
    search: Search, start: int = 0, stop: int | None = None, radius: float | None = None
) -> Iterator[Candidate]:
    """The candidates at `lams[start:stop]`, up to the first λ that has no minimum.

    The larger values are fitted first, since a nonconvex fit depends on the way to it.
    """
    deque(search.without_refit().candidates(search.lams[:start], radius), maxlen=0)
    for lam in search.lams[start:stop]:
        candidate = next(search.candidates([lam], radius), None)
        if candidate is None:
            return
        yield candidate


def approach(search: Search, lam: float, radius: float | None = None) -> None:
    """Bring the fit to all the rows down to λ by the way that the subsets took."""
    above = [value for value in search.lams if value >= lam]
    deque(search.without_refit().candidates(above, radius), maxlen=0)


def nothing_fitted(search: Search) -> InputError:
    """The error for when some subset has no minimum at any λ."""
    # If all the rows have none either, the core notices and reports that instead.
    deque(search.candidates(search.lams[:1]), maxlen=0)
    return InputError(
        f"Some subset of the rows has no minimum even at λ = {search.lams[0]:.4g}, so no λ could "
        "be chosen. Use a bound such as the constraint 'spectral', or the selector 'ebic'."
    )
