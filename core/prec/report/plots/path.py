"""How the graph and the selector's score change with λ."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from prec.estimation.estimate import Estimate
from prec.interfaces.errors import InputError
from prec.interfaces.selector import Selection
from prec.report.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TRACES = 300


def path(fits: Sequence[Estimate] | Estimate, *, ax: "Axes | None" = None) -> "Axes":
    """Draw each edge's partial correlation against λ, with the selector's score and its choice.

    Args:
        fits: The result of `prec.path`, of which the 300 strongest edges are drawn; or one fit
            whose λ was selected, of which there is only the score to draw.
        ax: By default, a new figure's.
    """
    if isinstance(fits, Estimate):
        if fits.selection is None:
            raise InputError(
                "This fit's λ was given, so it has no path to draw. Fit without λ, or draw a whole "
                "path with `prec path --plot` (prec.path in Python)."
            )
        ax, lams = style.chart(ax), list(fits.selection.lams)
        _draw_score(ax, fits.selection)
    else:
        ax, lams = style.chart(ax, 7.0, 4.4), [fit.lam for fit in fits]
        _draw_traces(ax, fits)
        if fits[0].n_samples is not None and any(fit.converged for fit in fits):
            selected = getattr(fits, "selected", None)
            if selected is not None:
                right = ax.twinx()
                right.spines["top"].set_visible(False)
                _draw_score(right, selected.selection)
    _lam_axis(ax, lams)
    return ax


def _draw_traces(ax: "Axes", fits: Sequence[Estimate]) -> None:
    """A fit that has not converged leaves a gap."""
    peaks: dict[tuple[str, str], float] = {}
    graphs = [{edge[:2]: edge[2] for edge in fit.edges} if fit.converged else {} for fit in fits]
    for graph in graphs:
        for pair, value in graph.items():
            peaks[pair] = max(peaks.get(pair, 0.0), value, key=abs)
    lams, gaps = [fit.lam for fit in fits], [0 if fit.converged else np.nan for fit in fits]
    for pair in sorted(peaks, key=lambda pair: -abs(peaks[pair]))[:_MOST_TRACES]:
        ax.plot(
            lams,
            np.add([graph.get(pair, 0.0) for graph in graphs], gaps),
            color=style.POSITIVE if peaks[pair] > 0 else style.NEGATIVE,
            marker="." if len(fits) < 4 else "",
            lw=0.8,
            alpha=0.45,
        )
    ax.axhline(0, color=style.MUTED, lw=0.6)
    some = f", strongest {_MOST_TRACES} of {len(peaks):,}" if len(peaks) > _MOST_TRACES else ""
    ax.set_ylabel(f"Partial correlation{some}")


def _draw_score(ax: "Axes", selection: Selection) -> None:
    lams, scores = np.array(selection.lams), np.array(selection.scores)
    order = [k for k in np.argsort(lams, kind="stable") if np.isfinite(scores[k])]
    criterion = style.label(selection.criterion, 60)
    ax.plot(lams[order], scores[order], "o-", color=style.INK, ms=3.5, lw=1.4, label="Score")
    ax.axvline(selection.lam, color=style.INK, ls="--", lw=1, label=f"λ = {selection.lam:.3g}")
    ax.set_ylabel(criterion, **style.PLAIN)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)


def _lam_axis(ax: "Axes", lams: Sequence[float]) -> None:
    from matplotlib import ticker

    if min(lams) > 0 and max(lams) > 5 * min(lams):
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.xaxis.set_inverted(True)
    ax.set_xlabel("λ")
