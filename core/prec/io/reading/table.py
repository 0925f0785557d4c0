"""Reading samples of variables."""

import re
from pathlib import Path

import attrs
import numpy as np

from prec.interfaces.arrays import Array, Index
from prec.interfaces.dataset import Dataset, numbered_names
from prec.interfaces.errors import InputError
from prec.io.reading.cells import is_number
from prec.io.reading.columns import Columns, sort_columns
from prec.io.reading.formats import open_table
from prec.io.reading.grid import Grid, build_grid
from prec.io.reading.header import has_header
from prec.io.reading.layout import locate
from prec.io.reading.names import check_distinct, check_patterns, deselected, listed, quoted
from prec.io.reading.options import DEFAULTS, ReadOptions
from prec.io.reading.screening import screen

_SUMMARY = re.compile(
    r"((grand|column) )?(totals?|sum|means?|average|median|sd|std|st\.? ?dev\.?|min|max):?",
    re.IGNORECASE,
)


@attrs.frozen(eq=False)
class Table:
    """A file's variables, and what its reader should be told about them.

    Attributes:
        dataset: The values and names.
        source: The file's name, for display.
        left_out: Each column that is not a variable, with the reason.
        notes: Short phrases on how the file was read.
        warnings: Sentences on what was decided and may not be what was meant.
    """

    dataset: Dataset
    source: str
    left_out: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_table(source: str | Path, options: ReadOptions = DEFAULTS) -> Table:
    """Read a table of samples from a file, or from standard input for "-"."""
    file, grid = open_table(source, options)
    if not isinstance(grid, Grid):
        layout = locate(file, grid, options)
        header = has_header(file, layout, options)
        if header and len(layout.rows) == 1:
            raise InputError(
                f"{file.label} has a header and no rows of data below it. Give a file with one "
                "line for each sample."
            )
        grid = build_grid(file, layout, header, options)
        if not header:
            file.notes.append("no header")
    if options.transpose and options.exclude:
        _clear_excluded_rows(grid, options)
    columns = sort_columns(grid, options)
    rows = np.arange(len(grid.values) - _summary_rows(grid, columns))
    kept = np.array(columns.kept, dtype=np.intp)
    left_out = [(columns.names[index], why) for index, why in sorted(columns.left_out.items())]
    names = [columns.names[index] for index in kept]
    known = columns.names
    if options.transpose:
        names = _row_names(grid, columns, len(rows))
        known = known + names
    check_patterns("--columns", options.columns, known)
    check_patterns("--exclude", options.exclude, known)
    if not len(kept):
        reasons = ", ".join(f"{quoted(name)} ({why})" for name, why in left_out[:6])
        raise InputError(
            f"There is no column of numbers to fit in {file.label}. Left out: {reasons or 'none'}"
            f"{', and more' * (len(left_out) > 6)}. Write answers as numbers; if the columns were "
            "not told apart, pass --separator."
        )
    if options.transpose:
        unwanted = deselected(names, options.columns, options.exclude)
        left_out += [(names[index], why) for index, why in sorted(unwanted.items())]
        rows = np.delete(rows, list(unwanted))
        names = [names[row] for row in rows]
        remedy = "Rename one, or choose other names with --id-column (a column, or none)."
        check_distinct(file.label, names, lambda index: grid.row_place(rows[index]), remedy)
    values = grid.values
    if values.shape != (len(rows), len(kept)):
        values = values[np.ix_(rows, kept)]
    _check_values(grid, values, rows, kept, options)
    if options.log:
        values = np.log(values)
        file.notes.append("natural logarithms")
    values, names, dropped = screen(file, values.T if options.transpose else values, names, options)
    dataset = Dataset(values, tuple(names))
    return Table(dataset, file.name, (*left_out, *dropped), tuple(file.notes), tuple(file.warnings))


def _clear_excluded_rows(grid: Grid, options: ReadOptions) -> None:
    """Where variables are in rows, an excluded row may hold words, such as each sample's group."""
    header = grid.header or []
    column = header.index(options.id_column) if options.id_column in header else 0
    rows = deselected(grid.labels(column), (), options.exclude)
    for index, cells in grid.unparsed.items():
        if rows and index != column and any(is_number(cell) for cell in cells[:50]):
            grid.unparsed[index] = ["" if row in rows else cell for row, cell in enumerate(cells)]


def _check_values(
    grid: Grid, values: Array, rows: Index, columns: Index, options: ReadOptions
) -> None:
    if (infinite := np.isinf(values)).any():
        row, column = np.unravel_index(infinite.argmax(), values.shape)
        raise InputError(
            f"The value at {grid.place(rows[row], columns[column])} is infinite "
            f"({values[row, column]}). Correct it, or declare it a missing value with "
            f"--na={values[row, column]}."
        )
    if options.log and (unfit := values <= 0).any():
        row, column = np.unravel_index(unfit.argmax(), values.shape)
        raise InputError(
            f"--log needs positive values, but {grid.place(rows[row], columns[column])} has "
            f"{values[row, column]:g}. If that stands for a missing value, pass "
            f"--na {values[row, column]:g}."
        )


def _summary_rows(grid: Grid, columns: Columns) -> int:
    """How many rows at the bottom are a spreadsheet's totals."""
    texts = [grid.unparsed[index] for index in columns.left_out if index in grid.unparsed][:3]
    for cells in texts:
        labels = [str(cell).strip() for cell in cells]
        end = len(labels)
        while end and _SUMMARY.fullmatch(labels[end - 1]):
            end -= 1
        # Max and Min are also people, and a label that occurs higher up is a category.
        last = {label.casefold() for label in labels[end:]}
        if last - {"max", "min", "sd"} and not any(map(_SUMMARY.fullmatch, labels[:end])) and end:
            grid.source.warnings.append(
                f"The last rows, {listed(labels[end:])}, were left out as summaries of the others. "
                "If they are data, give them other labels."
            )
            return len(labels) - end
    return 0


def _row_names(grid: Grid, columns: Columns, count: int) -> list[str]:
    """The names of variables that stand in rows: the first labels that tell them all apart."""
    choices = [(index, grid.labels(index)[:count]) for index in columns.labels]
    if not choices:
        return list(numbered_names(count))
    index, labels = next(
        (each for each in choices if len(set(each[1])) == count and all(each[1])), choices[0]
    )
    grid.source.notes.append(f"variables in rows, named by {quoted(columns.names[index])}")
    return [label or f"V{row}" for row, label in enumerate(labels, 1)]
