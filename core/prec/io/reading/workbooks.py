"""Excel workbooks."""

import datetime
import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from prec.interfaces.errors import InputError
from prec.interfaces.extras import require
from prec.io.reading import limits
from prec.io.reading.cells import Cell, is_blank
from prec.io.reading.names import listed, quoted, suggestion
from prec.io.reading.options import ReadOptions
from prec.io.reading.rows import Row
from prec.io.reading.source import Source, damage_reported

_PURPOSE = "Reading an Excel workbook"


def xlsx_rows(source: Source, options: ReadOptions) -> list[Row]:
    """The rows of a sheet of an .xlsx file."""
    openpyxl = require("openpyxl", "formats", _PURPOSE)

    def cells(name: str, data_only: bool) -> Iterator[Any]:
        if data_only not in books:
            file = io.BytesIO(source.content)
            books[data_only] = openpyxl.load_workbook(file, read_only=True, data_only=data_only)
        sheet = books[data_only][name]
        # Many writers declare a wrong extent, and rows past it would be lost.
        sheet.reset_dimensions()
        yield from sheet.iter_rows()

    def values(name: str) -> Iterator[list[Cell]]:
        valueless: set[str] = set()
        for row in cells(name, True):
            valueless.update(
                cell.coordinate
                for cell in row
                if cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")
            )
            yield [_cell(cell.value) for cell in row]
        for row in cells(name, False) if valueless else ():
            for cell in row:
                if cell.data_type == "f" and cell.coordinate in valueless:
                    raise InputError(
                        f"Cell {cell.coordinate} of {source.label} has a formula that was never "
                        "calculated. Open the workbook in a spreadsheet program and save it again."
                    )

    with damage_reported(source, "workbook"):
        book = openpyxl.load_workbook(io.BytesIO(source.content), read_only=True, data_only=True)
        books = {True: book}
        visible = {sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}
        return _chosen_sheet(source, visible, values, options)


def xls_rows(source: Source, options: ReadOptions) -> list[Row]:
    """The rows of a sheet of an .xls file."""
    xlrd = require("xlrd", "formats", _PURPOSE)

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return _cell(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def values(name: str) -> Iterator[list[Cell]]:
        return ([value(cell) for cell in row] for row in book.sheet_by_name(name).get_rows())

    with damage_reported(source, "workbook"):
        book = xlrd.open_workbook(
            file_contents=source.content, logfile=io.StringIO(), ragged_rows=True
        )
        visible = {sheet.name: sheet.visibility == 0 for sheet in book.sheets()}
        return _chosen_sheet(source, visible, values, options)


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)


def _chosen_sheet(
    source: Source,
    visible: dict[str, bool],
    values: Callable[[str], Iterable[list[Cell]]],
    options: ReadOptions,
) -> list[Row]:
    if options.sheet is not None:
        candidates = [_named_sheet(source, list(visible), str(options.sheet))]
    else:
        candidates = [name for name in visible if visible[name]]
    # A cover sheet has words only.
    fallback: tuple[str, list[Row]] | None = None
    for name in candidates:
        rows = _rows(source, values(name), options.skip_lines or 0)
        if any(isinstance(cell, float) for row in rows for cell in row.cells()):
            break
        if rows and (fallback is None or len(rows) > len(fallback[1])):
            fallback = (name, rows)
    else:
        if fallback is None:
            return []
        name, rows = fallback
    source.notes.append(f"sheet {quoted(name)}")
    if others := [other for other in candidates if other != name]:
        source.warnings.append(
            f"Sheet {quoted(name)} was read. The workbook also has {listed(others)}; choose "
            "with --sheet."
        )
    return rows


def _named_sheet(source: Source, names: list[str], wanted: str) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    found = (numbered | {name.casefold(): name for name in names}).get(wanted.casefold())
    if found is None:
        raise InputError(
            f"--sheet has {quoted(wanted)}, but {source.label} has no such sheet. "
            + suggestion(wanted, names)
        )
    return found


def _rows(source: Source, values: Iterable[list[Cell]], skipped: int) -> list[Row]:
    found: list[tuple[int, list[Cell]]] = []
    width = total = 0
    for line, cells in enumerate(values, 1):
        total += len(cells) or 1
        limits.check(source.label, total, limits.MAX_WORKBOOK_CELLS, "cells")
        limits.check(source.label, line, limits.MAX_ROWS, "rows")
        while cells and is_blank(cells[-1]):
            cells.pop()
        if cells and line > skipped:
            found.append((line, cells))
            width = max(width, len(cells))
            limits.check(source.label, width * len(found), limits.MAX_WORKBOOK_CELLS, "cells")
    lines = {line for line, _ in found}
    padding: list[Cell] = [""] * width
    return [
        Row(line, width, given=cells + padding[len(cells) :], after_blank=line - 1 not in lines)
        for line, cells in found
    ]
