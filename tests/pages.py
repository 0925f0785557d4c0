"""Writing measured tables into the manual's pages."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def markdown_table(header, rows):
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def replace_table(page, name, table):
    """Put a table between the comments `<!-- name -->` and `<!-- /name -->`."""
    path = DOCS / page
    pattern = rf"(<!-- {name} -->).*?(<!-- /{name} -->)"
    text, found = re.subn(
        pattern, lambda m: f"{m[1]}\n\n{table}\n\n{m[2]}", path.read_text("utf-8"), flags=re.S
    )
    if not found:
        raise LookupError(f"{page} has no place for the table {name!r}")
    path.write_text(text, "utf-8")
