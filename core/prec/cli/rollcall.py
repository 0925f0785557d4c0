"""`prec rollcall`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from prec.io.rollcall import RollCalls


def command(
    votes: Annotated[
        Path, typer.Argument(metavar="VOTES.csv", help="Voteview's file of members' votes.")
    ],
    members: Annotated[
        Path, typer.Argument(metavar="MEMBERS.csv", help="Voteview's file of members.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for votes.csv and groups.csv.")
    ],
    congress: Annotated[
        int | None, typer.Option(metavar="N", help="The Congress, if the files hold several.")
    ] = None,
    chamber: Annotated[
        str | None, typer.Option(metavar="NAME", help="Senate or House, if the files hold both.")
    ] = None,
) -> None:
    """Turn Voteview's roll calls into a table of votes, centred within party, for prec fit."""
    from prec.interfaces.errors import InputError
    from prec.io.atomic import check_writable
    from prec.io.rollcall import prepare_roll_calls

    check_writable(out)
    for target in (out / "votes.csv", out / "groups.csv"):
        if target.exists() and any(s.exists() and target.samefile(s) for s in (votes, members)):
            raise InputError(f"Writing '{target}' would replace an input. Choose another --out.")
    prepared = prepare_roll_calls(votes, members, congress=congress, chamber=chamber)
    prepared.save(out)
    if prepared.unlisted:
        ids = ", ".join(map(str, prepared.unlisted))
        typer.echo(f"Warning: left out ids that the members file does not list: {ids}.", err=True)
    for line in _summary(prepared, out):
        typer.echo("".join(c if c.isprintable() else repr(c)[1:-1] for c in line))


def _summary(prepared: "RollCalls", out: Path) -> list[str]:
    import shlex

    import numpy as np

    kept, size = prepared.values.shape
    lines = [
        f"Kept {size} members and {kept} of the {prepared.n_roll_calls} roll calls of "
        f"{prepared.session}; {np.isnan(prepared.values).mean():.1%} of their votes are missing."
    ]
    if kept < prepared.n_roll_calls:
        dropped = prepared.n_roll_calls - kept
        lines.append(f"Left out roll calls in which each party was unanimous: {dropped}.")
    if prepared.absent:
        lines.append(f"Left out for missing over half the votes: {', '.join(prepared.absent)}.")
    if prepared.assigned:
        pairs = ", ".join(f"{name} as {party}" for name, party in prepared.assigned)
        lines.append(f"Counted with the party that they most agree with: {pairs}.")
    table = shlex.quote(str(out / "votes.csv"))
    return [
        *lines,
        f"Wrote votes.csv and groups.csv to {out}. To fit them:",
        f"  prec fit {table} --corrector md:rates=row --no-center",
    ]
