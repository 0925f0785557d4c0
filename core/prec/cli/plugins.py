"""`prec plugins`."""

from typing import Any

import typer

from prec.cli import arguments
from prec.cli.outcomes import guarded, show, show_json, tell

app = typer.Typer(help="List the components, with their options and distributions.")


@app.callback(invoke_without_command=True)
@guarded
def listing(context: typer.Context, json: arguments.Json = False) -> None:
    """List the components, with their options and distributions."""
    if context.invoked_subcommand is not None:
        return
    from prec.registry.catalogue import catalogue
    from prec.registry.kinds import KINDS
    from prec.report import terminal

    components = _components()
    for failure in catalogue().failures:
        tell(f"Warning: {failure}")
    for clash in (each for each in components if each["spec"] != each["name"]):
        tell(f"Warning: The {clash['kind']} name {clash['name']!r} clashes: write {clash['spec']}.")
    if json:
        show_json({"components": components, "failures": catalogue().failures})
        return
    tables = []
    for kind in KINDS:
        rows = [
            (
                each["spec"],
                " ".join(f"{key}={value}" for key, value in each["options"].items()),
                f"{each['distribution']} {each['version']}",
                each["summary"],
            )
            for each in components
            if each["kind"] == kind
        ]
        tables.append(terminal.columns((kind.capitalize(), "Options", "From", ""), rows, 4))
    show(*tables)


def _components() -> list[dict[str, Any]]:
    import attrs

    from prec.registry.catalogue import catalogue
    from prec.registry.specs import format_value, options_of

    def default(field: "attrs.Attribute[Any]") -> str:
        if field.default is attrs.NOTHING:
            return "(required)"
        return "(computed)" if hasattr(field.default, "factory") else format_value(field.default)

    entries = catalogue().entries
    components = []
    for entry in entries:
        rivals = {e.cls for e in entries if (e.kind, e.name) == (entry.kind, entry.name)}
        components.append(
            {
                "kind": entry.kind,
                "name": entry.name,
                "spec": entry.name if len(rivals) == 1 else f"{entry.distribution}/{entry.name}",
                "options": {key: default(field) for key, field in options_of(entry.cls).items()},
                "distribution": entry.distribution,
                "version": entry.version,
                "summary": (entry.cls.__doc__ or "").strip().partition("\n")[0],
            }
        )
    return components
