"""A plan and a population as a notebook shows them."""

from kinsplit._util.text import count
from kinsplit.model.solution import Solution
from kinsplit.population.data import PopulationData
from kinsplit.report import wording
from kinsplit.report.figures import plan_groups, population_figures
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


def plan_html(plan: Solution) -> str:
    population = plan.problem.population
    if population.kinship.has_changed():
        lead = wording.stale_text(plan)
        return render(
            "notebook.html", population=population, title="Plan", lead=lead, grids=[], notes=[]
        )
    verdict, hidden = wording.verdict(plan), len(plan.ids) - _MOST_MOVERS
    notes = [f"{hidden:,} more move: to_frame() lists them all."] * (hidden > 0)
    notes += [wording.head_counts(plan), *wording.mover_notes(plan), *wording.group_notes(plan)]
    return render(
        "notebook.html",
        population=population,
        title=wording.recommendation(plan),
        lead=" ".join([f"{verdict.title}.", verdict.text, *wording.changes(plan), *verdict.notes]),
        grids=[
            group_grid(plan_groups(plan)),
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
