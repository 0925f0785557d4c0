"""Gaussian distributions with zero means and unit variances, each stored by its structure."""

from abc import ABC, abstractmethod

import attrs
import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from prec.interfaces.arrays import Array, Index, Matrix

# Far below rounding error, and large enough that products of entries are not subnormal numbers,
# which slow linear algebra down many times over.
_NEGLIGIBLE = 1e-30


class Gaussian(ABC):
    """A distribution to draw from, whose matrices are computed when asked for."""

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Independent draws, in rows."""

    @abstractmethod
    def precision(self) -> Matrix:
        """The precision matrix, with exact zeros."""

    @abstractmethod
    def covariance(self) -> Array:
        """The covariance matrix."""


@attrs.frozen(eq=False)
class Forest(Gaussian):
    """Each variable has correlation r with its parent, an earlier variable, or −1 for none."""

    parents: Index
    r: float

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        variables = rng.standard_normal((len(self.parents), count))
        fresh = np.sqrt(1 - self.r**2)
        for child in np.flatnonzero(self.parents >= 0):
            variables[child] *= fresh
            variables[child] += self.r * variables[self.parents[child]]
        return np.ascontiguousarray(variables.T)

    def precision(self) -> Matrix:
        size, children = len(self.parents), np.flatnonzero(self.parents >= 0)
        slopes = (np.full(len(children), self.r), (children, self.parents[children]))
        residuals = eye_array(size, format="csr") - csr_array(slopes, shape=(size, size))
        weights = diags_array(np.where(self.parents >= 0, 1 / (1 - self.r**2), 1.0))
        precision = csr_array(residuals.T @ weights @ residuals)
        precision.eliminate_zeros()
        return precision

    def covariance(self) -> Array:
        matrix = np.eye(len(self.parents))
        for child in np.flatnonzero(self.parents >= 0):
            earlier = self.r * matrix[self.parents[child], :child]
            earlier[np.abs(earlier) < _NEGLIGIBLE] = 0
            matrix[child, :child] = matrix[:child, child] = earlier
        return matrix


@attrs.frozen(eq=False)
class Factors(Gaussian):
    """Common factors with the given loadings, and independent noise that makes up the variance."""

    loadings: Array

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        size, factors = self.loadings.shape
        values = rng.standard_normal((count, size)) * np.sqrt(self._uniqueness())
        return np.asarray(values + rng.standard_normal((count, factors)) @ self.loadings.T)

    def precision(self) -> Matrix:
        scaled = self.loadings / self._uniqueness()[:, None]
        core = np.linalg.cholesky(np.eye(scaled.shape[1]) + self.loadings.T @ scaled)
        half = np.linalg.solve(core, scaled.T)
        return np.asarray(np.diag(1 / self._uniqueness()) - half.T @ half)

    def covariance(self) -> Array:
        matrix = self.loadings @ self.loadings.T
        np.fill_diagonal(matrix, 1.0)
        return matrix

    def _uniqueness(self) -> Array:
        return np.asarray(1 - (self.loadings**2).sum(axis=1))


@attrs.frozen(eq=False)
class Standardized(Gaussian):
    """The distribution with any given precision matrix, rescaled to unit variances."""

    _precision: Matrix
    _root: Array

    @classmethod
    def from_precision(cls, precision: Array) -> "Standardized":
        from scipy.linalg import solve_triangular

        root = solve_triangular(np.linalg.cholesky(precision), np.eye(len(precision)), lower=True)
        root[np.abs(root) < _NEGLIGIBLE] = 0
        deviations = np.linalg.norm(root, axis=0)
        return cls(csr_array(precision * np.outer(deviations, deviations)), root / deviations)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((count, len(self._root))) @ self._root

    def precision(self) -> Matrix:
        return self._precision.copy()

    def covariance(self) -> Array:
        matrix = self._root.T @ self._root
        np.fill_diagonal(matrix, 1.0)
        return matrix
