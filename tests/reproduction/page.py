"""The results as Markdown."""

from pages import markdown_table
from reproduction.alternatives import ALTERNATIVES
from reproduction.drawing import method_name
from reproduction.published import METRICS
from reproduction.search import NORMS
from reproduction.tables import TOLERANCE

_TITLES = {
    "frobenius": "Frobenius",
    "spectral": "Spectral",
    "nuclear": "Nuclear",
    "fpr_plus_fnr": "FPR+FNR",
}
_SPECTRUM = {
    "smallest": ("Smallest", ".2f"),
    "largest": ("Largest", ".1f"),
    "largest_repaired": ("Largest after repair", ".1f"),
    "negative_sum": ("Sum of negatives", ".1f"),
    "negative_count": ("Negatives", ".0f"),
}


def sections(rows, spectra):
    """{marker: Markdown} for each generated part of the page."""
    parts = {"summary": _summary(rows), "misses": _misses(rows), "spectra": _spectra(spectra)}
    groups = {}
    for row in rows:
        name = "ks" if row.case.noise else f"md-{row.case.graph.partition(':')[0]}"
        groups.setdefault(name, []).append(row)
    return parts | {name: _errors(group) for name, group in groups.items()}


def _summary(rows):
    lines = []
    for key in dict.fromkeys((row.method, row.penalty) for row in rows):
        own = [row for row in rows if (row.method, row.penalty) == key]
        within = f"{sum(row.agrees for row in own)} of {len(own)}"
        worst = max((row.gap for row in own), key=abs)
        means = [sum(row.ours[k] - row.paper[k] for row in own) / len(own) for k in NORMS]
        gaps = [f"{gap:+.3f}" for gap in (*means, worst)]
        lines.append([method_name(key), str(TOLERANCE[key[1]]), within, *gaps])
    heads = ["Estimator", "Tolerance", "Rows within it"]
    heads += ["Mean gap, Frobenius", "Mean gap, nuclear", "Largest gap"]
    return (
        f"**{sum(row.agrees for row in rows)} of {len(rows)} rows** are within tolerance in both "
        "the Frobenius and the nuclear error.\nA gap is ours minus the paper's. Fits by the "
        f"default solver that failed the certificate: {sum(row.uncertified for row in rows)}.\n\n"
    ) + markdown_table(heads, lines)


def _misses(rows):
    lines = [
        [
            row.case.label,
            method_name((row.method, row.penalty)),
            *(f"{row.ours[key] - row.paper[key]:+.3f} ± {row.spread[key]:.3f}" for key in NORMS),
            _alternative(row),
        ]
        for row in rows
        if not row.agrees
    ]
    heads = ["Data", "Estimator", "Gap, Frobenius", "Gap, nuclear", "Gaps under another reading"]
    return markdown_table(heads, lines) if lines else "Every row is within tolerance."


def _alternative(row):
    if row.alternative is None:
        return ""
    gaps = ", ".join(f"{row.alternative[key] - row.paper[key]:+.3f}" for key in NORMS)
    return f"{ALTERNATIVES[row.method, row.penalty][0]}: {gaps}"


def _errors(rows):
    lines, last = [], None
    for row in rows:
        cells = []
        for key in METRICS:
            ours = f"{row.ours[key]:.3f}"
            if key in NORMS and abs(row.ours[key] - row.paper[key]) > TOLERANCE[row.penalty]:
                ours = f"**{ours}**"
            converged = f" ({row.converged[key]:.3f})" if row.penalty == "mcp" else ""
            cells.append(f"{row.paper[key]:.3f} / {ours}{converged}")
        label = "" if row.case == last else row.case.label.partition(", ")[2]
        lines.append([label, method_name((row.method, row.penalty)), *cells])
        last = row.case
    return markdown_table(["Data", "Estimator", *(_TITLES[key] for key in METRICS)], lines)


def _spectra(spectra):
    lines = [
        [case.label, *(f"{paper[k]:{f}} / {ours[k]:{f}}" for k, (_, f) in _SPECTRUM.items())]
        for case, (paper, ours) in spectra.items()
    ]
    return markdown_table(["Data", *(title for title, _ in _SPECTRUM.values())], lines)
