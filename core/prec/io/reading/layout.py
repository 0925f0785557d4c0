"""Finding the table among a file's rows: below the titles, above the footnotes."""

import itertools
import re
from collections import Counter

import attrs

from prec.interfaces.errors import InputError
from prec.io.reading.cells import (
    Cell,
    any_number,
    as_text,
    is_blank,
    is_number,
    is_word,
    missing_words,
)
from prec.io.reading.names import quoted
from prec.io.reading.options import ReadOptions
from prec.io.reading.rows import Row, sample
from prec.io.reading.source import Source

JUDGED_COLUMNS = 400


@attrs.frozen
class Layout:
    """A table's rows, of which none is short and none has anything past `width`.

    `named` says that the first row can only be a header. Where it is False, it may yet be one.
    """

    rows: list[Row]
    width: int
    named: bool


@attrs.frozen
class _Shape:
    """What the rows of data look like, against which a row at the top is judged."""

    width: int
    used: int
    numeric: frozenset[int]
    missing: frozenset[str]

    def fits(self, row: Row) -> bool:
        return row.width >= self.used - 1 and len(_trimmed(row.cells())) <= self.width

    def is_full(self, row: Row, filled: int) -> bool:
        # The corner above row names is blank or absent.
        corner = row.width == self.width - 1 or is_blank(row.cells(1)[0])
        return self.fits(row) and len(_filled(row)) + corner > filled / 2

    def is_names(self, row: Row) -> bool:
        cells = row.cells(JUDGED_COLUMNS)
        if row.width == self.width - 1 and (self.used == self.width or is_blank(cells[-1])):
            cells = ["", *cells]
        judged = [cell for i, cell in enumerate(cells) if i in self.numeric or not self.numeric]
        return sum(is_word(cell, self.missing) for cell in judged) > sum(map(is_number, judged))


def locate(source: Source, rows: list[Row], options: ReadOptions) -> Layout:
    """The table within the rows."""
    if not rows:
        after = " after the skipped lines" if options.skip_lines else ""
        raise InputError(f"There is nothing in {source.label}{after}. Give a file with a table.")
    shape, filled = _measure(sample(rows), options)
    start = 0 if options.skip_lines is not None else _first_row(rows, shape, filled, options)
    first = rows[start]
    if first.is_comment and options.header is not False:
        first = _uncommented(first, shape.width)
        if first.cells(1) != rows[start].cells(1):
            source.notes.append(f"names from the comment on line {first.line}")
    if start and options.separator is None and first.separator == ",":
        _check_not_one_column(source, rows[start - 1], rows[start:])
    if start:
        source.notes.append(f"the table starts on line {first.line}")
    body = _without_remarks(source, rows[start + 1 :], shape)
    width, named = shape.width, shape.is_names(first)
    if first.width == width - 1 and body and _has_row_names(first, body, shape, options):
        first, named = first.holding(["", *first.cells()]), True
    elif first.width != width and (named or first.width < width):
        width = max(len(_trimmed(first.cells())), min(first.width, width))
    for row in body:
        if row.width < width or (row.width > width and len(_trimmed(row.cells())) > width):
            raise _misfit(source, row, first, width)
    if len(_trimmed(first.cells())) > width:
        raise _misfit(source, first, body[0], width)
    return Layout([first, *body], width, named)


def _trimmed(cells: list[Cell]) -> list[Cell]:
    end = len(cells)
    while end and is_blank(cells[end - 1]):
        end -= 1
    return cells[:end]


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells(JUDGED_COLUMNS) if not is_blank(cell)]


def _measure(rows: list[Row], options: ReadOptions) -> tuple[_Shape, int]:
    """The shape of the data, and how many of its columns are in use."""
    rows = [row for row in rows if not row.is_comment] or rows
    data = [row for row in rows if any(map(is_number, row.cells(JUDGED_COLUMNS)))]
    data = data if len(data) > len(rows) / 4 else rows
    counts = Counter(row.width for row in data)
    everywhere = Counter(row.width for row in rows)
    width = max(counts, key=lambda width: (counts[width], everywhere[width], width))
    data = [row for row in data if row.width == width]
    starts = [row.cells(JUDGED_COLUMNS) for row in data]
    missing = missing_words(options.na)
    numeric, filled = set(), 0
    for index, column in enumerate(zip(*starts, strict=True)):
        later = column[len(column) // 3 :]
        filled += not all(map(is_blank, later))
        if sum(map(is_number, later)) > sum(is_word(cell, missing) for cell in later):
            numeric.add(index)
    used = max(len(_trimmed(row.cells())) for row in data[-3:]) if width > JUDGED_COLUMNS else 0
    used = max(used, *(len(_trimmed(cells)) for cells in starts))
    return _Shape(width, used, frozenset(numeric), missing), filled


def _first_row(rows: list[Row], shape: _Shape, filled: int, options: ReadOptions) -> int:
    top = sample(rows)
    for index, (row, following) in enumerate(itertools.pairwise(top)):
        candidate = _uncommented(row, shape.width) if row.is_comment else row
        if not shape.is_full(candidate, filled):
            continue
        if not shape.is_names(candidate):
            if row.is_comment or _is_setting(row, shape):
                continue
            break
        outdone = shape.is_full(following, filled) and shape.is_names(following)
        if row.is_comment:
            below_is_data = shape.fits(following) and not following.is_comment and not outdone
            if below_is_data and candidate.width >= shape.used and options.header is not False:
                return index
        elif not _is_title(row, top[index + 1 :], shape, filled):
            return index
    # With no header to stop at, only what cannot be a row of data is passed by.
    start = 0
    for index, (row, following) in enumerate(itertools.pairwise(top)):
        cells = _filled(row)
        alone = len(cells) == 1 and is_word(cells[0], shape.missing) and shape.used > 1
        remark = row.is_comment and (row.width != shape.width or not any(map(is_number, cells)))
        if alone or remark or (following.after_blank and not shape.fits(row)):
            start = index + 1
        elif shape.fits(row) and any(map(is_number, cells)):
            break
    return start


def _is_setting(row: Row, shape: _Shape) -> bool:
    """Whether the row is a name and a value above the table, such as 'Year:,2024'."""
    first, *rest = _filled(row) or [""]
    misplaced = len(rest) == 1 and shape.used > 2 and 0 in shape.numeric
    ends = as_text(first).endswith((":", "="))
    return is_word(first, shape.missing) and (ends or misplaced or row.width < shape.used)


def _check_not_one_column(source: Source, above: Row, rows: list[Row]) -> None:
    """One name over '1,5' and '2,25' is one variable, unless it is a title over two."""
    pairs = all(re.fullmatch(r"-?\d+,\d+", row.text) for row in rows)
    if pairs and above.width == 1 and not above.is_comment and not rows[0].after_blank:
        raise InputError(
            f"Line {rows[0].line} of {source.label}, {quoted(rows[0].text)}, could be one number "
            "with a decimal comma or two numbers. Pass --separator semicolon for the first "
            "reading or --separator comma for the second."
        )


def _is_title(row: Row, below: list[Row], shape: _Shape, filled: int) -> bool:
    """Whether a row of words that could be the header gives way to a better one."""
    for other in below:
        if other.is_comment:
            continue
        full = shape.is_full(other, filled)
        if full and shape.is_names(other):
            if len(_filled(row)) == 1 < len(_filled(other)) or row.width < other.width:
                return True
            # Commas in a sentence are followed by spaces.
            is_prose = row.text.count(", ") >= row.width - 1 > 0 and ", " not in other.text
            return bool(shape.numeric) and (other.after_blank or is_prose)
        if full or any(map(is_number, _filled(other)[1:])):
            break
    if row.width == 1 and shape.width == 2:
        worded = 0 not in shape.numeric or row.text.startswith('"')
        return below[0].after_blank or not (worded and _are_labels(below[:50]))
    return False


def _uncommented(row: Row, width: int) -> Row:
    """A header without the mark that NumPy and others put before it."""
    first, *rest = row.cells()
    text = as_text(first)
    if text in ("#", "%") and row.separator == " " and row.width != width:
        is_prose = any(as_text(cell).endswith((",", ".", ":")) for cell in rest)
        return row.holding([""] if is_prose or not rest else rest)
    if text == "#" and row.separator == " ":
        # '# two words' would otherwise name three columns.
        return row.holding([""])
    return row.holding([text[2:].lstrip() if text.startswith(("# ", "% ")) else first, *rest])


def _without_remarks(source: Source, rows: list[Row], shape: _Shape) -> list[Row]:
    body = [row for row in rows if not (row.is_comment and _is_remark(row, shape))]
    if len(body) < len(rows):
        source.notes.append(f"comment lines within the table skipped: {len(rows) - len(body)}")
    end = len(body)
    while end > 1 and shape.used > 1 and shape.numeric and _is_footnote(body[end - 1], shape):
        end -= 1
    if end < len(body):
        source.warnings.append(
            f"The text from line {body[end].line} on, {quoted(as_text(_filled(body[end])[0]))}, "
            "was taken as a note below the table."
        )
    return body[:end]


def _is_remark(row: Row, shape: _Shape) -> bool:
    """Whether a row that starts with # is a comment, and not the data of a sample called #12."""
    first, *rest = row.cells()
    text = as_text(first)
    if text == "#" or text.startswith(("# ", "% ", "//")):
        return not (
            row.width == shape.width and 0 not in shape.numeric and any(map(is_number, rest))
        )
    return not any(map(is_number, rest)) and (row.width != shape.width or not _trimmed(rest))


def _is_footnote(row: Row, shape: _Shape) -> bool:
    cells = _filled(row)
    if not cells or not is_word(cells[0], shape.missing):
        return False
    if row.width == shape.width:
        # A label with nothing observed is a row, unless it is set apart or reads as a sentence.
        return len(cells) == 1 and (row.after_blank or " " in as_text(cells[0]))
    return not any(map(is_number, cells)) or (row.after_blank and row.width < shape.width / 2)


def _are_labels(rows: list[Row]) -> bool:
    """Whether the first cells could be R's row names, which are distinct and not measurements."""
    labels = [row.cells(1)[0] for row in rows]
    numbers = [any_number(label) for label in labels]
    measured = None not in numbers and any(value and value % 1 for value in numbers)
    in_quotes = all(row.text.startswith('"') for row in rows)
    return len(set(labels)) == len(labels) and (in_quotes or not measured)


def _has_row_names(first: Row, body: list[Row], shape: _Shape, options: ReadOptions) -> bool:
    """Whether a header that is one field short was written by R."""
    if options.header is False or body[0].width != shape.width:
        return False
    if not is_blank(first.cells()[-1]) and all(is_blank(row.cells()[-1]) for row in body):
        return False
    cells = _filled(first)
    # A first row of data that has lost a field is not a header.
    worded = sum(is_word(cell, shape.missing) for cell in cells) > len(cells) / 2
    by_r = first.text.startswith('"') or (0 not in shape.numeric and all(map(is_number, cells)))
    return (options.header is True or worded or by_r) and _are_labels(body)


def _misfit(source: Source, row: Row, other: Row, width: int) -> InputError:
    cause = (
        "Look for a separator inside a value, which needs quotes around it"
        if row.width > width
        else "Look for a line that was cut short, and write a missing value as NA"
    )
    return InputError(
        f"Line {row.line} of {source.label} has {row.width} field{'s' * (row.width != 1)}, but "
        f"line {other.line} has {width}. {cause}. If the table was not recognised, pass "
        "--separator or --skip-lines; for one triangle of a matrix, pass --covariance."
    )
