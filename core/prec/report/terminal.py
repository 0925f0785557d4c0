"""Summaries for the terminal."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from prec.report.text import printable


def labelled(lines: Iterable[tuple[str, str]]) -> Table:
    """Sentences beside their labels."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in lines:
        table.add_row(Text(printable(label)), Text(printable(text)))
    return table


def columns(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 0) -> Table:
    """A table whose first `text_columns` are aligned left, and the others, of numbers, right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for position, name in enumerate(header):
        is_text = position < text_columns
        table.add_column(
            Text(printable(name)), justify="left" if is_text else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table
