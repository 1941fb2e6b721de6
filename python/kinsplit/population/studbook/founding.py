"""Which of the animals with both parents left empty are founders."""

from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Mask
from kinsplit._util.text import count, listing
from kinsplit.errors import InputError
from kinsplit.population.studbook.birth_order import generation_interval
from kinsplit.population.studbook.dates import Dates
from kinsplit.population.studbook.parentage import Parentage
from kinsplit.population.studbook.wording import option

LIKELY_ADVICE = (
    "Unless the unknown parents came from outside the population, give "
    f"{option('unknown_parents', 'likely')}."
)
_FOUNDING_GENERATIONS = 2  # the longest that the founding may last once breeding has begun


@dataclass(frozen=True, eq=False)
class Founding:
    graph: Parentage  # in which those born after the user's date have unknown parents
    born: Floats  # by node, in years; NaN if unknown
    late: Mask  # without such a date: the founders born after `end`, if any bears on the living
    end: str | None = None
    doubted: tuple[str, ...] = ()  # those of `late` that bear on the living, youngest first
    notices: tuple[str, ...] = ()


def find_founding(
    birth: Dates, graph: Parentage, lineage: Mask, until: np.datetime64 | None
) -> Founding:
    """`lineage` marks the living and their ancestors, who alone are worth a notice."""
    others = (0, len(graph.names) - len(birth.first))
    born = np.pad(birth.in_years(), others, constant_values=np.nan)
    nobody = np.zeros(len(born), bool)

    def founders_after(day: np.datetime64) -> Mask:
        return graph.blank & np.pad(birth.first > day, others)

    if until is not None:
        if not birth.known.any():
            raise InputError("A founders-until date needs birth dates, and the studbook has none.")
        undated = graph.names[graph.blank & lineage & np.isnan(born)].tolist()
        notice = (
            f"{count(len(undated), 'animal has', 'animals have')} no parents and no birth date; "
            f"each counts as a founder: {listing(undated)}"
        )
        graph = graph.with_unknown_parents(founders_after(until))
        return Founding(graph, born, nobody, notices=(notice,) * bool(undated))

    bred = born[((graph.sire >= 0) | (graph.dam >= 0)) & ~np.isnan(born)]
    if not len(bred) or (interval := generation_interval(graph, born)) is None:
        return Founding(graph, born, nobody)
    year = _last_founding_year(born[graph.blank & ~np.isnan(born)], bred, interval)
    end = f"{year:04}-12-31"
    late = founders_after(np.datetime64(end))
    if not len(rows := np.flatnonzero(late & lineage)):
        return Founding(graph, born, nobody)
    rows = rows[np.argsort(-born[rows], kind="stable")]
    named = listing(f"{graph.names[row]} ({int(born[row])})" for row in rows.tolist())
    notice = (
        f"{count(len(rows), 'animal')} with no parents {'was' if len(rows) == 1 else 'were'} born "
        f"after the founding, which seems to have ended in {year}: {named}. Each counts as an "
        "unrelated founder, and so looks valuable. Write WILD as the parents of any that came from "
        f"outside the population. For the rest, give {option('unknown_parents', 'likely')} and the "
        f"last birth date of a founder, such as {option('founders_until', end)}"
    )
    long_after = bool(born[rows[0]] > year + 1 + interval)
    return Founding(graph, born, late, end, tuple(graph.names[rows]), (notice,) * long_after)


def _last_founding_year(blank: Floats, bred: Floats, interval: float) -> int:
    """The year up to which births with no parents most outnumber those with a recorded one."""
    years = np.arange(int(bred.min()), int(bred.min() + _FOUNDING_GENERATIONS * interval) + 1)
    blanks, others = (np.searchsorted(np.sort(born), years + 1) for born in (blank, bred))
    return int(years[np.argmax(blanks - others)])
