"""Who could have bred in the years for which hardly any sire, or hardly any dam, is recorded.

The few that are recorded would otherwise be made the parents of everyone, which is a bottleneck
that never happened.
"""

from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.population.studbook.birth_order import BirthOrder
from kinsplit.population.studbook.parentage import Parentage

_FEWEST_GAPS = 10
_GAPS_FOR_EACH_RECORD = 4
_BREEDING_AGES = (5, 95)  # percentiles of the recorded parents' ages


@dataclass(frozen=True, eq=False)
class Lives:
    """By node: what the records say of it besides its parents."""

    born: Floats  # in years; NaN if unknown
    gone: Floats  # when it died or left; NaN if unknown, or if it has not
    sex: Mask  # by role (sire, dam) and node: it is known to be of that sex
    usable: Mask  # no fault stands in its ancestry


@dataclass(frozen=True, eq=False)
class Births:
    """How many young a parent is credited with in a period. Parent -1 is an unrelated founder."""

    parent: Ints
    period: Floats
    young: Floats

    def __add__(self, other: "Births") -> "Births":
        return Births(*map(np.append, vars(self).values(), vars(other).values()))


def thin_periods(recorded: Floats, missing: Floats, width: int) -> Floats:
    """Given the period of each birth with and without the parent, those with too few records."""
    periods = np.unique(missing)
    records, gaps = (
        np.searchsorted(births, periods + width, "right") - np.searchsorted(births, periods - width)
        for births in (np.sort(recorded), np.sort(missing))
    )
    return periods[(gaps >= _FEWEST_GAPS) & (gaps > _GAPS_FOR_EACH_RECORD * records)]


class Adults:
    """The animals that could be parents in one role."""

    def __init__(self, graph: Parentage, lives: Lives, order: BirthOrder, role: int) -> None:
        parents = np.stack([graph.sire, graph.dam])
        sound = lives.usable & graph.is_animal
        bred = sound & (parents >= 0)
        ages = (order.time - order.time[parents])[bred]
        could = lives.sex[role].copy()
        could[parents[role, bred[role]]] = True
        self._nodes = np.flatnonzero(could & sound & bool(len(ages)))
        self._born = order.time[self._nodes]
        self._gone = lives.gone[self._nodes] if order.in_years else np.nan
        self._ages = np.percentile(ages, _BREEDING_AGES) if len(ages) else np.zeros(2)
        self._length = float(order.in_years)  # of a period; a generation is born all at once

    def share(self, period: float, young: int, most: float) -> Births:
        """These young, shared equally among those of breeding age, with `most` for each.

        The parents of any that are left over cannot be in the studbook.
        """
        youngest, oldest = self._ages
        of_age = (period + self._length - self._born >= youngest) & (period - self._born <= oldest)
        nodes = self._nodes[of_age & ~np.less(self._gone, period)]
        left_over = young - most * len(nodes)
        shares = np.full(len(nodes), min(most, young / max(len(nodes), 1)))
        if left_over > 0:
            nodes, shares = np.append(nodes, -1), np.append(shares, left_over)
        return Births(nodes, np.full(len(nodes), period), shares)
