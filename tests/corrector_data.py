"""Tables for the correctors' tests."""

import numpy as np

import prec


def table(n, m, observed=1.0, seed=0):
    """Correlated columns with different means and spreads."""
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((n, m)) + rng.standard_normal((n, 1)) * rng.uniform(-1, 1, m)
    values = values * rng.uniform(0.5, 3, m) + rng.uniform(-2, 2, m)
    return np.where(rng.random((n, m)) < observed, values, np.nan)


def centered(values):
    values = np.asarray(values, dtype=float)
    means = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
    return prec.Dataset(values - means, centered=True, means=means)


def corrector(spec):
    return prec.create("corrector", spec)
