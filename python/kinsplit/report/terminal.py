"""A plan as plain text: `str(plan)`, and what `kinsplit select` prints."""

from kinsplit._util.text import printable, text_width
from kinsplit.model.solution import Solution
from kinsplit.report import wording
from kinsplit.report.exchange import change_grid, group_lines, group_moves, route_grid
from kinsplit.report.figures import is_full_split, members_by_site, plan_groups
from kinsplit.report.grids import Grid, group_grid, mover_grid, origin_grid, rule_grid


def plan_text(plan: Solution) -> str:
    population = plan.problem.population
    if population.kinship.has_changed():
        return _sentences(wording.stale_text(plan))
    source, verdict = wording.source_line(population), wording.verdict(plan)
    figures, movers = plan_groups(plan), mover_grid(plan)
    by_group = group_moves(plan, figures)
    groups = change_grid(plan, by_group) or group_grid(figures)
    members = members_by_site(plan) if is_full_split(plan) else {}
    blocks = [
        _sentences(wording.SIMULATED) if population.origin.simulated else "",
        _sentences(
            wording.recommendation(plan) + f" ({source})" * bool(source) + (":" if movers else ".")
        ),
        grid_text(movers),
        _sentences(wording.key(column.heading for column in movers), *wording.mover_notes(plan)),
        grid_text(route_grid(plan) or origin_grid(plan)),
        _sentences(*group_lines(plan, by_group)),
        _sentences(*(f"{name}: {', '.join(ids)}" for name, ids in members.items())),
        grid_text(groups),
        _sentences(
            wording.key(column.heading for column in groups),
            wording.exchange_outcome(plan),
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
        heading = _heading(column.heading)
        cells = [printable(cell) for cell in (heading, *column.cells)]
        widths = [text_width(cell) for cell in cells]
        widest = max(widths)
        gaps = (" " * (widest - width) for width in widths)
        pairs = zip(cells, gaps, strict=True)
        columns.append([gap + cell if column.numeric else cell + gap for cell, gap in pairs])
    return "\n".join(f"  {'  '.join(row)}".rstrip() for row in zip(*columns, strict=True))


def _heading(text: str) -> str:
    """In lower case, but for abbreviations."""
    if text.isupper():
        return text
    return " ".join(w if w in ("GD", "MK", "(M.F.U)") else w.lower() for w in text.split(" "))


def _sentences(*paragraphs: str) -> str:
    # Left unwrapped, so that a terminal of any width folds them and grep finds them whole.
    return "\n".join(printable(text) for text in paragraphs if text)
