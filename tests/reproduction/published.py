"""The published figures.

The two CSV files hold the numbers in the supplement's tables of Fan, Jang, Sun and Zhou,
"Precision Matrix Estimation with Noisy and Missing Data", AISTATS 2019.
"""

import csv
from pathlib import Path

from reproduction.cases import Case

METRICS = ("frobenius", "spectral", "nuclear", "fpr_plus_fnr")
SPECTRUM = ("smallest", "largest", "largest_repaired", "negative_sum", "negative_count")
SIZE = 400


def errors():
    """{(case, method, penalty): {metric: value}} for the 60 rows of the three error tables."""
    return {
        (_case(row), row["method"], row["penalty"]): {key: float(row[key]) for key in METRICS}
        for row in _rows("paper_errors.csv")
    }


def spectra():
    """{case: {measure: value}} for the table of Γ's eigenvalues."""
    return {
        _case(row): {key: float(row[key]) for key in SPECTRUM} for row in _rows("paper_spectra.csv")
    }


def _rows(name):
    return csv.DictReader(Path(__file__).with_name(name).read_text("utf-8").splitlines())


def _case(row):
    graph = row["graph"].replace("(", ":r=").rstrip(")")
    return Case(graph, SIZE, int(row["n"]), float(row["zeta"] or 1), float(row["tau_b"] or 0))
