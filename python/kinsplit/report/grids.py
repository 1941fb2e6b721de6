"""The figures as tables of text, which the terminal, the page and the notebook lay out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from kinsplit.plan import Plan
from kinsplit.report.figures import GroupFigures, has_named_sites, movers
from kinsplit.report.wording import kinship_text, percent


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    numeric: bool = False


# A column whose every cell would be empty is left out.
Grid = list[Column]


def column(
    heading: str, values: Iterable[Any], number: Callable[[Any], str] | None = None
) -> Column:
    """Text, or numbers written by `number`. A user's column may hold text among its numbers."""
    cells = [
        "" if pd.isna(value) else number(value) if number and _is_number(value) else str(value)
        for value in values
    ]
    return Column(heading, cells, number is not None)


def grid(*columns: Column) -> Grid:
    return [one for one in columns if any(one.cells)]


def animal_columns(animals: pd.DataFrame) -> list[Column]:
    """What a keeper tells animals by, from rows of `Population.animals` with `mean_kinship`."""
    sexes = animals["sex"]
    return [
        column("Name", animals.get("name", ())),
        column("Sex", sexes if (sexes != "U").any() else ()),
        column("Age", animals.get("age", ()), "{:.1f}".format),
        column("Location", animals.get("location", ())),
        column("Mean kinship", animals["mean_kinship"], kinship_text),
        column("Known ancestry", animals.get("known_ancestry", ()), known_share),
    ]


def known_share(share: float) -> str:
    """Never 100% for an ancestry with a gap in it."""
    return f"{share if share >= 1 else min(share, 0.99):.0%}"


def mover_grid(plan: Plan, most: int | None = None) -> Grid:
    animals = movers(plan).iloc[:most]
    sites = animals["site"] if has_named_sites(plan._problem) else ()
    return grid(column("Id", animals.index), column("Moves to", sites), *animal_columns(animals))


def group_grid(groups: Sequence[GroupFigures]) -> Grid:
    sexed = not groups[0].sexes.startswith("0.0.")
    return grid(
        column("Group", (group.label for group in groups)),
        column("Animals", (len(group.members) for group in groups), "{:,}".format),
        Column("M.F.U", [group.sexes for group in groups if sexed], numeric=True),
        column("Mean kinship", (group.mean_kinship for group in groups), kinship_text),
        column("Gene diversity", (group.gene_diversity for group in groups), percent),
        column("FGE", (group.founder_equivalents for group in groups), "{:,.2f}".format),
        column("Inbreeding", (group.mean_inbreeding for group in groups), "{:z.4f}".format),
    )


def rule_grid(plan: Plan) -> Grid:
    outcomes = plan._outcomes
    return grid(
        column("Rule", (outcome.text for outcome in outcomes)),
        column("Kept", ("yes" if outcome.holds else "BROKEN" for outcome in outcomes)),
        column("Value", (outcome.value for outcome in outcomes), _amount),
        column("Slack", (outcome.slack for outcome in outcomes), _amount),
    )


def _amount(value: float) -> str:
    return f"{value:z,.6f}".rstrip("0").rstrip(".")


def _is_number(value: object) -> bool:
    return pd.api.types.is_float(value) or pd.api.types.is_integer(value)
