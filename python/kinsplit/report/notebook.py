"""A plan and a population as a notebook shows them."""

from kinsplit._util.text import count, listing
from kinsplit.model.solution import Solution
from kinsplit.population.data import PopulationData
from kinsplit.report import wording
from kinsplit.report.exchange import change_grid, group_lines, group_moves, route_grid
from kinsplit.report.figures import is_full_split, members_by_site, plan_groups, population_figures
from kinsplit.report.grids import (
    animal_columns,
    column,
    grid,
    group_grid,
    mover_grid,
    origin_grid,
    rule_grid,
)
from kinsplit.report.markup import render

_MOST_MOVERS = 60
_MOST_ANIMALS = 10
_MOST_MEMBERS = 2000  # of each group


def plan_html(plan: Solution) -> str:
    population = plan.problem.population
    if population.kinship.has_changed():
        lead = wording.stale_text(plan)
        return render(
            "notebook.html", population=population, title="Plan", lead=lead, grids=[], notes=[]
        )
    verdict, hidden = wording.verdict(plan), len(plan.ids) - _MOST_MOVERS
    notes = [f"{hidden:,} more move: to_frame() lists them all."] * (hidden > 0)
    figures = plan_groups(plan)
    by_group, members = group_moves(plan, figures), members_by_site(plan)
    groups = change_grid(plan, by_group) or group_grid(figures)
    notes += group_lines(plan, by_group)
    if is_full_split(plan):
        notes += [f"{name}: {listing(ids, _MOST_MEMBERS)}" for name, ids in members.items()]
    if by_group:
        notes += [wording.key(one.heading for one in groups), wording.exchange_outcome(plan)]
    notes += [wording.head_counts(plan), *wording.mover_notes(plan), *wording.group_notes(plan)]
    return render(
        "notebook.html",
        population=population,
        title=wording.recommendation(plan),
        lead=" ".join([f"{verdict.title}.", verdict.text, *wording.changes(plan), *verdict.notes]),
        grids=[
            groups,
            route_grid(plan),
            rule_grid(plan),
            mover_grid(plan, _MOST_MOVERS),
            origin_grid(plan),
        ],
        notes=list(filter(None, notes)),
    )


def population_html(population: PopulationData) -> str:
    figures, hidden = population_figures(population), len(population) - _MOST_ANIMALS
    first = population.animals.iloc[:_MOST_ANIMALS].assign(mean_kinship=population.mean_kinship)
    notes = [f"{hidden:,} more are in .animals."] * (hidden > 0)
    return render(
        "notebook.html",
        population=population,
        title=f"Population of {count(len(population), 'animal')}",
        lead="",
        grids=[group_grid([figures]), grid(column("Id", first.index), *animal_columns(first))],
        notes=notes + [wording.CENTRED] * (figures.gene_diversity is None),
    )
