"""Checks on what the user gave: data, a covariance matrix, weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from prec.estimation.frames import as_dataset, column_labels, refuse_infinite, row_labels
from prec.estimation.linalg import strips
from prec.interfaces.arrays import Array, Mask
from prec.interfaces.dataset import Dataset, numbered_names
from prec.interfaces.errors import InputError
from prec.interfaces.memory import reserve


def checked_data(data: Any) -> tuple[Dataset, list[str]]:
    """The data, and warnings about them. A column that cannot be fitted is an error."""
    dataset = as_dataset(data)
    values, names = dataset.values, dataset.names
    reserve(6 * values.size, f"A table of {values.size:,} cells", "Use fewer rows or columns.")
    refuse_infinite(dataset)
    if (flat := np.flatnonzero(flat_columns(values))).size:
        count = int((~np.isnan(values[:, flat[0]])).sum())
        fault = {0: "is empty", 1: "is observed only once"}.get(
            count, f"has the same value in all {count} observed rows"
        )
        others = f" So must {listing([repr(names[k]) for k in flat[1:]])}." if flat.size > 1 else ""
        raise InputError(
            f"Column {names[flat[0]]!r} {fault}, so it has no correlations and must be left out."
            + others
        )
    size = np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values))
    if (extreme := np.flatnonzero((size > 1e70) | (size < 1e-70))).size:
        raise InputError(
            f"Column {names[extreme[0]]!r} has values of size {size[extreme[0]]:.1e}, past what "
            "its covariances can hold. Rescale it."
        )
    notes = []
    if len(values) == len(names) > 2 and np.allclose(values, values.T, 1e-3, 0, equal_nan=True):
        notes.append(
            "The table is square and symmetric, like a covariance or correlation matrix. If it is "
            "one, use --covariance (prec.fit_covariance in Python)."
        )
    return dataset, notes + twin_warning(_twins(values), names)


def flat_columns(values: Array) -> Mask:
    """The columns that do not have two different observed values."""
    return np.asarray(~(np.fmax.reduce(values) > np.fmin.reduce(values)))


def twin_warning(pairs: Sequence[tuple[int, int]], names: Sequence[str]) -> list[str]:
    """The warning about these pairs of identical columns, if there are any."""
    if not pairs:
        return []
    named = listing([f"{names[a]!r} and {names[b]!r}" for a, b in pairs], "; ")
    return [
        f"These columns are identical, up to their units: {named}. The edge between them says "
        "nothing, and it weakens their other edges. Consider leaving one of each pair out."
    ]


def twins_in_covariance(matrix: Array) -> list[tuple[int, int]]:
    """Pairs whose correlation is exactly ±1."""
    deviations = np.sqrt(np.abs(np.diagonal(matrix)))
    pairs = []
    for rows in strips(*matrix.shape):
        bound = deviations[rows, None] * deviations
        found = np.flatnonzero(np.abs(np.abs(matrix[rows]) - bound) < 1e-12 * bound)
        pairs += [divmod(int(cell) + rows.start * len(matrix), len(matrix)) for cell in found]
    return [(a, b) for a, b in pairs if a < b]


def listing(items: Sequence[str], separator: str = ", ", most: int = 8) -> str:
    """The first few items, and the number of the others."""
    more = f" (and {len(items) - most:,} more)" if len(items) > most else ""
    return separator.join(items[:most]) + more


def checked_covariance(matrix: Any) -> Dataset:
    """A square, exactly symmetric copy. One triangle is enough, and NaN marks an unknown pair."""
    table = as_dataset(matrix, "covariance")
    values, names = table.values, table.names
    if len(values) != len(names):
        raise InputError(
            f"A covariance matrix is square, but this one has {len(values)} rows and {len(names)} "
            "columns. For a table of samples, use prec.fit."
        )
    reserve(4 * values.size, "This covariance matrix", "Fit the data, which can be done in tiles.")
    refuse_infinite(table, "covariance")
    rows = row_labels(matrix)
    if rows is not None and rows != names and sorted(rows) == sorted(names):
        values = values[_positions(rows, names)]
    if (absent := np.flatnonzero(np.isnan(np.diagonal(values)))).size:
        raise InputError(f"The variance of {names[absent[0]]!r} is missing. Leave it out.")
    if np.array_equal(values, values.T):
        return Dataset(np.array(values, order="C"), names)
    for blank in (np.triu, np.tril):
        half = blank(values, 1 if blank is np.triu else -1)
        if not half.any():
            return Dataset(
                np.ascontiguousarray(values + (values - np.diag(np.diag(values))).T), names
            )
    values = np.where(np.isnan(values), values.T, values)
    scale = np.sqrt(np.abs(np.diagonal(values)))
    excess = np.nan_to_num(np.abs(values - values.T) - 1.001e-3 * np.outer(scale, scale))
    a, b = np.unravel_index(excess.argmax(), excess.shape)
    if excess[a, b] > 0:
        raise InputError(
            f"The covariance is not symmetric: for {names[a]!r} and {names[b]!r} it has both "
            f"{values[a, b]:.6g} and {values[b, a]:.6g}. Correct it, or if this is a table of "
            "samples, use prec.fit."
        )
    return Dataset(np.ascontiguousarray((values + values.T) / 2), names)


def checked_weights(weights: Any, names: tuple[str, ...]) -> Array | None:
    """A symmetric matrix in the variables' order, from a matrix or an edge list."""
    if weights is None:
        return None
    size = len(names)
    reserve(3 * size**2, f"A weight matrix for {size:,} variables", "Fit without weights.")
    if (edges := _edge_list(weights)) is not None:
        return _from_edges(edges, names)
    table = as_dataset(weights, "weights")
    values = table.values
    if _is_labelled(weights, table.names) and names != table.names:
        rows = row_labels(weights)
        rows = rows if rows and set(names) <= set(rows) else table.names
        if len(rows) == len(values):
            values = values[np.ix_(_positions(rows, names), _positions(table.names, names))]
    elif (rows := row_labels(weights)) and sorted(rows) == sorted(names):
        values = values[_positions(rows, names)]
    if values.shape != (size, size):
        raise InputError(f"The weights must have the shape {(size, size)}, not {values.shape}.")
    return _validated(np.array(values, order="C"), names)


def _is_labelled(weights: Any, columns: tuple[str, ...]) -> bool:
    unnamed = tuple(map(str, range(len(columns)))), numbered_names(len(columns))
    return column_labels(weights) is not None and columns not in unnamed


def _validated(values: Array, names: tuple[str, ...]) -> Array:
    np.fill_diagonal(values, 1.0)
    for wrong, rule in (
        (~(values >= 0), "0 or more (inf forces a zero)"),
        (~np.isclose(values, values.T, 1e-6, 0), "the same in both triangles"),
    ):
        if wrong.any():
            a, b = np.argwhere(wrong)[0]
            raise InputError(
                f"The weight for {names[a]!r} and {names[b]!r} is {values[a, b]:g}, but weights "
                f"must be {rule}."
            )
    return np.asarray((values + values.T) / 2)


def _edge_list(weights: Any) -> list[tuple[Any, ...]] | None:
    if column_labels(weights) == ("source", "target", "weight"):
        return list(zip(weights["source"], weights["target"], weights["weight"], strict=True))
    if isinstance(weights, list | tuple) and all(
        isinstance(edge, list | tuple) and len(edge) == 3 and isinstance(edge[0], str)
        for edge in weights
    ):
        return [tuple(edge) for edge in weights]
    return None


def _from_edges(edges: list[tuple[Any, ...]], names: tuple[str, ...]) -> Array:
    values = np.ones((len(names), len(names)))
    sources = _positions(names, [str(edge[0]) for edge in edges], "data")
    targets = _positions(names, [str(edge[1]) for edge in edges], "data")
    seen: dict[frozenset[int], float] = {}
    for a, b, edge in zip(sources, targets, edges, strict=True):
        weight = float(as_dataset([[edge[2]]], "weights").values[0, 0])
        if seen.setdefault(frozenset((a, b)), weight) not in (weight,):
            raise InputError(f"The pair {names[a]!r}, {names[b]!r} has two weights. Keep one.")
        values[a, b] = values[b, a] = weight
    return _validated(values, names)


def _positions(labels: Sequence[str], wanted: Sequence[str], where: str = "weights") -> list[int]:
    position = {label: k for k, label in enumerate(labels)}
    if absent := [repr(name) for name in wanted if name not in position]:
        raise InputError(
            f"The {where} have no variable {listing(absent)}. Use the same names in the data and "
            "the weights."
        )
    return [position[name] for name in wanted]


def _twins(values: Array) -> list[tuple[int, int]]:
    """Pairs of columns that are equal once standardised, found by a random fingerprint."""
    absent = np.isnan(values)
    counts = len(values) - absent.sum(axis=0)
    scores = np.where(absent, 0.0, values)
    scores -= scores.sum(axis=0) / counts
    scores[absent] = 0.0
    lengths = np.sqrt(np.einsum("ij,ij->j", scores, scores))
    prints = np.abs(np.random.default_rng(0).standard_normal(len(values)) @ scores) / lengths
    order = np.argsort(prints, kind="stable")
    pairs = []
    for k in np.flatnonzero(np.diff(prints[order]) < 1e-8):
        a, b = sorted(map(int, order[k : k + 2]))
        alike = abs(scores[:, a] @ scores[:, b]) > (1 - 1e-12) * lengths[a] * lengths[b]
        if alike and counts[a] > 2:
            pairs.append((a, b))
    return sorted(pairs)
