"""A plan as plain text: `str(plan)`, and what `kinsplit select` prints."""

import unicodedata

from kinsplit._util.text import printable
from kinsplit.model.solution import Solution
from kinsplit.report import wording
from kinsplit.report.figures import plan_groups
from kinsplit.report.grids import Grid, group_grid, mover_grid, origin_grid, rule_grid


def plan_text(plan: Solution) -> str:
    population = plan.problem.population
    if population.kinship.has_changed():
        return _sentences(wording.stale_text(plan))
    source, verdict = wording.source_line(population), wording.verdict(plan)
    movers, groups = mover_grid(plan), group_grid(plan_groups(plan))
    blocks = [
        _sentences(wording.SIMULATED) if population.origin.simulated else "",
        _sentences(wording.recommendation(plan) + (f" ({source}):" if source else ":")),
        grid_text(movers),
        _sentences(wording.key(column.heading for column in movers), *wording.mover_notes(plan)),
        grid_text(origin_grid(plan)),
        grid_text(groups),
        _sentences(
            wording.key(column.heading for column in groups),
            wording.head_counts(plan),
            *wording.group_notes(plan),
        ),
        grid_text(rule_grid(plan)),
        _sentences(*wording.changes(plan)),
        _sentences(
            f"{verdict.title}. {verdict.text}",
            *(f"Note: {note}" for note in verdict.notes),
            f"Objective {plan.objective:z.10f}, by {plan.method} in {plan.seconds:.2f} s.",
        ),
    ]
    return "\n\n".join(filter(None, blocks))


def grid_text(grid: Grid) -> str:
    """Columns in line, with numbers to the right."""
    columns = []
    for column in grid:
        heading = column.heading if column.heading.isupper() else column.heading.lower()
        cells = [printable(cell) for cell in (heading, *column.cells)]
        widths = [_width(cell) for cell in cells]
        widest = max(widths)
        gaps = (" " * (widest - width) for width in widths)
        pairs = zip(cells, gaps, strict=True)
        columns.append([gap + cell if column.numeric else cell + gap for cell, gap in pairs])
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in zip(*columns, strict=True))


def _sentences(*paragraphs: str) -> str:
    # Left unwrapped, so that a terminal of any width folds them and grep finds them whole.
    return "\n".join(printable(text) for text in paragraphs if text)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    marks = (mark for mark in text if not unicodedata.combining(mark))
    return sum(2 if unicodedata.east_asian_width(mark) in "WF" else 1 for mark in marks)
