"""The stability approach to regularisation selection, of Liu, Roeder and Wasserman."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from prec import Candidate, Index, InputError, Search, Selection, Selector
from prec_plugins._options import above, count
from prec_plugins.selectors._resampling import approach, nothing_fitted, round_end, row_count, walk

# Going a little too far down in the first round costs less than a second round.
_OVERSHOOT = 1.2


class _Graph(NamedTuple):
    """A subsample's edges, as row × size + column."""

    pairs: Index
    converged: bool


@attrs.frozen
class StARS(Selector):
    """The smallest λ down to which the graph is stable among subsamples of the rows.

    The instability is the mean over all pairs of 2p(1 − p), where p is the share of subsamples in
    which the pair is an edge. A subsample has 10√n of the n rows, but at most 80% of them.

    Attributes:
        level: The instability that is tolerated. A smaller value gives fewer edges.
        subsamples: The number of subsamples.
    """

    level: float = attrs.field(default=0.05, validator=above(0))
    subsamples: int = attrs.field(default=20, validator=[count, above(2, inclusive=True)])

    def __attrs_post_init__(self) -> None:
        if self.level >= 0.5:
            raise InputError(
                f"stars:level must be below 0.5, the largest instability, not {self.level!r}."
            )

    def select(self, search: Search) -> Selection:
        scores: list[float] = []
        unconverged = 0
        for graphs in self._graphs(search.without_refit(), self._draw(search)):
            scores.append(_instability(graphs, search.n_variables))
            unconverged += sum(not graph.converged for graph in graphs)
            if scores[-1] > self.level:
                break
        if not scores:
            raise nothing_fitted(search)
        lams = search.lams[: len(scores)]
        chosen = search.lams[max(sum(score <= self.level for score in scores) - 1, 0)]
        approach(search, chosen)
        notes = tuple(self._doubts(search, scores, unconverged))
        return Selection(chosen, lams, tuple(scores), "StARS instability", warnings=notes)

    def _draw(self, search: Search) -> list[Index]:
        rows = row_count(search)
        size = int(min(10 * math.sqrt(rows), 0.8 * rows))
        if size < 2:
            raise InputError(f"{rows} rows are too few to subsample. Give λ with lam (--lam).")
        rng = np.random.default_rng(search.seed)
        return [np.sort(rng.choice(rows, size, replace=False)) for _ in range(self.subsamples)]

    def _graphs(self, search: Search, subsamples: list[Index]) -> Iterator[tuple[_Graph, ...]]:
        """Every subsample's graph at one λ after another, while all have a minimum."""
        start, stop = 0, self._likely_depth(search, subsamples[0], subsamples[1])
        while True:
            paths = search.map(_path, [(rows, start, stop) for rows in subsamples], "Subsamples")
            yield from zip(*paths, strict=False)
            if stop == len(search.lams) or min(map(len, paths)) < stop - start:
                return
            start, stop = stop, round_end(search.lams, stop)

    def _likely_depth(self, search: Search, first: Index, second: Index) -> int:
        """How many λ to try first. Two subsamples show half the instability of very many."""
        depth = 0
        for fits in zip(walk(search.subset(first)), walk(search.subset(second)), strict=False):
            depth += 1
            instability = _instability([_graph(fit) for fit in fits], search.n_variables)
            if 2 * instability > _OVERSHOOT * self.level:
                break
        return max(depth, 1)

    def _doubts(self, search: Search, scores: list[float], unconverged: int) -> Iterator[str]:
        last = search.lams[len(scores) - 1]
        if scores[0] > self.level:
            yield (
                f"Even at the largest λ = {last:.4g} the instability is {scores[0]:.3g}, above "
                f"StARS's level of {self.level:g}, so that λ was taken. This is common with few "
                "variables. Raise the level, as in stars:level=0.1, or use the selector 'ebic'."
            )
        elif scores[-1] <= self.level and len(search.lams) > 1 and search.n_variables > 1:
            why = "was tried" if last == search.lams[-1] else "could be fitted"
            yield (
                f"The graph is still stable at λ = {last:.4g}, the smallest that {why}, so a "
                "smaller one, with more edges, may be better."
            )
        if unconverged:
            yield (
                f"{unconverged:,} of the {len(scores) * self.subsamples:,} fits to subsamples did "
                "not converge, so the choice of λ may be off. Raise max_iter (--max-iter)."
            )


def _path(search: Search, task: tuple[Index, int, int]) -> list[_Graph]:
    rows, start, stop = task
    return [_graph(candidate) for candidate in walk(search.subset(rows), start, stop)]


def _graph(candidate: Candidate) -> _Graph:
    entries = candidate.precision.tocoo()
    kept = (entries.row < entries.col) & (entries.data != 0)
    pairs = entries.row[kept].astype(np.intp) * entries.shape[0] + entries.col[kept]
    return _Graph(pairs, candidate.converged)


def _instability(graphs: Sequence[_Graph], size: int) -> float:
    counts = np.unique(np.concatenate([graph.pairs for graph in graphs]), return_counts=True)[1]
    shares = counts / len(graphs)
    return float(2 * shares @ (1 - shares)) / max(math.comb(size, 2), 1)
