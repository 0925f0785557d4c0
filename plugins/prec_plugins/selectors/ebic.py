"""The extended Bayesian information criterion."""

import math

import attrs

from prec import Candidate, Search, Selection, Selector
from prec_plugins._options import above
from prec_plugins.selectors._descent import minimise

_PRIOR_WEIGHT = 0.6


@attrs.frozen
class EBIC(Selector):
    """The extended BIC, on the observed-data likelihood ℓ.

    For k edges among P pairs it is −2ℓ + k log n + 1.2·k log(eP/k). The last term bounds the
    logarithm of the number of such graphs, as in Chen and Chen's criterion, so that the first edge
    must be very clear and later ones less so. n is the effective number of samples for a pair.

    Attributes:
        gamma: If given, the criterion is Foygel and Drton's, −2ℓ + k (log n + 4γ log m) with n
            the number of rows, as in R's qgraph, where γ is 0.5 by default.
    """

    gamma: float | None = attrs.field(
        default=None, validator=above(0, inclusive=True, optional=True)
    )

    def select(self, search: Search) -> Selection:
        size = search.n_variables
        log_samples = math.log(search.effective_samples if self.gamma is None else search.n_samples)

        def score(candidate: Candidate) -> float:
            edges = candidate.n_edges
            if self.gamma is not None:
                prior = 4 * self.gamma * math.log(size)
            else:
                pairs = max(size * (size - 1) / 2, 1)
                prior = 2 * _PRIOR_WEIGHT * (1 + math.log(pairs / max(edges, 1)))
            return -2 * search.log_likelihood(candidate) + edges * (log_samples + prior)

        return minimise(search, score, "EBIC")
