"""The report for a committee: one HTML page that needs no script and no network."""

from dataclasses import dataclass, field

from kinsplit.analysis.findings import SUBSTITUTES_EACH, Findings
from kinsplit.model.solution import Solution
from kinsplit.report import wording
from kinsplit.report.contents import Contents
from kinsplit.report.exchange import (
    change_grid,
    founder_change_grid,
    group_move_grid,
    idle_note,
    route_grid,
)
from kinsplit.report.figures import group_names, has_named_sites, is_full_split, members_by_site
from kinsplit.report.grids import column, group_grid, mover_grid, origin_grid, rule_grid
from kinsplit.report.heatmap import SHADES, heat_map
from kinsplit.report.markup import render
from kinsplit.report.repeat import rules_file, run_facts
from kinsplit.report.route_picture import route_picture

MOST_LISTED = 500  # animals; the workbook and the CSV file list them all
_MOST_FOUNDERS = 24
_MOST_MEMBERS = 20_000  # of all the groups together
_MOST_GROUPS = 8  # that get a card and a column of founders each, where there is no source


@dataclass
class _SubstituteRow:
    """One row of the table of substitutes."""

    id: str
    site: str
    choices: list[tuple[str, str, str]] = field(default_factory=list)  # id, facts and loss


@dataclass(frozen=True)
class _Move:
    """One line of a group's own list."""

    id: str
    facts: str
    other: str  # the group that it goes to, or comes from


def plan_page(plan: Solution, findings: Findings) -> str:
    contents = Contents(plan, findings)
    problem, founders = plan.problem, contents.founders
    members = members_by_site(plan)
    few_groups = len(members) <= _MOST_GROUPS
    founder_rows = founders.rows(_MOST_FOUNDERS) if founders and few_groups else []
    # Those who move in an exchange go their several ways, so their kinship says little.
    heat = heat_map(plan) if len(plan.ids) > 1 and problem.exchange is None else None
    return render(
        "page.html",
        plan=plan,
        contents=contents,
        population=problem.population,
        named_sites=has_named_sites(problem),
        site_names=group_names(problem),
        movers=mover_grid(plan, MOST_LISTED),
        origins=origin_grid(plan),
        groups=group_grid(contents.groups),
        rules=rule_grid(plan),
        heat=heat,
        few_groups=few_groups,
        full_split=is_full_split(plan),
        members=members,
        most_members=_MOST_MEMBERS // max(len(members), 1),
        routes=route_grid(plan),
        picture=route_picture(contents.by_group),
        changes=change_grid(plan, contents.by_group),
        moves=_moves_by_group(contents),
        idle_note=idle_note(contents.by_group),
        founder_changes=founder_change_grid(plan, founders),
        shades=SHADES,
        founder_rows=founder_rows,
        # The bars are scaled to the named founders, since the others together may dwarf them.
        founder_scale=max((shares.max() for _, shares in founder_rows[:_MOST_FOUNDERS]), default=1),
        substitute_rows=_substitute_rows(contents),
        ranks=range(SUBSTITUTES_EACH),
        facts=run_facts(plan),
        rules_file=rules_file(plan),
    )


def _moves_by_group(contents: Contents) -> dict[tuple[str, str], list[_Move]]:
    """By a group's name, and "sends" or "receives"."""
    cells = {one.heading: one.cells for one in group_move_grid(contents.plan, contents.by_group)}
    forms = {"Local id": "local id {}", "Name": "{}", "Sex": "{}", "Age": "{}\u00a0y"}
    known = [(form, cells[heading]) for heading, form in forms.items() if heading in cells]
    moves: dict[tuple[str, str], list[_Move]] = {}
    for row, animal in enumerate(cells.get("Id", ())):
        facts = ", ".join(form.format(values[row]) for form, values in known if values[row])
        key = cells["Group"][row], cells["Sends or receives"][row]
        moves.setdefault(key, []).append(_Move(animal, facts, cells["To or from"][row]))
    return moves


def _substitute_rows(contents: Contents) -> list[_SubstituteRow]:
    table = contents.substitutes.dropna(subset="substitute")
    problem = contents.plan.problem
    # In an exchange, a substitute is in the same group as the animal that it replaces.
    blank = [None] * len(table)
    facts = zip(
        column("", table["sex"].replace("U", None)).cells,
        column("", table["age"], "{:.1f}\u00a0y".format).cells,
        column("", blank if problem.exchange else table.get("location", blank)).cells,
        strict=True,
    )
    rows: dict[str, _SubstituteRow] = {}
    for swap, known in zip(table.to_dict("records"), facts, strict=True):
        site = swap["site"]
        if problem.exchange is not None:
            origin = problem.origin[problem.population.row_of[swap["id"]]]
            site = f"{problem.sites[origin].name} to {site}"
        row = rows.setdefault(swap["id"], _SubstituteRow(swap["id"], site))
        loss = wording.loss_text(contents.plan, swap["cost"])
        row.choices.append((swap["substitute"], ", ".join(filter(None, known)), loss))
    return list(rows.values())
