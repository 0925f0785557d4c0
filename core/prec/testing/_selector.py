"""The checks of a selector."""

import contextlib
import math

import numpy as np

from prec.api.fit import Fit
from prec.interfaces.arrays import Array
from prec.interfaces.errors import InputError
from prec.interfaces.selector import Selector
from prec.testing._evidence import Checks, close, given, require
from prec.testing._examples import draws, fit_matrix, fit_rows

_SIZE, _ROWS = 12, 200
_LINKS = {(0, 1): 0.8, (2, 3): -0.7, (4, 5): 0.6}
_LAMS = (0.95, 0.5, 0.3, 0.1, 0.001)


def finds_strong_edges_and_not_all(selector: Selector) -> None:
    with given(f"{_ROWS} rows of {_SIZE} variables with the correlations {_LINKS}, λ in {_LAMS}"):
        result = _fitted(selector, _LAMS)
        evidence = {"lam": result.lam, "edges": result.n_edges, "selection": result.selection}
        found = all(result.precision[pair] for pair in _LINKS)
        require(found, "The chosen graph lacks a strong edge.", **evidence)
        half = _SIZE * (_SIZE - 1) / 4
        require(result.n_edges < half, "The chosen graph joins most pairs.", **evidence)


def gives_its_grounds(selector: Selector) -> None:
    """The summary and the plots show them."""
    selection = _fitted(selector, _LAMS[:3]).selection
    assert selection is not None
    lams = list(selection.lams)
    for holds, complaint in (
        (len(lams) == len(selection.scores), "There must be one score for each λ."),
        (lams == sorted(set(lams), reverse=True), "lams must be distinct, largest first."),
        (not any(map(math.isinf, selection.scores)), "A score that is unknown must be NaN."),
        (isinstance(selection.criterion, str) and selection.criterion, "criterion needs words."),
    ):
        require(holds, complaint, selection=selection)


def is_repeatable(selector: Selector) -> None:
    first, second = (_fitted(selector, _LAMS[1:3]).selection for _ in range(2))
    assert first is not None
    assert second is not None
    require(
        first.lam == second.lam and close(first.scores, second.scores),
        "The same seed gives other scores. Draw anything random from search.seed.",
        first=first,
        second=second,
    )


def takes_or_refuses_a_covariance_matrix(selector: Selector) -> None:
    """It has no rows to resample, and an `InputError` is the way to say so."""
    with given("a covariance matrix"), contextlib.suppress(InputError):
        fit_matrix(_truth(), n_samples=_ROWS, lam=_LAMS[:3], selector=selector)


def _truth() -> Array:
    matrix = np.eye(_SIZE)
    for (i, j), correlation in _LINKS.items():
        matrix[i, j] = matrix[j, i] = correlation
    return matrix


def _fitted(selector: Selector, lams: tuple[float, ...]) -> Fit:
    # A refit would drop the weak edges, and so hide a poor choice.
    return fit_rows(draws(_truth(), _ROWS), lam=lams, selector=selector, refit=False)


CHECKS: Checks = {
    Selector: (
        finds_strong_edges_and_not_all,
        gives_its_grounds,
        is_repeatable,
        takes_or_refuses_a_covariance_matrix,
    )
}
