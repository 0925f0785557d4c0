"""Reading clean CSV files."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

from prec.interfaces.arrays import Array, Mask
from prec.interfaces.dataset import Dataset
from prec.interfaces.errors import InputError
from prec.io.reading.options import DEFAULTS, ReadOptions


@attrs.frozen(eq=False)
class Table:
    """A file's variables, and what its reader should be told about them."""

    dataset: Dataset
    source: str
    left_out: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _frame(source: str | Path, **keys: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(pd.read_csv(sys.stdin if source == "-" else source, **keys))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read '{source}': {error}") from error


def read_table(source: str | Path, options: ReadOptions = DEFAULTS) -> Table:
    """Read samples in rows."""
    frame = _frame(source, sep=options.separator or ",", decimal=options.decimal or ".")
    kept = frame.select_dtypes("number").drop(
        columns=["rownames", *options.exclude], errors="ignore"
    )
    left_out = tuple((name, "not a variable") for name in frame if name not in kept)
    return Table(Dataset(kept.to_numpy(float), tuple(kept)), str(source), left_out)  # type: ignore[arg-type]


def read_covariance(source: str | Path, options: ReadOptions = DEFAULTS) -> Table:
    """Read a labelled square matrix."""
    return read_table(source, options)


def read_array(source: str | Path, names: Sequence[str] | None = None) -> Array:
    """Read numbers without labels."""
    return np.squeeze(_frame(source, header=None).to_numpy(float))


def read_weights(source: str | Path, names: Sequence[str]) -> Array:
    """Read a labelled matrix."""
    return _frame(source, index_col=0).loc[list(names), list(names)].to_numpy(float)


def read_zeros(source: str | Path, names: Sequence[str]) -> Mask:
    """Read a labelled matrix in which 1 forces a zero."""
    return np.equal(read_weights(source, names), 1)


def read_groups(source: str | Path, names: Sequence[str]) -> dict[str, str]:
    """Read each variable's group."""
    return {name: group for name, group in read_records(source).to_numpy() if name in names}


def read_records(source: str | Path) -> pd.DataFrame:
    """Read every cell as text."""
    return _frame(source, dtype=str, keep_default_na=False)
