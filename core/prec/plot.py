"""Plots, which need the extra `plot`. Each takes matplotlib axes as `ax`, and returns them."""

from prec.report.plots.diagnostics import convergence, missingness, spectrum
from prec.report.plots.heatmap import heatmap
from prec.report.plots.intervals import intervals
from prec.report.plots.network import network
from prec.report.plots.path import path

__all__ = ["convergence", "heatmap", "intervals", "missingness", "network", "path", "spectrum"]
