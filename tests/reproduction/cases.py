"""Simulated data sets, prepared as the paper prepares them."""

from functools import cached_property, lru_cache

import attrs
import numpy as np

import prec
from prec.simulation import simulate


@attrs.frozen
class Case:
    """One data set: m variables, n rows, sampling rate ζ and Kronecker-sum noise τ."""

    graph: str
    m: int
    n: int
    observed: float = 1.0
    noise: float = 0.0
    seed: int = 1

    @property
    def corrector(self):
        return "ks:signal_variance=1" if self.noise else f"md:rates={self.observed}"

    @property
    def label(self):
        name, _, r = self.graph.partition(":r=")
        damage = f"τ={self.noise}" if self.noise else f"ζ={self.observed}"
        return f"{name.upper()}{f'({r})' if r else ''}, n={self.n}, {damage}"


class Sample:
    """A case's data, truth and input matrices, each computed once."""

    def __init__(self, case):
        simulation = simulate(
            case.graph,
            n_variables=case.m,
            n_samples=case.n,
            observed=case.observed,
            noise=case.noise,
            seed=case.seed,
        )
        self.data, self.truth = simulation.data, simulation.precision
        self._corrector = prec.create("corrector", case.corrector)

    @cached_property
    def gamma(self):
        """Γ from the uncentred data, scaled to a unit diagonal."""
        matrix = self._corrector.correct(prec.Dataset(self.data))
        deviations = np.sqrt(np.diagonal(matrix))
        return matrix / np.outer(deviations, deviations)

    @cached_property
    def repaired(self):
        return prec.create("repair", "max-norm").repair(self.gamma)

    @cached_property
    def spectral_norm(self):
        return float(np.linalg.eigvalsh(self.truth)[-1])

    @cached_property
    def regression_norms(self):
        """‖β‖₁ of each variable's true regression on the others."""
        return np.abs(self.truth).sum(axis=1) / np.diagonal(self.truth) - 1


sample = lru_cache(maxsize=2)(Sample)
