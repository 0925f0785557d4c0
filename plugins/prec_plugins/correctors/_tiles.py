"""Building parts of Γ from small blocks, so that temporaries stay in the cache."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from prec import Array, Index

Tiles: TypeAlias = Callable[[Index, Index], Array]
Features: TypeAlias = Sequence[NDArray[Any]]

_HEIGHT, _WIDTH = 128, 384


def tiled(
    features: Features, block: Callable[[Features, Features], Array], diagonal: Array
) -> Tiles:
    """The tiles of a symmetric matrix.

    Each feature has one row for each variable. `block` gets two groups of variables' features and
    returns their entries, of which those on the diagonal are replaced by `diagonal`.
    """

    def tile(rows: Index, columns: Index) -> Array:
        symmetric = rows is columns or np.array_equal(rows, columns)
        result = np.empty((len(rows), len(columns)))
        across = _gather(features, columns)
        for top in range(0, len(rows), _HEIGHT):
            strip = slice(top, top + _HEIGHT)
            down = _gather(features, rows[strip])
            for left in range(top if symmetric else 0, len(columns), _WIDTH):
                span = slice(left, left + _WIDTH)
                entries = block(down, [feature[span] for feature in across])
                if symmetric:
                    if left == top:
                        square = entries[:, : len(entries)]
                        square[:] = np.where(np.tri(len(square), dtype=bool), square.T, square)
                    result[span, strip] = entries.T
                result[strip, span] = entries
        shared, i, j = np.intersect1d(rows, columns, assume_unique=True, return_indices=True)
        result[i, j] = diagonal[shared]
        return result

    return tile


def minus_diagonal(tiles: Tiles, amounts: Array) -> Tiles:
    """The tiles of the matrix less diag(amounts)."""

    def tile(rows: Index, columns: Index) -> Array:
        result = tiles(rows, columns)
        shared, i, j = np.intersect1d(rows, columns, assume_unique=True, return_indices=True)
        result[i, j] -= amounts[shared]
        return result

    return tile


def indicators(observed: NDArray[np.bool_]) -> NDArray[np.floating[Any]]:
    """Ones and zeros in the fastest type whose matrix products are exact counts."""
    return observed.astype(np.float32 if observed.shape[1] <= 2**24 else np.float64)


def _gather(features: Features, variables: Index) -> Features:
    if len(variables) and np.all(np.diff(variables) == 1):
        return [feature[variables[0] : variables[-1] + 1] for feature in features]
    return [feature[variables] for feature in features]
