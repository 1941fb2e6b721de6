"""What the best plans do for each group: by the number moved, and by the source's weight."""

from collections import defaultdict
from typing import TYPE_CHECKING, Any

import pandas as pd

from kinsplit._util.text import printable
from kinsplit.report.figures import group_names, has_gene_diversity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SOURCE = "Source"
_AVERAGE = "Groups' average"
_MOST_NAMED = 10  # groups; there are as many colours
_BEFORE: dict[str, Any] = {"linestyle": ":", "linewidth": 1.5}


class _Groups:
    """Each group's figure in each of these plans, and before any move. The source comes first."""

    def __init__(self, best: pd.DataFrame) -> None:
        solutions = list(best["solution"])
        known = all(solution is not None for solution in solutions)
        self._as_diversity = known and all(map(has_gene_diversity, solutions))
        self.unit = "gene diversity (%)" if self._as_diversity else "mean kinship (lower is better)"
        self.before: dict[str, float] = {}
        self.after: dict[str, dict[Any, float]] = defaultdict(dict)  # by group, then by row
        if not known:
            if best["mk_source"].isna().all():
                self.after[_AVERAGE] = dict(best["mk_transfer"])
            else:
                self.after[_SOURCE] = dict(best["mk_source"])
                self.after["Transfer"] = dict(best["mk_transfer"])
            return
        for row, solution in zip(best.index, solutions, strict=True):
            problem = solution.problem
            after = problem.mean_kinships(solution.destination)
            groups = list(zip(group_names(problem), problem.groups, after, strict=True))
            for name, group, value in [*groups[-1:] * (problem.exchange is None), *groups[:-1]]:
                name = printable(name)
                self.after[name][row] = self._shown(value)
                if name not in self.before and len(group.base):
                    self.before[name] = self._shown(problem.mean_kinship(group.base))

    def _shown(self, mean_kinship: float) -> float:
        return float(100 * (1 - mean_kinship) if self._as_diversity else mean_kinship)


def draw_sizes(axes: "Axes", best: pd.DataFrame) -> None:
    """`best` has the best plan for each d."""
    from matplotlib.ticker import MaxNLocator

    best = best.sort_values("d")
    groups = _Groups(best)
    for name, values in groups.after.items():
        sizes = best.loc[list(values), "d"]
        (line,) = axes.plot(sizes, list(values.values()), marker="o", markersize=4, label=name)
        if name in groups.before:
            label = f"{name}, before"
            axes.axhline(groups.before[name], color=line.get_color(), label=label, **_BEFORE)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_xlabel("Animals moved (best plan found for each)")
    axes.set_ylabel(groups.unit.capitalize())


def draw_moves(axes: "Axes", best: pd.DataFrame) -> None:
    """`best` has an exchange's best plan for each limit on its moves."""
    from matplotlib.ticker import MaxNLocator

    best = best.sort_values("d")
    groups = _Groups(best)
    figures, unit = pd.DataFrame(groups.after).loc[best.index], groups.unit.capitalize()
    # The groups lie far apart beside what a move does, which would flatten every line.
    if set(groups.before) == set(figures):
        figures -= pd.Series(groups.before)
        unit = f"Change in {groups.unit.replace('%', 'percentage points')}"
        axes.axhline(0, color="0.3", label="No moves", **_BEFORE)
    for position, (name, values) in enumerate(figures.items() if figures.shape[1] > 1 else ()):
        style: dict[str, Any] = {"label": name, "marker": "o", "markersize": 3}
        if figures.shape[1] > _MOST_NAMED:
            style = {"color": "0.75"} | ({} if position else {"label": "Each group"})
        axes.plot(best["d"], values, linewidth=1, **style)
    average = figures.mean(axis=1)
    axes.plot(best["d"], average, color="black", linewidth=2.5, marker="o", label=_AVERAGE)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_xlabel("Most moves allowed (best plan found for each)")
    axes.set_ylabel(unit)


def draw_weights(axes: "Axes", best: pd.DataFrame) -> None:
    """`best` has the best plan for each d and weight."""
    best = best.sort_values(["d", "source_weight"])
    groups = _Groups(best)
    (source_name, source), *sites = groups.after.items()
    for name, values in sites:
        for d, rows in best.loc[list(values)].groupby("d"):
            points = [(source[row], values[row]) for row in rows.index]
            label = name if best["d"].nunique() == 1 else f"{name}, d = {d}"
            (line,) = axes.plot(*zip(*points, strict=True), marker="o", markersize=4, label=label)
            weights = defaultdict(list)  # several may give one plan, or plans that tie
            for (x, y), weight in zip(points, rows["source_weight"], strict=True):
                weights[round(x, 9), round(y, 9)].append(f"{weight:g}")
            for point, names in weights.items():
                text = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
                style: dict[str, Any] = {"fontsize": "small", "color": line.get_color()}
                axes.annotate(text, point, (4, 4), textcoords="offset points", **style)
        if name in groups.before:
            label = f"{name}, before"
            axes.axhline(groups.before[name], color=line.get_color(), label=label, **_BEFORE)
    if source_name in groups.before:
        label = f"{source_name}, before"
        axes.axvline(groups.before[source_name], color="0.3", label=label, **_BEFORE)
    axes.margins(0.12)
    axes.locator_params(axis="x", nbins=5)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_xlabel(f"The source's {groups.unit}\nEach point is labelled with the source's weight")
    axes.set_ylabel(f"The site's {groups.unit}")
