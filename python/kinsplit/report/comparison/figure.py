"""The picture of a comparison: which plots it has, and how they are laid out."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from kinsplit._util.text import count, listing, printable, suggestion
from kinsplit.errors import InputError
from kinsplit.report.comparison import groups, methods
from kinsplit.report.comparison.runs import Runs
from kinsplit.report.files import whole_file
from kinsplit.report.wording import SIMULATED, picture_title

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PICTURE_ENDINGS = (".png", ".svg", ".pdf")
TITLES = {
    "sizes": "How many should move?",
    "moves": "What does each further move buy?",
    "weights": "What does the source pay?",
    "methods": "Which method? Lower and further left is better",
    "progress": "Objective and bound against time",
    "target": "Time to target",
    "profile": "Performance profile",
}

_MOST_PANELS = 12  # of one kind
_PANEL_INCHES = (7.2, 4.4)

# Words that say which rows a panel shows, and what draws it.
Panel = tuple[str, Callable[["Axes"], None]]


def checked_kind(kind: object) -> str:
    if not isinstance(kind, str) or kind not in TITLES:
        raise InputError(
            f"There is no plot {kind!r}.{suggestion(str(kind), TITLES)} "
            f"The plots are {listing(TITLES)}."
        )
    return kind


def comparison_figure(
    table: pd.DataFrame, kinds: Sequence[object] | None = None, within: float = 0.0
) -> "Figure":
    """Draw a table from `compare`. Its column `solution`, if any, has each row's Solution."""
    import matplotlib

    from kinsplit.report.comparison.notebook_figure import NotebookFigure

    runs = Runs(table)
    panels, notes = [], []
    if failed := len(runs.all) - len(runs.solved):
        notes.append(f"{count(failed, 'run')} gave no plan.")
    for kind in dict.fromkeys(map(checked_kind, kinds or _usual_kinds(runs))):
        its = list(_panels(runs, kind, within))
        panels += [(TITLES[kind], *panel) for panel in its[:_MOST_PANELS]]
        if len(its) > _MOST_PANELS:
            notes.append(f'"{TITLES[kind]}" shows the first {_MOST_PANELS} of {len(its):,} cases.')
    across = min(len(panels), 2 if len(panels) < 9 else 3)
    down = math.ceil(len(panels) / across)
    # Whatever the user's own settings, a $ in a name is a dollar sign.
    with matplotlib.rc_context({"text.usetex": False, "text.parse_math": False}):
        size = (across * _PANEL_INCHES[0], down * _PANEL_INCHES[1] + 0.3)
        figure = NotebookFigure(figsize=size, layout="constrained")
        for place, (title, case, draw) in enumerate(panels, 1):
            draw(axes := figure.add_subplot(down, across, place))
            axes.set_title(f"{title}\n{case}" if case else title)
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(alpha=0.25)
            _add_legend(axes)
        if title := _title(runs):
            lines = printable(title).split(" \u00b7 ") if across == 1 else [printable(title)]
            figure.suptitle("\n".join(lines), size="medium")
        if notes:
            figure.supxlabel(" ".join(notes), size="small")
    return figure


def write_figure(figure: "Figure", path: Path) -> None:
    import matplotlib

    with matplotlib.rc_context({"text.usetex": False}), whole_file(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower(), dpi=150)


def _usual_kinds(runs: Runs) -> list[str]:
    over_weights = runs.varies("source_weight")
    kinds = ["weights" if over_weights else "moves" if runs.are_exchanges else "sizes"]
    return kinds + ["methods"] * (len(runs.methods) > 1)


def _panels(runs: Runs, kind: str, within: float) -> Iterator[Panel]:
    match kind:
        case "sizes":
            for case, best in runs.parts(runs.best_plans(), ["population", "source_weight"]):
                yield case, partial(groups.draw_sizes, best=best)
        case "moves":
            if runs.has_plans and not runs.are_exchanges:
                raise InputError('The plot "moves" needs a comparison of exchanges.')
            for case, best in runs.parts(runs.best_plans(), ["population", "repeat"]):
                yield case, partial(groups.draw_moves, best=best)
        case "weights":
            if not runs.has_weights or runs.solved["mk_source"].isna().all():
                raise InputError('The plot "weights" needs a comparison over the source_weight.')
            for case, best in runs.parts(runs.best_plans(), ["population"]):
                yield case, partial(groups.draw_weights, best=best)
        case "methods":
            yield "", partial(methods.draw_distances, runs=runs)
        case "progress":
            if not runs.has_plans:
                raise InputError('The plot "progress" needs a table from compare with plans=True.')
            for case, rows in runs.questions():
                yield case, partial(methods.draw_progress, runs=runs, question=rows)
        case "target":
            for case, rows in runs.questions():
                yield case, partial(methods.draw_target, runs=runs, question=rows, within=within)
        case "profile":
            yield "", partial(methods.draw_profile, runs=runs, within=within)


def _add_legend(axes: "Axes") -> None:
    # Named outright, since matplotlib would leave out a user's label that starts with "_".
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    legend = axes.legend(lines, ["."] * len(lines), frameon=False, loc=2, bbox_to_anchor=(1, 1))
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set_text(str(line.get_label()))


def _title(runs: Runs) -> str:
    populations = [solution.problem.population for solution in runs.solved["solution"].dropna()]
    if populations and not runs.varies("population"):
        return picture_title(populations[0])
    return SIMULATED if populations and all(one.origin.simulated for one in populations) else ""
