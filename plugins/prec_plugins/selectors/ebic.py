"""The extended Bayesian information criterion."""

import math

import attrs

from prec import Candidate, Search, Selection, Selector
from prec_plugins._options import above
from prec_plugins.selectors._descent import minimise

_SPARSE = 0.01
_STEEPNESS = 3


@attrs.frozen
class EBIC(Selector):
    """The extended BIC, on the observed-data likelihood ℓ.

    Each edge costs log n, as in the BIC, with n the effective number of samples for a pair. The
    k-th edge costs 3 log(K/k) more while k is below K, which is 1% of the pairs and at least
    m/3: picked from so many, the first edges must be very clear, and later ones less so.

    Attributes:
        gamma: If given, the criterion is Foygel and Drton's, −2ℓ + k (log n + 4γ log m) with n
            the number of rows, as in R's qgraph, where γ is 0.5 by default.
    """

    gamma: float | None = attrs.field(
        default=None, validator=above(0, inclusive=True, optional=True)
    )

    def select(self, search: Search) -> Selection:
        def score(candidate: Candidate) -> float:
            return -2 * search.log_likelihood(candidate) + self._price(search, candidate.n_edges)

        return minimise(search, score, "EBIC")

    def _price(self, search: Search, edges: int) -> float:
        size = search.n_variables
        if self.gamma is not None:
            return edges * (math.log(search.n_samples) + 4 * self.gamma * math.log(size))
        many = max(_SPARSE * size * (size - 1) / 2, size / 3, 1.0)
        early = min(edges, int(many))
        picking = _STEEPNESS * (early * math.log(many) - math.lgamma(early + 1))
        return edges * math.log(search.effective_samples) + picking
