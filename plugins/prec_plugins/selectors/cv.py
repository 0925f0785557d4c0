"""Cross-validation."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any, NamedTuple

import attrs
import numpy as np

from prec import Candidate, Index, InputError, Search, Selection, Selector
from prec_plugins._options import above, count
from prec_plugins.selectors._descent import choose, descend
from prec_plugins.selectors._resampling import approach, nothing_fitted, round_end, row_count, walk

_MULTIPLES = (2.0, 0.5, 0.25)
# Losses that agree this closely differ only by the solver's tolerance.
_TIE = 1e-6


def _radii(value: Any) -> str | tuple[float, ...] | None:
    if value is None or (isinstance(value, str) and value == "auto"):
        return value
    radii = list(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else [value]
    numeric = all(isinstance(r, Real) and not isinstance(r, bool) for r in radii)
    if not (radii and numeric and all(0 < r < math.inf for r in radii)):
        raise InputError(
            "cv:radii must be a list of finite numbers above 0, as in cv:radii=[2,4,8], or 'auto' "
            f"for multiples of the default radius, not {value!r}."
        )
    return tuple(sorted(set(map(float, radii)), reverse=True))


@attrs.frozen
class CrossValidation(Selector):
    """The likelihood of held-out rows, with the correction redone in each fold.

    Attributes:
        folds: The number of folds.
        radii: Radii to choose among, together with λ: a list, or "auto" for the default radius
            and 2, 1/2 and 1/4 times it. By default the radius is left as it is.
    """

    folds: int = attrs.field(default=5, validator=[count, above(2, inclusive=True)])
    radii: str | tuple[float, ...] | None = attrs.field(default=None, converter=_radii)

    def select(self, search: Search) -> Selection:
        folds = self._split(search)
        if self.radii == "auto" and search.radius(search.lams[0]) is None:
            raise InputError(
                "cv:radii=auto tries multiples of the radius, and this fit has no single one. List "
                "the radii, as in cv:radii=[1,2,4], or use the constraint 'spectral'."
            )
        listed = self.radii if isinstance(self.radii, tuple) else (None,)
        curves = [_Curve(search, folds, radius) for radius in listed]
        if self.radii == "auto":
            usual = search.radius(curves[0].best_lam) or 0.0
            curves[0].size = usual
            curves += [_Curve(search, folds, usual * multiple) for multiple in _MULTIPLES]
        if not any(curve.losses for curve in curves):
            raise nothing_fitted(search)
        least = min(curve.least for curve in curves)
        margin = _TIE * search.n_samples * search.n_variables
        best = next(curve for curve in curves if curve.least <= least + margin)
        approach(search, best.best_lam, best.radius)
        selection = choose(search, best.losses, f"{self.folds}-fold cross-validated deviance")
        notes = (*selection.warnings, *_at_an_end(best, curves))
        return attrs.evolve(selection, radius=best.radius, warnings=notes)

    def _split(self, search: Search) -> list[Index]:
        rows = row_count(search)
        if self.folds > rows or rows - math.ceil(rows / self.folds) < 2:
            raise InputError(
                f"{rows} rows are too few for {self.folds} folds: each fold needs a row, and two "
                "more to fit. Set their number as in cv:folds=3, or use the selector 'ebic'."
            )
        shuffled = np.random.default_rng(search.seed).permutation(rows)
        return [np.sort(fold) for fold in np.array_split(shuffled, self.folds)]


class _Step(NamedTuple):
    """A fold's fit at one λ, and the deviance −2ℓ of the rows that it held out."""

    candidate: Candidate
    loss: float


class _Curve:
    """The loss at one radius, summed over the folds, for each λ down to where it has turned."""

    def __init__(self, search: Search, folds: list[Index], radius: float | None) -> None:
        self.radius, self.size = radius, radius or 0.0
        self._totals: dict[float, float] = {}
        self._binding: set[float] = set()
        self.losses = descend(self._pooled(search, folds), lambda c: self._totals[c.lam], search)
        usable = {lam: loss for lam, loss in self.losses.items() if math.isfinite(loss)}
        self.least = min(usable.values(), default=math.inf)
        self.best_lam = min(usable, key=usable.__getitem__, default=search.lams[0])
        self.binds = self.best_lam in self._binding

    def _pooled(self, search: Search, folds: list[Index]) -> Iterator[Candidate]:
        """The first fold's candidates, which stand for all in showing how the graph grows."""
        paths: list[list[_Step]] = [[] for _ in folds]
        for position, lam in enumerate(search.lams):
            if short := [k for k, path in enumerate(paths) if len(path) == position]:
                stop = round_end(search.lams, position) if position else None
                tasks = [(folds[k], self.radius, position, stop) for k in short]
                for k, more in zip(short, search.map(_validate, tasks, "Folds"), strict=True):
                    paths[k] += more
                if any(len(path) == position for path in paths):
                    return
            fits = [path[position].candidate for path in paths]
            self._totals[lam] = sum(path[position].loss for path in paths)
            if any(fit.bound_active for fit in fits):
                self._binding.add(lam)
            yield attrs.evolve(fits[0], converged=all(fit.converged for fit in fits))


def _validate(search: Search, task: tuple[Index, float | None, int, int | None]) -> list[_Step]:
    """One fold's steps from `start` to `stop`, or without one, until its own loss has turned."""
    held_out, radius, start, stop = task
    training = search.subset(np.setdiff1d(np.arange(search.n_samples), held_out))
    steps: list[_Step] = []

    def scored() -> Iterator[Candidate]:
        for candidate in walk(training, start, stop, radius):
            steps.append(_Step(candidate, -2 * search.log_likelihood(candidate, held_out)))
            yield candidate

    if stop is None:
        descend(scored(), lambda _: steps[-1].loss, search)
    else:
        list(scored())
    return steps


def _at_an_end(best: _Curve, curves: list[_Curve]) -> Iterator[str]:
    sizes = [curve.size for curve in curves]
    if len(curves) > 1 and best.binds and best.size in (min(sizes), max(sizes)):
        end, further = ("smallest", "smaller") if best.size == min(sizes) else ("largest", "larger")
        yield (
            f"The chosen radius {best.size:.4g} is the {end} that was tried, so a {further} one "
            "may be better. List others, as in cv:radii=[2,4,8]."
        )
