"""What is run: the scenarios, methods and seeds."""

import attrs

from accuracy.cases import Simulated, Split, Whole, real_folder
from accuracy.methods import COMPARED
from reproduction import published

FIRST_SEED = 1000
_CHAIN = "ar1:r=0.6"
_HUB = "hub:degree=20"


@attrs.frozen
class Trial:
    """One scenario, with the methods to run on it and the number of seeds."""

    scenario: Simulated | Split
    methods: tuple[str, ...]
    seeds: int

    @property
    def cases(self):
        return [attrs.evolve(self.scenario, seed=FIRST_SEED + k) for k in range(self.seeds)]


def paper_best():
    """{scenario: the least Frobenius error of the paper's five methods}."""
    best = {}
    for (case, *_), errors in published.errors().items():
        scenario = Simulated(case.graph, case.m, case.n, case.observed, noise=case.noise)
        best[scenario] = min(best.get(scenario, float("inf")), errors["frobenius"])
    return best


def full():
    """{table: its trials}."""
    missing = [each for each in paper_best() if not each.noise]
    small = [attrs.evolve(each, m=60) for each in missing]
    small += [Simulated(_HUB, 60, n, observed) for n, observed in ((130, 0.7), (250, 0.5))]
    small += [
        Simulated(graph, 60, 250, 0.6, mechanism)
        for mechanism in ("columns", "mar")
        for graph in (_CHAIN, "er", _HUB)
    ]
    large = [
        *missing,
        Simulated(_HUB, published.SIZE, 130, 0.7),
        *(Simulated(_CHAIN, published.SIZE, 250, 0.6, each) for each in ("columns", "mar")),
    ]
    return {
        "small": [Trial(each, COMPARED, 5) for each in small],
        "sampled": [
            Trial(Simulated(graph, 60, 250, 0.5), ("prec", "sampled"), 5)
            for graph in (_CHAIN, "er", _HUB)
        ],
        "real": [
            Trial(Split(Whole(name), hidden), COMPARED, 3)
            for name in _real_names()
            for hidden in (0.2, 0.5)
        ],
        "null": [Trial(Simulated("independent", 100, 100, 0.8), ("prec",), 20)],
        "missing": [Trial(each, ("prec",), 5) for each in missing],
        "noise": [Trial(each, ("ks", "ks-unpooled"), 5) for each in paper_best() if each.noise],
        # At the paper's size a baseline takes a minute or more, so there is one seed.
        "large": [Trial(each, COMPARED, 1) for each in large],
    }


def quick():
    """Each table's first trial, with few variables and one seed."""
    trials = {name: [_shrunk(group[0])] for name, group in full().items() if name != "real"}
    trials["real"] = [Trial(Split(Whole(name, 4), 0.2), COMPARED, 1) for name in _real_names()[:1]]
    return trials


def _shrunk(trial):
    return Trial(attrs.evolve(trial.scenario, m=8), trial.methods, 1)


def _real_names():
    names = ("bfi", "mice")
    return names if all((real_folder() / name).is_dir() for name in names) else ()
