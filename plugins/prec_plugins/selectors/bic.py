"""The Bayesian information criterion."""

import math

import attrs

from prec import Candidate, Search, Selection, Selector
from prec_plugins.selectors._descent import minimise


@attrs.frozen
class BIC(Selector):
    """The BIC on the observed-data likelihood: −2ℓ + (edges + variables)·log n."""

    def select(self, search: Search) -> Selection:
        price = math.log(search.n_samples)

        def score(candidate: Candidate) -> float:
            entries = candidate.n_edges + search.n_variables
            return -2 * search.log_likelihood(candidate) + price * entries

        return minimise(search, score, "BIC")
