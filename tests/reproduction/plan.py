"""How large a run is, and where its work is done and kept."""

import attrs
from joblib import Parallel, delayed, parallel_config

from reproduction.methods import measure
from reproduction.published import METRICS
from reproduction.search import GRID, bracket
from store import Store

SEEDS = (1, 2, 3)
QUICK_SIZE = 12


@attrs.frozen
class Plan:
    """A full run, or a quick one with few variables, one seed and a coarse grid of λ."""

    store: Store
    quick: bool = False
    jobs: int = 1

    @property
    def seeds(self):
        return SEEDS[:1] if self.quick else SEEDS

    @property
    def grid(self):
        return GRID[::6] if self.quick else GRID

    def sized(self, case):
        return attrs.evolve(case, m=QUICK_SIZE) if self.quick else case

    def fit(self, case, method, lam):
        return self.store.call(measure, case, method, lam)

    def walk(self, case, method, metrics=METRICS, start=0.4):
        """Fits that bracket the minimum of each metric, largest λ first."""
        return bracket(lambda lam: self.fit(case, method, lam), self.grid, start, metrics)

    def sweep(self, case, method, top, bottom):
        """Fits at every second value of the full grid between two values of λ."""
        lams = self.grid if self.quick else self.grid[1::2]
        return [self.fit(case, method, lam) for lam in lams if bottom <= lam <= top]

    def map(self, function, items):
        """{item: function(self, item)}, on the workers."""
        items = list(items)
        with parallel_config("loky", inner_max_num_threads=1):
            results = Parallel(self.jobs)(delayed(function)(self, item) for item in items)
        return dict(zip(items, results, strict=True))
