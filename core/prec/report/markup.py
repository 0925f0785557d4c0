"""Fragments of HTML, in which users' text stays text."""

import html
from collections.abc import Iterable

from prec.estimation.estimate import Estimate
from prec.report.summary import describe
from prec.report.text import printable

_STRONGEST = 10


def escaped(text: str) -> str:
    """Text for an element or an attribute."""
    return html.escape(printable(text))


def summary_table(fit: Estimate, threshold: float = 0.0) -> str:
    """The summary and the warnings, beside their labels."""
    lines = [*describe(fit, threshold), *(("Warning", text) for text in fit.warnings)]
    rows = (_row("th", [label]) + _row("td", [text]) for label, text in lines)
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def notebook(fit: Estimate) -> str:
    """The summary and the strongest edges. The classes keep MathJax away from names like $a$."""
    rows = [
        _row("td", [edge.source, edge.target, f"{edge.partial_correlation:+.3f}"])
        for edge in fit.edges[:_STRONGEST]
    ]
    header = _row("th", ["Strongest edges", "", "Partial correlation"])
    edges = "".join(f"<tr>{row}</tr>" for row in [header, *rows])
    tables = summary_table(fit) + (f"<table>{edges}</table>" if rows else "")
    return f'<div class="tex2jax_ignore mathjax_ignore">{tables}</div>'


def _row(tag: str, cells: Iterable[str]) -> str:
    return "".join(f'<{tag} style="text-align: left">{escaped(cell)}</{tag}>' for cell in cells)
