"""`prec study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from prec.cli.model_options import Jobs, Scheduler
from prec.cli.outcomes import progress_bar, show
from prec.interfaces.errors import InputError
from prec.report.text import counted

if TYPE_CHECKING:
    import pandas as pd

_KEYS = ("scenarios", "methods", "lams", "seeds", "scale")
_NAMED = "'NAME KEY=VALUE ...'"


def command(
    design: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DESIGN]",
            help="A TOML file that describes the study. The options add to it. With neither, a "
            "small study is run.",
            show_default=False,
        ),
    ] = None,
    *,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for study.csv. A rerun resumes there.")
    ],
    scenario: Annotated[
        list[str] | None,
        typer.Option(metavar=_NAMED, help="Such as 'half graph=er observed=0.5'. Repeatable."),
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar=_NAMED, help="Such as 'mcp penalty=mcp oracle_radius=2'. Repeatable."),
    ] = None,
    lams: Annotated[
        str | None,
        typer.Option(metavar="L,L,...", help="A grid of λ. By default each method selects its λ."),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="The number of seeds; 3 by default.")
    ] = None,
    scale: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Where errors are measured: data or correlation."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare methods on simulated data."""
    from prec.simulation.study_run import TABLE, study

    options = {} if design is None else _read(design)
    for key, texts in (("scenarios", scenario), ("methods", method)):
        if texts and isinstance(options.setdefault(key, {}), dict):
            options[key] |= _named(texts, f"--{key[:-1]}")
    given = {"lams": None if lams is None else _grid(lams), "seeds": seeds, "scale": scale}
    options |= {key: value for key, value in given.items() if value is not None}
    computed: set[int] = set()
    with progress_bar() as bar:

        def progress(label: str, done: int, total: int | None) -> None:
            computed.add(done)
            if bar is not None:
                bar(label, done, total)

        table = study(**options, out=out, n_jobs=jobs, scheduler=scheduler, progress=progress)
    cells = len(table.drop_duplicates(["scenario", "method", "seed"]))
    reused = f", {cells - len(computed):,} from an earlier run" if cells > len(computed) else ""
    show(
        _summary(table),
        "Means over the seeds; on a grid, at the λ with the least Frobenius error.\n"
        f"{out / TABLE} has {counted(len(table), 'row')} for {counted(cells, 'cell')}{reused}.",
    )


def _read(path: Path) -> dict[str, Any]:
    import tomllib

    try:
        options = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}. Check its name.") from error
    except ValueError as error:
        raise InputError(f"'{path}' is not a TOML file in UTF-8: {error}.") from error
    for key in options:
        if key not in _KEYS:
            raise InputError(f"'{path}' has the key {key!r}. The keys are: {', '.join(_KEYS)}.")
    return options


def _named(texts: list[str], flag: str) -> dict[str, dict[str, Any]]:
    """Spaces part the options, since a value may be a spec with commas of its own."""
    entries: dict[str, dict[str, Any]] = {}
    for text in texts:
        name, *words = text.split() or ["="]
        pairs = [word.partition("=")[::2] for word in words]
        if "=" in name or not all(key and value for key, value in pairs):
            raise InputError(
                f"Cannot read {flag} {text!r}. Write a name and then its options, with spaces "
                f"only between them: {_NAMED}."
            )
        if name in entries:
            raise InputError(f"{flag} has the name {name!r} twice. Give each its own.")
        options = entries[name] = {}
        for word, value in pairs:
            key = word.replace("-", "_")
            if key == "constraint":
                options.setdefault(key, []).append(value)
            elif key in options:
                raise InputError(f"{flag} {name!r} has the option {key!r} twice. Keep one.")
            else:
                options[key] = _grid(value) if key == "lams" else _value(value)
    return entries


def _value(text: str) -> Any:
    from prec.registry.specs import parse_spec

    is_list = text.startswith("[") and text.endswith("]")
    return text if "," in text and not is_list else parse_spec(f":value={text}")[1]["value"]


def _grid(text: str) -> Any:
    return text if text == "selected" else _value(f"[{text.strip('[]')}]")


def _summary(table: "pd.DataFrame") -> object:
    from prec.report import terminal

    rows = []
    for (scenario, method), own in table.groupby(["scenario", "method"], sort=False):
        choices = [own] if own["selected"].all() else [part for _, part in own.groupby("lam")]
        # A λ at which some seeds failed must not win on the strength of the others.
        best = min(choices, key=lambda part: (part["error"].count(), part["frobenius"].mean()))
        fitted = best[best["error"].isna()]
        formats = {"lam": ".3g", "frobenius": ".3f", "f1": ".3f", "n_edges": ".0f"}
        means = [f"{fitted[k].mean():{form}}" if len(fitted) else "" for k, form in formats.items()]
        converged = f"{best['converged'].sum()}/{len(best)}" if len(fitted) else "failed"
        rows.append((str(scenario), str(method), *means, converged))
    header = ("Scenario", "Method", "λ", "Frobenius", "F1", "Edges", "Converged")
    return terminal.columns(header, rows, 2)
