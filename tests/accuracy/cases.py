"""The data sets: simulated ones, and real ones with cells hidden."""

import os
from functools import cache
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from prec.simulation import simulate

_HELD_OUT = 0.2


@attrs.frozen
class Simulated:
    """A draw of n rows of m variables."""

    graph: str
    m: int
    n: int
    observed: float = 1.0
    mechanism: str = "mcar"
    noise: float = 0.0
    seed: int = 0

    def data(self):
        return self._simulation().data

    def truth(self):
        return self._simulation().precision

    def _simulation(self):
        return simulate(
            self.graph,
            n_variables=self.m,
            n_samples=self.n,
            observed=self.observed,
            mechanism=self.mechanism,
            noise=self.noise,
            seed=self.seed,
        )


@attrs.frozen
class Whole:
    """A real table's first `columns` variables, or all of them, as published."""

    name: str
    columns: int | None = None

    def data(self):
        return _read(real_folder(), self.name)[0][:, : self.columns]

    def subjects(self):
        return _read(real_folder(), self.name)[1]


@attrs.frozen
class Split:
    """A real table with some subjects held out, and a share of the others' cells hidden."""

    whole: Whole
    hidden: float
    seed: int = 0

    def data(self):
        rows = self.whole.data()[~self._is_held_out()]
        gaps = np.random.default_rng([self.seed, 1]).random(rows.shape) < self.hidden
        return np.where(gaps, np.nan, rows)

    def held_out(self):
        return self.whole.data()[self._is_held_out()]

    def _is_held_out(self):
        subjects = self.whole.subjects()
        shuffled = np.random.default_rng([self.seed, 0]).permutation(np.unique(subjects))
        return np.isin(subjects, shuffled[: round(_HELD_OUT * len(shuffled))])


def real_folder():
    default = Path(__file__).parents[3] / "shared" / "data"
    return Path(os.environ.get("PREC_TEST_DATA", default))


@cache
def _read(folder, name):
    """The values, and the subject of each row."""
    if name == "bfi":
        table = pd.read_csv(folder / "bfi" / "bfi.csv")
        return table.filter(regex=r"^[ACENO]\d$").to_numpy(float), np.arange(len(table))
    table = pd.read_csv(folder / "mice" / "Data_Cortex_Nuclear.csv", sep=";", decimal=",")
    # pS6_N is a copy of ARC_N, which would leave the likelihood without a maximum.
    proteins = table.select_dtypes("number").drop(columns="pS6_N")
    return proteins.to_numpy(float), pd.factorize(table["MouseID"].str.split("_").str[0])[0]
