"""`prec simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from prec.io.atomic import Content
    from prec.simulation import Simulation

# A dense matrix of this size takes up to about 100 MB as text.
_LARGEST_DENSE = 2000


def command(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for data.csv and its truth.")
    ],
    graph: Annotated[
        str,
        typer.Option(
            metavar="SPEC", help="ar1, star, er, hub, factor or independent, with its options."
        ),
    ] = "ar1:r=0.6",
    n_variables: Annotated[int, typer.Option(metavar="M", help="The number of columns.")] = 50,
    n_samples: Annotated[int, typer.Option(metavar="N", help="The number of rows.")] = 200,
    observed: Annotated[
        float, typer.Option(metavar="SHARE", help="The expected share of observed values.")
    ] = 1.0,
    mechanism: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="How values go missing: mcar (at one rate), columns (at rates that differ by "
            "column) or mar (depending on other columns).",
        ),
    ] = "mcar",
    noise: Annotated[
        float, typer.Option(metavar="TAU", help="The variance of Kronecker-sum noise.")
    ] = 0.0,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same data.")] = 0,
) -> None:
    """Write simulated data, with the true precision matrix and its edges."""
    import json

    import numpy as np

    from prec.io.atomic import check_writable, write_files
    from prec.simulation import simulate

    check_writable(out)
    simulation = simulate(
        graph,
        n_variables=n_variables,
        n_samples=n_samples,
        observed=observed,
        mechanism=mechanism,
        noise=noise,
        seed=seed,
    )
    settings = {
        "graph": graph,
        "n_variables": n_variables,
        "n_samples": n_samples,
        "observed": observed,
        "mechanism": mechanism,
        "noise": noise,
        "seed": seed,
    }
    files = _tables(simulation) | {
        "simulation.json": f"{json.dumps(settings, indent=2)}\n".encode()
    }
    write_files(out, files)
    if "true_precision.csv" not in files:
        # One from an earlier run would pass for this run's truth.
        (out / "true_precision.csv").unlink(missing_ok=True)
    typer.echo(
        f"Simulated {n_samples} samples of {n_variables} variables with "
        f"{(simulation.precision_sparse.nnz - n_variables) // 2} edges; "
        f"{np.isnan(simulation.data).mean():.1%} of the values are missing.\n"
        f"Wrote {', '.join(files)} to {out}."
    )


def _tables(simulation: "Simulation") -> dict[str, "Content"]:
    import numpy as np
    from scipy.sparse import save_npz, triu

    from prec.io.csv_text import write_csv

    names, precision = simulation.names, simulation.precision_sparse
    upper, diagonal = triu(precision, 1, format="csr").tocoo(), precision.diagonal()
    partial = -upper.data / np.sqrt(diagonal[upper.row] * diagonal[upper.col])
    edges = (
        (names[upper.row[e]], names[upper.col[e]], float(partial[e]), float(upper.data[e]))
        for e in np.argsort(-np.abs(partial), kind="stable")
    )
    files: dict[str, Content] = {
        "data.csv": lambda file: write_csv(file, names, (row.tolist() for row in simulation.data)),
        "true_edges.csv": lambda file: write_csv(
            file, ("source", "target", "partial_correlation", "precision"), edges
        ),
        "true_precision.npz": lambda file: save_npz(file, precision),
    }
    if len(names) <= _LARGEST_DENSE:
        rows = ([n, *row.tolist()] for n, row in zip(names, simulation.precision, strict=True))
        files["true_precision.csv"] = lambda file: write_csv(file, ("", *names), rows)
    return files
