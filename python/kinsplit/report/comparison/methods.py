"""The plots by which methods are judged: how good their plans are, and how soon."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.arrays import Floats
from kinsplit._util.text import printable
from kinsplit.report.comparison.runs import QUICKEST, Runs

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME = 1e-3  # percent: the axis is linear below this, so that a distance of 0 has a place
_FARTHEST_BOUND = 100  # percent: a bound further off than this says nothing
_MARKERS = "os^Dv<>PX*h"


def draw_distances(axes: "Axes", runs: Runs) -> None:
    distance = pd.Series(_percent_above(runs.solved["objective"], runs.solved["best"]))
    distance.index = runs.solved.index
    for rows, style in _by_method(runs, runs.solved):
        seconds = rows["seconds"].clip(lower=QUICKEST)
        axes.plot(seconds, distance[rows.index], linestyle="", alpha=0.7, **style)
    _time_axis(axes, "Seconds (a point for each run)")
    _distance_axis(axes, "Objective above the best found (%)", 0, distance.max())


def draw_progress(axes: "Axes", runs: Runs, question: pd.DataFrame) -> None:
    """A line for each run's objective, and a dashed one for its bound. A marker is its end."""
    best, lowest, highest = question["best"].iloc[0], 0.0, 0.0
    for rows, style in _by_method(runs, question[question["objective"].notna()]):
        for solution in rows["solution"]:
            steps = [*solution.history, solution.history[-1]._replace(seconds=solution.seconds)]
            seconds, objective, bound = np.array(steps).T
            seconds = np.maximum(seconds, QUICKEST)
            above, below = (_percent_above(values, best) for values in (objective, bound))
            shared: dict[str, Any] = {"where": "post", "linewidth": 1, "alpha": 0.7}
            shared |= {"markevery": [-1], "markersize": 5}
            axes.step(seconds, above, **shared, **style)
            if not np.isnan(below).all():
                hollow: dict[str, Any] = style | {"label": None, "fillstyle": "none"}
                axes.step(seconds, below, "--", **shared, **hollow)
                lowest = min(lowest, np.nanmin(below))
            highest = max(highest, np.nanmax(above))
            style["label"] = None
    _time_axis(axes, "Seconds (a line for each run; dashed for its bound)")
    _distance_axis(axes, "Distance from the best found (%)", max(lowest, -_FARTHEST_BOUND), highest)


def draw_target(axes: "Axes", runs: Runs, question: pd.DataFrame, within: float) -> None:
    times = runs.seconds_to_target(question, within)
    ends = (times.min() / 2, 2 * max(times[np.isfinite(times)].max(), question["seconds"].max()))
    for rows, style in _by_method(runs, question):
        _draw_distribution(axes, times[rows.index], ends, style)
    _time_axis(axes, f"Seconds {_to_target(runs, within)}")
    axes.set_ylabel("Runs that have done so (%)")


def draw_profile(axes: "Axes", runs: Runs, within: float) -> None:
    """Dolan and More's, where an instance is a question and a seed."""
    rows = runs.all[runs.all["best"].notna()]
    rows = rows.assign(time=runs.seconds_to_target(rows, within))
    # The one run of a method that takes no seed stands for all the seeds of its question.
    seedless = rows["seed"].isna()
    seeds = rows.loc[~seedless, ["question", "seed"]].drop_duplicates()
    repeated = rows[seedless].drop(columns="seed").merge(seeds, "left", on="question")
    rows = pd.concat([rows[~seedless], repeated], ignore_index=True)
    quickest = rows.groupby(["question", "seed"], dropna=False)["time"].transform("min")
    ratios = (rows["time"] / quickest).fillna(math.inf)
    ends = (1, 2 * ratios[np.isfinite(ratios)].max())
    for its, style in _by_method(runs, rows):
        _draw_distribution(axes, ratios[its.index], ends, style)
    _time_axis(axes, f"Time {_to_target(runs, within)},\nas a multiple of the quickest method's")
    axes.set_xlim(left=0.85)
    axes.set_ylabel("Runs within that multiple (%)")


def _by_method(runs: Runs, rows: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, dict[str, Any]]]:
    """Each method's rows, and its look, which is the same in every plot."""
    for place, method in enumerate(runs.methods):
        if len(its := rows[rows["method"] == method]):
            marker, label = _MARKERS[place % len(_MARKERS)], printable(str(method))
            yield its, {"color": f"C{place % 10}", "marker": marker, "label": label}


def _draw_distribution(
    axes: "Axes", values: "pd.Series[float]", ends: tuple[float, float], style: dict[str, Any]
) -> None:
    """The share of the values that are at most x. Infinite ones keep the line short of 100%."""
    reached = np.sort(values[np.isfinite(values)])
    shares = 100 * np.arange(len(reached) + 1) / len(values)
    marked = list(range(1, len(reached) + 1, len(reached) // 20 + 1)) or [-1]
    x, y = [ends[0], *reached, ends[1]], [*shares, shares[-1]]
    if not len(reached):  # such lines hide each other
        style["label"] += " (never)"
    axes.step(x, y, where="post", markevery=marked, markersize=4, alpha=0.8, **style)
    axes.set_ylim(-4, 104)


def _percent_above(values: ArrayLike, best: ArrayLike) -> Floats:
    """NaN for a value that was not known."""
    known, least = np.asarray(values, np.float64), np.asarray(best, np.float64)
    known = np.where(np.isfinite(known), known, np.nan)
    return np.asarray(100 * (known - least) / np.maximum(np.abs(least), np.finfo(float).eps))


def _to_target(runs: Runs, within: float) -> str:
    target = (
        f"within {100 * within:g}% of the best found" if within else "as good as the best found"
    )
    return f"to {'reach' if runs.has_plans else 'end with'} a plan {target}"


def _time_axis(axes: "Axes", label: str) -> None:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    axes.set_xscale("log")
    # Whole powers of ten at both ends, so that even one run has labelled ticks around it.
    low, high = np.log10(axes.dataLim.intervalx)
    axes.set_xlim(10 ** np.floor(low - 0.02), 10 ** np.ceil(high + 0.02))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_xlabel(label)


def _distance_axis(axes: "Axes", label: str, lowest: float, highest: float) -> None:
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    axes.set_yscale("symlog", linthresh=_SAME)
    axes.set_ylim(min(2 * lowest, -_SAME / 3), max(2 * highest, 10 * _SAME))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_ylabel(label)
