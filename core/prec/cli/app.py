"""The `prec` command."""

import sys
from typing import Annotated

import typer

from prec.cli import bootstrap, fit, path, plot, plugins, report, rollcall, simulate, study
from prec.cli.outcomes import guarded

app = typer.Typer(
    help="Sparse precision matrices and their graphs from data with missing values and noise.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (fit, path, bootstrap, plot, report, simulate, study, rollcall):
    app.command(module.__name__.rpartition(".")[2])(guarded(module.command))
app.add_typer(plugins.app, name="plugins")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"prec {version('prec')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    """The program's entry point."""
    for stream in (sys.stdout, sys.stderr):
        # A terminal that cannot show λ, or a user's names, should still get the rest.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="prec")
