"""Finding a file's decimal mark."""

from collections import Counter
from collections.abc import Iterable

from prec.io.reading.cells import Cell, number

_ENOUGH = 200


def votes(cells: Iterable[Cell]) -> Counter[str]:
    """How many cells are numbers under one decimal mark only, up to a count that is enough."""
    counts: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            point, comma = number(cell, "."), number(cell, ",")
            if (point is None) != (comma is None):
                counts["." if comma is None else ","] += 1
                if counts.total() == _ENOUGH:
                    break
    return counts


def evident_mark(cells: Iterable[Cell]) -> str | None:
    """The decimal mark, if the cells agree on it."""
    counts = votes(cells)
    return next(iter(counts)) if len(counts) == 1 else None


def is_ambiguous(cell: Cell) -> bool:
    """Whether the cell is one number with a decimal point and another with a decimal comma."""
    if not isinstance(cell, str) or ("." not in cell and "," not in cell):
        return False
    point, comma = number(cell, "."), number(cell, ",")
    return point is not None and comma is not None and point != comma
