"""The picture of a comparison: how many should move, and which method is worth its time."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from kinsplit._util.text import count, printable
from kinsplit.errors import InputError
from kinsplit.io.input_file import PathLike
from kinsplit.report.files import check_output, whole_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE_ENDINGS = (".png", ".svg", ".pdf")

_SAME = 1e-3  # percent: the axis is linear below this, so that a distance of 0 has a place
_QUICKEST = 1e-5  # seconds


def draw_comparison(
    table: pd.DataFrame, path: PathLike, gene_diversity: bool = True, title: str = ""
) -> None:
    """Draw a table from `compare`. Without `gene_diversity`, groups are shown by mean kinship."""
    import matplotlib

    target = check_output(path, (), PICTURE_ENDINGS)
    # Whatever the user's own settings, a $ in a name is a dollar sign.
    with matplotlib.rc_context({"text.usetex": False, "text.parse_math": False}):
        figure = comparison_figure(table, gene_diversity, title)
        with whole_file(target) as stream:
            figure.savefig(stream, format=target.suffix[1:].lower(), dpi=150)


def comparison_figure(table: pd.DataFrame, gene_diversity: bool, title: str) -> "Figure":
    from matplotlib.figure import Figure

    numbers = ["d", "objective", "mk_source", "mk_transfer", "seconds"]
    runs = table[table["objective"].notna()].astype(dict.fromkeys(numbers, float))
    if runs.empty:
        raise InputError("No run gave a plan, so there is nothing to draw.")
    runs = runs.reset_index(drop=True)
    figure = Figure(figsize=(11, 4.6), layout="constrained")
    groups, methods = figure.subplots(1, 2)
    _draw_groups(groups, runs.loc[runs.groupby("d")["objective"].idxmin()], gene_diversity)
    _draw_methods(methods, runs)
    for axes in (groups, methods):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    if title:
        figure.suptitle(printable(title), parse_math=False)
    if failed := len(table) - len(runs):
        figure.supxlabel(f"Not shown: {count(failed, 'run')} that gave no plan.", size="small")
    return figure


def _draw_groups(axes: "Axes", best: pd.DataFrame, gene_diversity: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    for field, label, marker in (("mk_source", "Source", "s"), ("mk_transfer", "Transfer", "o")):
        values = 100 * (1 - best[field]) if gene_diversity else best[field]
        axes.plot(best["d"], values, marker=marker, markersize=4, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title("How many should we move?")
    axes.set_xlabel("Animals moved (best plan found for each)")
    axes.set_ylabel("Gene diversity (%)" if gene_diversity else "Mean kinship (lower is better)")
    axes.legend(frameon=False)


def _draw_methods(axes: "Axes", runs: pd.DataFrame) -> None:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    best = runs.groupby("d")["objective"].transform("min")
    distance = 100 * (runs["objective"] - best) / best.abs().clip(lower=np.finfo(float).eps)
    for (method, rows), marker in zip(runs.groupby("method", sort=False), cycle("os^Dv<>")):
        axes.plot(
            rows["seconds"].clip(lower=_QUICKEST),
            distance[rows.index],
            marker,
            alpha=0.7,
            label=printable(str(method)),
        )
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=_SAME)
    axes.set_ylim(-_SAME / 3, max(2 * distance.max(), 10 * _SAME))
    # Whole powers of ten at both ends, so that even one run has labelled ticks around it.
    low, high = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.set_title("Which method? Lower and further left is better")
    axes.set_xlabel("Seconds (a point for each run)")
    axes.set_ylabel("Objective above the best found (%)")
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
