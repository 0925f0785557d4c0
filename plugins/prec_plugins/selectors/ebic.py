"""The extended Bayesian information criterion."""

import math

import attrs

from prec import Candidate, Search, Selection, Selector
from prec_plugins._options import above
from prec_plugins.selectors._descent import choose, descend


@attrs.frozen
class EBIC(Selector):
    """The extended BIC on the observed-data likelihood: −2ℓ + edges·(log n + 4γ log m).

    Attributes:
        gamma: γ. A larger value gives fewer edges, and 0 gives the BIC's choice.
    """

    gamma: float = attrs.field(default=0.5, validator=above(0, inclusive=True))

    def select(self, search: Search) -> Selection:
        price = math.log(search.n_samples) + 4 * self.gamma * math.log(search.n_variables)

        def score(candidate: Candidate) -> float:
            return -2 * search.log_likelihood(candidate) + price * candidate.n_edges

        return choose(search, descend(search.candidates(search.lams), score), "EBIC")
