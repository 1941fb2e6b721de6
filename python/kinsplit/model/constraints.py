"""What a rule comes to for one population: the only form of it that solvers see."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask

STAYS = -1  # the destination of an animal that does not move; the others' is a site's position


@dataclass(frozen=True, eq=False)
class LinearConstraint:
    """low <= the sum of `amounts` over those of `animals` that move to one of `sites` <= high."""

    animals: Ints
    amounts: Floats
    sites: tuple[int, ...]
    low: float = -math.inf
    high: float = math.inf

    @property
    def rounding(self) -> float:
        """How far a sum may overshoot, so that 0.1 + 0.2 is within a budget of 0.3."""
        return 1e-11 * float(np.abs(self.amounts).max(initial=0))

    def total(self, destination: Ints) -> float:
        return math.fsum(self.amounts[np.isin(destination[self.animals], self.sites)])

    def required(self) -> Ints:
        """The animals without whom the sum could not reach `low`, whoever else went."""
        spare = self.amounts[self.amounts > 0].sum() - self.low + 2 * self.rounding
        return self.animals[self.amounts > max(spare, 0)]

    def barred(self) -> Ints:
        """The animals that would break the constraint whoever went with them."""
        if (self.amounts < 0).any():
            return self.animals[:0]
        return self.animals[self.amounts > self.high + self.rounding]


@dataclass(frozen=True, eq=False)
class CompiledRule:
    text: str  # a clause in the user's terms, as "at least 6 females aged 6 to 30 move"
    sites: tuple[int, ...]
    constraints: tuple[LinearConstraint, ...] = ()
    pair_cap: float = math.inf  # on the kinship of any two who move to one of the sites
    source_cap: float = math.inf  # on the source's mean kinship
    companions: Ints | None = None  # animals that a search must shift at once to keep the rule
    quantity: str | None = None  # what the one constraint adds up, where its slack means something
    undecided: Mapping[str, Mask] = field(default_factory=dict)  # who lacks a value, by column


@dataclass(frozen=True)
class Outcome:
    """How a plan stands with one compiled rule. Yes-or-no rules have no value or slack."""

    text: str
    holds: bool
    value: float | None = None
    slack: float | None = None


def head_count(
    animals: Ints, sites: tuple[int, ...], low: float = -math.inf, high: float = math.inf
) -> LinearConstraint:
    return LinearConstraint(animals, np.ones(len(animals)), sites, low, high)
