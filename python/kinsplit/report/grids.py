"""The figures as tables, which the terminal, the page, the workbook and the notebook lay out."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from kinsplit._util.text import id_text, sex_ratio
from kinsplit.io.columns import plain_name
from kinsplit.model.constraints import STAYS, Outcome
from kinsplit.model.solution import Solution
from kinsplit.population.locations import locations
from kinsplit.report.figures import GroupFigures, movers
from kinsplit.report.wording import kinship_text, percent, significant

KINSHIP = (kinship_text, "0.000000")
PERCENT = (percent, "0.00%")
_LOCAL_IDS = (
    "localid",
    "currentlocalid",
    "localidcurrent",
    "localidentifier",
    "localnumber",
    "localno",
)


@dataclass(frozen=True)
class Column:
    heading: str
    values: list[Any]
    cells: list[str]  # the values as text
    numeric: bool
    sheet_format: str  # how a spreadsheet shows the numbers


# A column whose every cell would be empty is left out.
Grid = list[Column]


def column(
    heading: str,
    values: Iterable[Any],
    number: Callable[[Any], str] | None = None,
    sheet_format: str = "General",
) -> Column:
    """Text, or numbers written by `number`. A user's column may hold text among its numbers."""
    known = [
        None if pd.api.types.is_scalar(value) and pd.isna(value) else value for value in values
    ]
    cells = [
        "" if value is None else number(value) if number and is_number(value) else str(value)
        for value in known
    ]
    return Column(heading, known, cells, number is not None, sheet_format)


def grid(*columns: Column) -> Grid:
    return [one for one in columns if any(one.cells)]


def animal_columns(animals: pd.DataFrame) -> list[Column]:
    """What a keeper tells animals by, from rows of `Population.animals` with `mean_kinship`."""
    sexes = animals["sex"]
    return [
        column("Name", animals.get("name", ())),
        column("Sex", sexes if (sexes != "U").any() else ()),
        column("Age", animals.get("age", ()), "{:.1f}".format, "0.0"),
        column("Location", animals.get("location", ())),
        column("Mean kinship", animals["mean_kinship"], *KINSHIP),
        column("Known ancestry", animals.get("known_ancestry", ()), _known_share, "0%"),
    ]


def local_id_column(animals: pd.DataFrame) -> Column:
    name = next((name for name in animals if plain_name(str(name)) in _LOCAL_IDS), None)
    return column("Local id", animals[name].map(id_text, na_action="ignore") if name else ())


def _known_share(share: float) -> str:
    """Never 100% for an ancestry with a gap in it."""
    return f"{share if share >= 1 else min(share, 0.99):.0%}"


def mover_grid(plan: Solution, most: int | None = None) -> Grid:
    animals = movers(plan, most)
    origins = [] if plan.problem.exchange is None else list(animals["origin"])
    relatives = animals["closest_relative"].fillna("none").astype(object)
    relatives[animals["closest_is_resident"].astype(bool)] += " (resident)"
    return grid(
        column("Id", animals.index),
        local_id_column(animals),
        column("From", origins),
        column("Moves to", animals["site"] if len(plan.sites) > 1 else ()),
        *(c for c in animal_columns(animals) if (c.heading, c.cells) != ("Location", origins)),
        column("Sire", animals.get("sire", ())),
        column("Dam", animals.get("dam", ())),
        column("Closest there", relatives.where(animals["closest_kinship"].notna())),
        column("Kinship", animals["closest_kinship"], "{:z.4f}".format, "0.0000"),
    )


def origin_grid(plan: Solution) -> Grid:
    """How many leave each location, the most first. It is empty where no mover has a location.

    An exchange has `exchange.route_grid` in its place.
    """
    problem = plan.problem
    animals = problem.population.animals.iloc[problem.source.base]
    sites, places = plan.destination[problem.source.base], locations(animals).to_numpy()
    moving = Counter(places[sites != STAYS])
    if not any(moving):
        return []
    names = sorted(moving, key=lambda name: (not name, -moving[name], name))
    leaving = [np.flatnonzero((places == name) & (sites != STAYS)) for name in names]
    sexes, held = animals["sex"].to_numpy(), Counter(places)
    by_site = [
        column(f"To {site.name}", (np.sum(sites[rows] == at) for rows in leaving), "{:,}".format)
        for at, site in enumerate(problem.sites)
    ]
    return grid(
        column("From", (name or "(no location)" for name in names)),
        column("Move", map(len, leaving), "{:,}".format),
        column("M.F.U", (sex_ratio(sexes[rows]) for rows in leaving if (sexes != "U").any()), str),
        *(by_site if len(by_site) > 1 else ()),
        column("Stay", (held[name] - moving[name] for name in names), "{:,}".format),
    )


def group_grid(groups: Sequence[GroupFigures]) -> Grid:
    sexed = not groups[0].sexes.startswith("0.0.")
    return grid(
        column("Group", (group.label for group in groups)),
        column("Animals", (len(group.members) for group in groups), "{:,}".format),
        column("M.F.U", (group.sexes for group in groups if sexed), str),
        column("Mean kinship", (group.mean_kinship for group in groups), *KINSHIP),
        column("Gene diversity", (group.gene_diversity for group in groups), *PERCENT),
        column("FGE", (group.founder_equivalents for group in groups), "{:,.2f}".format, "0.00"),
        column(
            "Inbreeding", (group.mean_inbreeding for group in groups), "{:z.4f}".format, "0.0000"
        ),
    )


def rule_grid(plan: Solution) -> Grid:
    outcomes = plan.outcomes
    return grid(
        column("Rule", (outcome.text for outcome in outcomes)),
        column("Kept", ("yes" if outcome.holds else "BROKEN" for outcome in outcomes)),
        column("Value", (outcome.value for outcome in outcomes), amount_text),
        column("Slack", map(_slack, outcomes), amount_text),
        column("How it is broken", (outcome.breach for outcome in outcomes)),
    )


def _slack(outcome: Outcome) -> float | None:
    """A rule that holds may be over its limit by rounding."""
    return max(outcome.slack, 0.0) if outcome.holds and outcome.slack else outcome.slack


def amount_text(value: float) -> str:
    if -1e-5 < value < 0:  # or a broken rule would show a slack of 0
        return significant(value)
    return f"{value:z,.6f}".rstrip("0").rstrip(".")


def is_number(value: object) -> bool:
    return pd.api.types.is_float(value) or pd.api.types.is_integer(value)
