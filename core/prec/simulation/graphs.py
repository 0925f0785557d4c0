"""Graph models, named by specs such as "ar1:r=0.6". Every variable has variance 1."""

from abc import ABC, abstractmethod

import attrs
import numpy as np

from prec.interfaces.arrays import Index
from prec.interfaces.errors import InputError
from prec.registry.specs import build, parse_spec
from prec.simulation.gaussians import Factors, Forest, Gaussian, Standardized


class Graph(ABC):
    """A family of distributions, one for each number of variables."""

    @abstractmethod
    def draw(self, size: int, rng: np.random.Generator) -> Gaussian:
        """A member of the family with `size` variables."""


def _correlation(owner: object, field: "attrs.Attribute[float]", value: float) -> None:
    if not -1 < value < 1:
        raise ValueError(f"'{field.name}' must be above -1 and below 1: {value}")


@attrs.frozen
class AR1(Graph):
    """A chain, with covariance r^|i − j|."""

    r: float = attrs.field(default=0.6, validator=_correlation)

    def draw(self, size: int, rng: np.random.Generator) -> Gaussian:
        return Forest(np.arange(size) - 1, self.r)


@attrs.frozen
class StarBlock(Graph):
    """Separate stars of `size` variables, in which the first has correlation r with the others."""

    r: float = attrs.field(default=0.7, validator=_correlation)
    size: int = attrs.field(default=30, validator=attrs.validators.ge(2))

    def draw(self, size: int, rng: np.random.Generator) -> Gaussian:
        variables = np.arange(size)
        place = variables % min(self.size, size)
        return Forest(np.where(place == 0, -1, variables - place), self.r)


@attrs.frozen
class ErdosRenyi(Graph):
    """Edges between pairs chosen at random: by default as many as there are variables."""

    edges: int | None = attrs.field(
        default=None, validator=attrs.validators.optional(attrs.validators.ge(0))
    )

    def draw(self, size: int, rng: np.random.Generator) -> Gaussian:
        first, second = np.triu_indices(size, 1)
        count = min(size, len(first)) if self.edges is None else self.edges
        if count > len(first):
            raise InputError(
                f"er:edges is {count}, but {size} variables have only {len(first)} pairs. Ask for "
                "fewer edges or more variables."
            )
        chosen = rng.choice(len(first), count, replace=False)
        return _weighted(size, first[chosen], second[chosen], rng)


@attrs.frozen
class Hub(Graph):
    """One variable in every `degree` is a hub, with edges to `degree` random non-hubs."""

    degree: int = attrs.field(default=20, validator=attrs.validators.ge(2))

    def draw(self, size: int, rng: np.random.Generator) -> Gaussian:
        hubs = np.arange(0, size, min(self.degree, size))
        others = np.setdiff1d(np.arange(size), hubs)
        degree = min(self.degree, len(others))
        ends = np.concatenate([rng.choice(others, degree, replace=False) for _ in hubs])
        return _weighted(size, np.repeat(hubs, degree), ends, rng)


@attrs.frozen
class Factor(Graph):
    """A few common factors explain a `share` of every variance. The true graph is complete."""

    factors: int = attrs.field(default=5, validator=attrs.validators.ge(1))
    share: float = attrs.field(
        default=0.7, validator=[attrs.validators.gt(0), attrs.validators.lt(1)]
    )

    def draw(self, size: int, rng: np.random.Generator) -> Gaussian:
        loadings = rng.standard_normal((size, self.factors))
        return Factors(np.sqrt(self.share) * loadings / np.linalg.norm(loadings, axis=1)[:, None])


@attrs.frozen
class Independent(Graph):
    """No edges."""

    def draw(self, size: int, rng: np.random.Generator) -> Gaussian:
        return Forest(np.full(size, -1), 0.0)


GRAPHS: dict[str, type[Graph]] = {
    "ar1": AR1,
    "star": StarBlock,
    "er": ErdosRenyi,
    "hub": Hub,
    "factor": Factor,
    "independent": Independent,
}


def parse_graph(spec: str) -> Graph:
    """The graph model that a spec names."""
    name, options = parse_spec(str(spec))
    if name not in GRAPHS:
        raise InputError(f"There is no graph {name!r}. Choose one of: {', '.join(GRAPHS)}.")
    return build(GRAPHS[name], name, options)


def _weighted(size: int, first: Index, second: Index, rng: np.random.Generator) -> Gaussian:
    """The precision 0.25 I plus the graph's Laplacian, with weights between 0.6 and 0.8."""
    precision = np.zeros((size, size))
    precision[first, second] = precision[second, first] = -rng.uniform(0.6, 0.8, len(first))
    np.fill_diagonal(precision, 0.25 - precision.sum(axis=1))
    return Standardized.from_precision(precision)
