"""Reading users' files."""

from prec.io.reading.options import ReadOptions
from prec.io.reading.table import (
    Table,
    read_array,
    read_covariance,
    read_groups,
    read_records,
    read_table,
    read_weights,
    read_zeros,
)

__all__ = [
    "ReadOptions",
    "Table",
    "read_array",
    "read_covariance",
    "read_groups",
    "read_records",
    "read_table",
    "read_weights",
    "read_zeros",
]
