"""The distribution of each row's missing values given its observed ones.

With x_o observed, the missing part has covariance C = Θ_mm⁻¹ and mean −C Θ_mo x_o, and
log det Σ_oo = log det Θ_mm − log det Θ. Only Θ_mm is ever factored, once for each pattern.
"""

import attrs
import numpy as np

from prec.interfaces.arrays import Array, Index, Mask, Sparse

# Below this many operations the batched dense route is too quick to be worth compiling for.
_COMPILE_FROM = 3e7
_BATCH = 1 << 20


@attrs.frozen(eq=False)
class Completion:
    """Rows with their gaps filled.

    Attributes:
        rows: The rows, with conditional means in place of missing values.
        spread: The sum of the rows' conditional covariances, if it was asked for.
        log_determinant: The sum over the rows of log det Θ_mm.
    """

    rows: Array
    spread: Array | None
    log_determinant: float


class Patterns:
    """Rows grouped by which of their values are missing."""

    def __init__(self, absent: Mask) -> None:
        self.absent = absent
        packed = np.ascontiguousarray(np.packbits(absent, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, firsts, self.of_row, self.counts = np.unique(keys, True, True, True)
        self.masks = absent[firsts]
        self.sizes = self.masks.sum(axis=1)
        self.order = np.argsort(self.of_row, kind="stable")
        self.starts = np.concatenate([[0], np.cumsum(self.counts)])
        self._dense_work = float((self.sizes.astype(float) ** 3 + 30.0 * self.sizes**2).sum())

    def rows_of(self, pattern: int) -> Index:
        return self.order[self.starts[pattern] : self.starts[pattern + 1]]

    def complete(self, values: Array, precision: Sparse, *, spread: bool) -> Completion:
        """Fill centred rows that have this pattern. Raises `LinAlgError` if Θ is not definite."""
        size = values.shape[1]
        rows = np.where(self.absent, 0.0, values)
        total = np.zeros((size, size) if spread else (0, 0))
        if not self.sizes.any():
            return Completion(rows, total if spread else None, 0.0)
        crowded = precision.nnz > size * size // 20
        pull = rows @ precision.toarray() if crowded else np.ascontiguousarray(rows @ precision)
        neighbours = precision.nnz / size * float(self.absent.mean())
        if self._dense_work > _COMPILE_FROM and (neighbours < 8 or size > 3000):
            from prec.estimation.completion import complete_sparse

            graph = precision.indptr.astype(np.intp), precision.indices.astype(np.intp)
            log_determinant = complete_sparse(
                *graph, precision.data, self.masks, self.starts, self.order, pull, rows, total
            )
            if np.isnan(log_determinant):
                raise np.linalg.LinAlgError("not positive definite")
        else:
            log_determinant = self._complete_dense(precision.toarray(), pull, rows, total)
        return Completion(rows, total if spread else None, log_determinant)

    def _complete_dense(self, precision: Array, pull: Array, rows: Array, total: Array) -> float:
        """Patterns with equally many missing values are factored in batches."""
        log_determinant = 0.0
        for count in np.unique(self.sizes[self.sizes > 0]):
            alike = np.flatnonzero(self.sizes == count)
            room = max(1, _BATCH // count**2)
            for first in range(0, len(alike), room):
                batch = alike[first : first + room]
                gaps = np.nonzero(self.masks[batch])[1].reshape(len(batch), count)
                cells = gaps[:, :, None] * len(precision) + gaps[:, None, :]
                blocks = precision.take(cells)
                roots = np.diagonal(np.linalg.cholesky(blocks), axis1=1, axis2=2)
                log_determinant += 2 * float(self.counts[batch] @ np.log(roots).sum(axis=1))
                inverses = np.linalg.inv(blocks)
                if total.size:
                    shares = (inverses * self.counts[batch, None, None]).ravel()
                    total += np.bincount(cells.ravel(), shares, total.size).reshape(total.shape)
                members = np.flatnonzero(np.isin(self.of_row, batch))
                for top in range(0, len(members), room):
                    some = members[top : top + room]
                    which = np.searchsorted(batch, self.of_row[some])
                    where = some[:, None], gaps[which]
                    rows[where] = -np.einsum("rab,rb->ra", inverses[which], pull[where])
        return log_determinant
