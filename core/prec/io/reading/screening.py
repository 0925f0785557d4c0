"""Leaving out the variables and samples that can tell a fit nothing."""

import math

import numpy as np

from prec.interfaces.arrays import Array
from prec.interfaces.errors import InputError
from prec.io.reading.names import listed
from prec.io.reading.options import ReadOptions
from prec.io.reading.source import Source

_USUAL_CODES = (-9999, -999, -99, -9, 99, 999, 9999, 99999)


def screen(
    source: Source, values: Array, names: list[str], options: ReadOptions
) -> tuple[Array, list[str], list[tuple[str, str]]]:
    """The values and names that remain, and the variables left out with their reasons."""
    seen = ~np.isnan(values)
    counts = seen.sum(axis=0)
    low = np.fmin.reduce(values, axis=0, initial=np.inf)
    high = np.fmax.reduce(values, axis=0, initial=-np.inf)
    least = options.min_observed or 0
    if least <= 1:
        least = math.ceil(round(least * np.count_nonzero(seen.any(axis=1)), 6))
    rare = f"observed in fewer than {least:g} samples"
    tests = {
        rare: counts < least,
        "empty": counts == 0,
        "observed only once": counts == 1,
        "constant": low == high,
    }
    keep = np.ones(len(names), dtype=bool)
    left_out, findings = [], []
    for reason, failed in tests.items():
        if found := [names[index] for index in np.flatnonzero(failed & keep)]:
            left_out += [(name, reason) for name in found]
            findings.append(f"{listed(found)} ({reason})")
            if reason != rare:
                source.warnings.append(
                    f"Left out, since a variable that is {reason} has no correlations: "
                    f"{listed(found)}."
                )
        keep &= ~failed
    if not keep.any():
        raise InputError(
            f"No variable of {source.label} is left to fit: {'; '.join(findings) or 'all excluded'}"
            ". A variable needs two different values, with samples in rows (or pass --transpose)."
        )
    _warn_of_codes(source, values, names, np.where(keep, low, 0), np.where(keep, high, 0))
    if not keep.all():
        values, seen = values[:, keep], seen[:, keep]
    if not (observed := seen.any(axis=1)).all():
        source.notes.append(f"samples with nothing observed ignored: {np.sum(~observed)}")
        values = values[observed]
    return values, [name for name, kept in zip(names, keep, strict=True) if kept], left_out


def _warn_of_codes(
    source: Source, values: Array, names: list[str], low: Array, high: Array
) -> None:
    """A -999 far from every other value is hardly a measurement."""
    for code in _USUAL_CODES:
        suspects = []
        for index in np.flatnonzero((low if code < 0 else high) == code):
            rest = values[:, index]
            rest = rest[~np.isnan(rest) & (rest != code)]
            spread = float(rest.max()) - float(rest.min())
            if len(rest) >= 5 and np.abs(rest - code).min() > 2 * spread:
                suspects.append(names[index])
        if suspects:
            source.warnings.append(
                f"The value {code} lies far from all others in {listed(suspects)} and was fitted "
                f"as a number. If it stands for a missing value, pass --na {code}."
            )
