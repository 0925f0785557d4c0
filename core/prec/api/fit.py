"""The result of a fit."""

from typing import Self

import attrs

from prec.estimation.estimate import Estimate


@attrs.frozen(eq=False, slots=False, kw_only=True, repr=False)
class Fit(Estimate):
    """A certified estimate of the precision matrix, and its graph."""

    @classmethod
    def _of(cls, estimate: Estimate) -> Self:
        return cls(**{f.alias: getattr(estimate, f.name) for f in attrs.fields(Estimate)})
