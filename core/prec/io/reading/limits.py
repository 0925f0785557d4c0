"""The sizes past which a file is refused."""

from prec.interfaces.errors import InputError

MAX_BYTES = 2**30
MAX_ROWS = 5_000_000
MAX_COLUMNS = 1_000_000
MAX_CELLS = 100_000_000
MAX_LINE_BYTES = 2**25
# Workbooks are parsed cell by cell in Python, about a hundred times more slowly than text.
MAX_WORKBOOK_BYTES = 2**29
MAX_WORKBOOK_CELLS = 20_000_000


def check(source: str, amount: int, limit: int, unit: str) -> None:
    """Refuse an amount above its limit."""
    if amount > limit:
        raise InputError(
            f"{source} is too large: it has more than {limit:,} {unit}, which is the limit. "
            "Save only the rows and columns that you need, or pass an array to prec in Python."
        )


def check_shape(source: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    check(source, rows, MAX_ROWS, "rows")
    check(source, columns, MAX_COLUMNS, "columns")
    check(source, rows * columns, MAX_CELLS, "cells")
