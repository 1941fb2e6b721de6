"""An exchange's moves by route and by group, for every output. A transfer has none of them."""

from dataclasses import dataclass, field

import numpy as np

from kinsplit._util.text import listing, sex_ratio
from kinsplit.analysis.findings import Founders
from kinsplit.analysis.routes import Route, routes_taken
from kinsplit.model.solution import Solution
from kinsplit.report.figures import GroupFigures, has_gene_diversity
from kinsplit.report.grids import (
    KINSHIP,
    PERCENT,
    Grid,
    amount_text,
    column,
    grid,
    local_id_column,
)
from kinsplit.report.wording import in_units

_MOST_IDS = 12  # in a cell
_MOST_FOUNDERS = 6  # in a cell


@dataclass
class GroupMoves:
    """What one group sends and receives, with its figures. A new group has no `before`."""

    name: str
    before: GroupFigures | None
    after: GroupFigures
    sends: list[Route] = field(default_factory=list)
    receives: list[Route] = field(default_factory=list)


def group_moves(plan: Solution, groups: list[GroupFigures]) -> list[GroupMoves]:
    """`groups` are those of `plan_groups`."""
    if plan.problem.exchange is None:
        return []
    before = {group.position: group for group in groups if not group.after}
    moves = [GroupMoves(g.name, before.get(g.position), g) for g in groups if g.after]
    for route in routes_taken(plan):
        moves[route.origin].sends.append(route)
        moves[route.destination].receives.append(route)
    return moves


def route_grid(plan: Solution) -> Grid:
    if plan.problem.exchange is None:
        return []
    population, names, routes = plan.problem.population, list(plan.sites), routes_taken(plan)
    sexes = population.animals["sex"].to_numpy()
    priced = any(route.cost for route in routes)
    return grid(
        column("From", (names[route.origin] for route in routes)),
        column("To", (names[route.destination] for route in routes)),
        column("Ids", (listing((population.ids[i] for i in r.movers), _MOST_IDS) for r in routes)),
        column("Moves", (len(route.movers) for route in routes), "{:,}".format),
        column("M.F.U", (sex_ratio(sexes[r.movers]) for r in routes if (sexes != "U").any()), str),
        column("Cost", (route.cost for route in routes if priced), amount_text),
    )


def change_grid(plan: Solution, groups: list[GroupMoves]) -> Grid:
    """A row for each group, with its figures before and after side by side."""
    if not groups:
        return []
    before = np.array([g.before.mean_kinship if g.before else np.nan for g in groups])
    after = np.array([group.after.mean_kinship for group in groups])
    measure, notation, digits = "MK", KINSHIP, 6
    if has_gene_diversity(plan):
        measure, notation, digits, before, after = "GD", PERCENT, 2, 1 - before, 1 - after
    sexed = (plan.problem.population.animals["sex"] != "U").any()

    def change(value: float) -> str:
        return f"{value:+.{digits}f}" if value else "0"

    def size(figures: GroupFigures | None) -> str:
        if figures is None:
            return "0"
        return f"{len(figures.members):,}" + f" ({figures.sexes})" * bool(sexed)

    return grid(
        column("Group", (group.name for group in groups)),
        column("Before" + " (M.F.U)" * bool(sexed), (size(group.before) for group in groups), str),
        column("Out", (sum(len(route.movers) for route in g.sends) for g in groups), str),
        column("In", (sum(len(route.movers) for route in g.receives) for g in groups), str),
        column("After" + " (M.F.U)" * bool(sexed), (size(group.after) for group in groups), str),
        column(f"{measure} before", before, *notation),
        column(f"{measure} after", after, *notation),
        column("Change", in_units(plan, after - before), change),
    )


def group_lines(plan: Solution, groups: list[GroupMoves]) -> list[str]:
    """A sentence for each group that takes part, and one for the rest."""
    ids, lines = plan.problem.population.ids, []

    def who(route: Route) -> str:
        return listing((ids[row] for row in route.movers), len(route.movers))

    for group in groups:
        if group.sends or group.receives:
            sends = "; ".join(f"{who(r)} to {groups[r.destination].name}" for r in group.sends)
            receives = "; ".join(f"{who(r)} from {groups[r.origin].name}" for r in group.receives)
            lines.append(f"{group.name} sends {sends or 'none'}. It receives {receives or 'none'}.")
    return list(filter(None, [*lines, idle_note(groups)]))


def idle_note(groups: list[GroupMoves]) -> str:
    idle = [group.name for group in groups if not group.sends and not group.receives]
    if len(idle) in (0, len(groups)):
        return ""
    return f"No animal leaves or joins {listing(idle, len(idle), 'or')}."


def group_move_grid(plan: Solution, groups: list[GroupMoves]) -> Grid:
    """Every move twice: under the group that sends the animal, and the one that receives it."""
    entries = [
        (group.name, verb, groups[other].name, row)
        for group in groups
        for verb, routes in (
            ("sends", [(route.destination, route) for route in group.sends]),
            ("receives", [(route.origin, route) for route in group.receives]),
        )
        for other, route in routes
        for row in route.movers
    ]
    if not entries:
        return []
    names, verbs, others, rows = zip(*entries, strict=True)
    animals = plan.problem.population.animals.iloc[list(rows)]
    return grid(
        column("Group", names),
        column("Sends or receives", verbs),
        column("Id", animals.index),
        column("To or from", others),
        local_id_column(animals),
        column("Name", animals.get("name", ())),
        column("Sex", animals["sex"].replace("U", None)),
        column("Age", animals.get("age", ()), "{:.1f}".format, "0.0"),
    )


def founder_change_grid(plan: Solution, founders: Founders | None) -> Grid:
    """A row for each group that gains or loses a founder."""
    if founders is None or plan.problem.exchange is None:
        return []
    every = zip(plan.sites, founders.counts[1:], founders.gained, founders.lost, strict=True)
    rows = [(name, after, gained, lost) for name, after, gained, lost in every if gained or lost]
    return grid(
        column("Group", (name for name, *_ in rows)),
        column("Founders before", (n - len(new) + len(lost) for _, n, new, lost in rows), str),
        column("Founders after", (after for _, after, _, _ in rows), str),
        column("Ids gained", (listing(gained, _MOST_FOUNDERS) for _, _, gained, _ in rows)),
        column("Ids lost", (listing(lost, _MOST_FOUNDERS) for *_, lost in rows)),
    )
