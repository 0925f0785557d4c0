"""Fits for the tests of what prec writes."""

import warnings
from functools import cache

import attrs
import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

import prec
from prec.simulation import simulate

HOSTILE = (
    "=A1+1",
    "<b>x</b>",
    "[red]x",
    "$a$",
    "$\\nosuch{$",
    '</script><img src="x" onerror="document.title=1">',
    'a,"b" & c',
    "_größe\x1b[31m\n2",
)


def gappy_frame(size=8, rows=200, names=None, seed=0):
    """A chain with a fifth of its values missing, in units and about means that differ."""
    data = simulate("ar1", n_variables=size, n_samples=rows, observed=0.8, seed=seed).data
    data = data * np.geomspace(0.1, 30, size) + np.arange(size)
    return pd.DataFrame(data, columns=names or [f"x{k}" for k in range(size)])


@cache
def plain_fit():
    return prec.fit(gappy_frame(), lam=0.1)


@cache
def hostile_fit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", prec.PrecWarning)
        return prec.fit(gappy_frame(names=HOSTILE), lam=[0.4, 0.2, 0.1], refit=False)


@attrs.frozen
class Decaying:
    """Γ_ij = 0.5^|i−j|, for any number of variables."""

    def in_data_units(self, variables):
        return 0.5 ** np.abs(np.subtract.outer(variables, variables))


def chains(size, length):
    """A fit of any size whose graph is chains of this length, made without solving."""
    links = -np.linspace(0.4, 0.1, size - 1) * (np.arange(1, size) % length > 0)
    precision = csr_array(diags_array([links, np.ones(size), links], offsets=[-1, 0, 1]))
    precision.eliminate_zeros()
    return attrs.evolve(
        plain_fit(),
        names=tuple(f"gene {k}" for k in range(size)),
        precision_sparse=precision,
        location=np.zeros(size),
        scale=np.ones(size),
        spread=np.ones(size),
        origin=attrs.evolve(plain_fit().origin, observed=np.linspace(0.5, 1, size)),
        gamma=Decaying(),
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
