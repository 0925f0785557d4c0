"""`prec plot`."""

import enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prec.cli import pictures, saved
from prec.cli.table_options import _items
from prec.interfaces.errors import InputError
from prec.report.text import printable

if TYPE_CHECKING:
    from prec.io.saved_intervals import SavedIntervals


class Kind(enum.StrEnum):
    """The functions of `prec.plot`."""

    network = enum.auto()
    heatmap = enum.auto()
    path = enum.auto()
    convergence = enum.auto()
    missingness = enum.auto()
    spectrum = enum.auto()
    intervals = enum.auto()


_GRAPH_OPTIONS = ("--groups", "--threshold", "--nodes", "--only-groups", "--neighbours")
_OPTIONS = {
    Kind.network: (*_GRAPH_OPTIONS, "--seed"),
    Kind.heatmap: _GRAPH_OPTIONS,
    Kind.intervals: ("--top",),
}


def command(
    folder: saved.Folder,
    *,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The picture: .png, .svg or .pdf.")],
    kind: Annotated[
        Kind, typer.Option("--kind", metavar="KIND", help=f"One of: {', '.join(Kind)}.")
    ] = Kind.network,
    groups: pictures.GroupsFile = None,
    threshold: saved.Threshold = None,
    nodes: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Only these variables: names or patterns, with commas."),
    ] = None,
    only_groups: Annotated[
        list[str] | None, typer.Option(metavar="NAMES", help="Only these groups, with commas.")
    ] = None,
    neighbours: Annotated[
        bool, typer.Option("--neighbours", help="Add the chosen variables' neighbours.")
    ] = False,
    seed: saved.Seed = None,
    top: Annotated[
        int | None, typer.Option(metavar="N", help="The number of intervals; 40 by default.")
    ] = None,
) -> None:
    """Draw a saved fit's network, a part of it, or another of its plots."""
    import prec.plot

    given = (groups, threshold, nodes, only_groups, neighbours or None, seed, top)
    for flag, value in zip((*_GRAPH_OPTIONS, "--seed", "--top"), given, strict=True):
        if value is not None and flag not in _OPTIONS.get(kind, ()):
            raise InputError(f"{flag} does not apply to --kind {kind}. Leave it out.")
    if neighbours and nodes is None and only_groups is None:
        raise InputError("--neighbours needs --nodes or --only-groups, to say whose.")
    pictures.check_picture(out)
    opened = saved.open_saved(folder, threshold, groups)
    subject: object = opened.estimate
    options: dict[str, Any] = {}
    if kind in (Kind.network, Kind.heatmap):
        options = {
            "groups": opened.groups,
            "threshold": opened.threshold,
            "nodes": None if nodes is None else _items(nodes),
            "only_groups": None if only_groups is None else _items(only_groups),
            "neighbours": neighbours,
        }
    if kind is Kind.network:
        options["seed"] = saved.layout_seed(opened, seed)
    if kind is Kind.intervals:
        subject = _intervals(folder, opened.estimate.names)
        options = {} if top is None else {"top": top}
    pictures.write_picture(out, lambda ax: getattr(prec.plot, kind)(subject, ax=ax, **options))
    typer.echo(printable(f"Wrote {out}."))


def _intervals(folder: Path, names: tuple[str, ...]) -> "SavedIntervals":
    from prec.io.loading import fit_folder
    from prec.io.saved_intervals import load_intervals

    found = load_intervals(fit_folder(folder), names)
    if found is None:
        raise InputError(
            f"The fit in '{folder}' has no bootstrap.csv, or it has been changed. Make one with "
            "`prec bootstrap DATA --out FIT_DIR`."
        )
    return found
