"""Raising a fit's warnings at the line of the program that asked for it."""

import warnings
from collections.abc import Iterable

from prec.estimation.job import NOT_CONVERGED
from prec.interfaces.errors import ConvergenceWarning, PrecWarning


def issue(texts: Iterable[str], depth: int = 1) -> None:
    """Warn of each text. `depth` counts prec's own calls between the program and this one."""
    for text in texts:
        category = ConvergenceWarning if text.startswith(NOT_CONVERGED) else PrecWarning
        warnings.warn(text, category, stacklevel=2 + depth)
