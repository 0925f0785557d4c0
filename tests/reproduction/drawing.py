"""What the figures have in common."""

import io

from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from PIL import Image

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
LABELS = {
    "frobenius": "Relative Frobenius error",
    "spectral": "Relative spectral error",
    "fpr_plus_fnr": "FPR + FNR",
}


def panels(rows, columns, **sharing):
    figure = Figure(figsize=(max(2.6 * columns, 7.5), 2.5 * rows + 0.6), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for each in axes.flat:
        each.spines[["top", "right"]].set_visible(False)
        each.tick_params(labelsize=8)
        each.title.set_fontsize(9)
    return figure, axes


def method_name(key):
    return f"{key[0]}, {'ℓ1' if key[1] == 'l1' else 'MCP'}"


def method_style(key):
    """A colour for the input and a dash for the penalty."""
    colour = COLOURS[("nonprojected", "projected", "nodewise").index(key[0])]
    return {"color": colour, "linestyle": "-" if key[1] == "l1" else "--"}


def along_lam(axes, fits, metric, **style):
    axes.plot([fit["lam"] for fit in fits], [fit[metric] for fit in fits], marker=".", **style)
    lam_axis(axes)


def lam_axis(axes):
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def finish(figure, axes, titles, x_label, y_labels):
    """Title the columns, label the outer axes, and put one legend underneath."""
    for top, bottom, title in zip(axes[0], axes[-1], titles, strict=True):
        top.set_title(title, fontsize=9)
        bottom.set_xlabel(x_label, fontsize=9)
    for left, label in zip(axes[:, 0], y_labels, strict=True):
        left.set_ylabel(LABELS.get(label, label), fontsize=9)
    lines = {line.get_label(): line for each in axes.flat for line in each.lines}
    lines = {label: line for label, line in lines.items() if not label.startswith("_")}
    figure.legend(
        lines.values(),
        lines.keys(),
        loc="outside lower center",
        ncols=min(len(lines), 6),
        frameon=False,
        fontsize=8,
    )
    return figure


def save(figure, path):
    """Write a PNG with a palette, which is a third of the size."""
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=90, pil_kwargs={"compress_level": 0})
    picture = Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(path)
