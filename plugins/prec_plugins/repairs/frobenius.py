"""The nearest semidefinite matrix in the Frobenius norm."""

import attrs
import numpy as np

from prec import Array, CovarianceRepair
from prec_plugins.repairs._cone import is_semidefinite, positive_part


@attrs.frozen
class Frobenius(CovarianceRepair):
    """The nearest semidefinite matrix in the Frobenius norm: negative eigenvalues become zero."""

    def repair(self, matrix: Array) -> Array:
        matrix = np.array(matrix, dtype=np.float64)
        return matrix if is_semidefinite(matrix) else positive_part(matrix)
