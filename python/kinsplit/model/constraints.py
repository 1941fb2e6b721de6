"""What a rule comes to for one population: the only form of it that solvers see."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask

STAYS = -1  # the destination of an animal that does not move; the others' is a site's position
NO_GROUP = -2  # the origin of an animal that is in no group; the others' is a group's position
KINSHIP_ROUNDING = 1e-11  # of K's largest entry: how far a kinship may overshoot its cap
LARGEST = 1e100  # of the amounts and weights, so that no sum or product of them overflows
_ALIKE = 16  # the factor within which the amounts that matter at a limit's two ends share a row


@dataclass(frozen=True, eq=False)
class LinearConstraint:
    """low <= the sum of `amounts` over those of `animals` that move to one of `sites` <= high.

    With `places`, an entry counts only where its animal's destination is that place, which may be
    STAYS. An animal may then have an entry for each of several places.
    """

    animals: Ints
    amounts: Floats
    sites: tuple[int, ...]
    low: float = -math.inf
    high: float = math.inf
    places: Ints | None = None

    def on_members(self, origin: Ints) -> Self:
        """The same limit on one site's members after the moves, whether they came or stayed."""
        (site,), kept = self.sites, origin[self.animals] != NO_GROUP
        places = np.where(origin[self.animals[kept]] == site, STAYS, site)
        return replace(self, animals=self.animals[kept], amounts=self.amounts[kept], places=places)

    def without_places(self) -> "LinearConstraint":
        """The same limit on those who move, where there is only one site."""
        if self.places is None:
            return self
        animals, before = np.unique(self.animals), math.fsum(self.amounts[self.places == STAYS])
        amounts = self.changes(animals, np.zeros_like(animals))
        return LinearConstraint(animals, amounts, (0,), self.low - before, self.high - before)

    def counted(self, destination: Ints) -> Mask:
        """By entry, whether it is in the sum."""
        if self.places is None:
            return np.isin(destination[self.animals], self.sites)
        return np.asarray(destination[self.animals] == self.places)

    def changes(self, animals: Ints, sites: Ints) -> Floats:
        """What moving each of these animals to its site adds to the sum."""
        if not len(self.animals):
            return np.zeros(len(animals))
        span = max(int(self.animals.max()), int(animals.max(initial=0))) + 1
        keys = self.animals if self.places is None else self.places * span + self.animals
        order = np.argsort(keys)

        def amount(wanted: Ints) -> Floats:
            at = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
            return np.where(keys[at] == wanted, self.amounts[at], 0.0)

        if self.places is None:
            return amount(animals) * np.isin(sites, self.sites)
        return amount(sites * span + animals) - amount(STAYS * span + animals)

    def ends(self, share: float = 1.0) -> tuple[float, float]:
        """`low` and `high`, widened by this share of their allowances for rounding."""
        below, above = self._allowances
        return self.low - share * below, self.high + share * above

    def holds(self, total: float) -> bool:
        low, high = self.ends()
        return low <= total <= high

    def total(self, destination: Ints) -> float:
        return math.fsum(self.amounts[self.counted(destination)])

    def required(self) -> Ints:
        """The animals without whose move the sum could not reach `low`, whoever else went."""
        most = self._extremes[1]
        spare = most - self.ends(2)[0] + 1e-15 * most
        needed = self.amounts > max(spare, 0)
        return self.animals[needed if self.places is None else needed & (self.places != STAYS)]

    def barred(self) -> tuple[Ints, Ints]:
        """The sites and animals of the moves that would break it whoever went with them."""
        barred = self._ruled_out.copy()
        if self.places is None:
            sites, animals = np.array(self.sites), self.animals[barred]
            return np.repeat(sites, len(animals)), np.tile(animals, len(sites))
        barred &= self.places != STAYS
        return self.places[barred], self.animals[barred]

    def rows(self) -> list[tuple[Floats, float, float]]:
        """The limit for solvers, as rows of amounts, low and high, given that `barred` is obeyed.

        Solvers add and subtract as they go, so no amount in a row may be so large that its rounding
        swamps an end's allowance. One that meets an end whoever goes with it is cut down.
        """
        # Half the allowance, so that what passes a solver's sum passes the plan's own check.
        (low, high), (least, most) = self.ends(0.5), self._extremes
        amounts, rows = np.where(self._ruled_out, 0.0, self.amounts), []
        if low > least:
            rows.append((np.minimum(amounts, _ample(self.low - least)), low, math.inf))
        if high < most:
            rows.append((np.maximum(amounts, -_ample(most - self.high)), -math.inf, high))
        if len(rows) == 2:
            narrower = min(np.abs(row[0]).max(initial=0) for row in rows)
            if np.abs(amounts).max(initial=0) <= _ALIKE * narrower:
                rows = [(amounts, low, high)]
        if (
            self.places is not None
            and (must_leave := self._ruled_out & (self.places == STAYS)).any()
        ):
            rows.append((must_leave.astype(np.float64), -math.inf, 0.0))
        return rows

    @cached_property
    def _ruled_out(self) -> Mask:
        """By entry, whether a sum that holds it breaks the limit whatever else it holds."""
        (low, high), (least, most) = self.ends(2), self._extremes
        too_much = (self.amounts > 0) & (self.amounts + least > high)
        return too_much | (self.amounts < 0) & (self.amounts + most < low)

    @cached_property
    def _extremes(self) -> tuple[float, float]:
        """The least and the most that the sum could be, with any number of animals."""
        amounts = self.amounts
        return math.fsum(amounts[amounts < 0].tolist()), math.fsum(amounts[amounts > 0].tolist())

    @cached_property
    def _allowances(self) -> tuple[float, float]:
        return self._allowance(self.low), self._allowance(self.high)

    def _allowance(self, end: float) -> float:
        """How far a sum may overshoot this end, so that 0.1 + 0.2 is within a budget of 0.3.

        Only the amounts that can be in a sum near the end count, so that one prohibitive price
        does not widen the limit for all.
        """
        if math.isinf(end):
            return 0.0
        amounts, (least, most) = self.amounts, self._extremes
        near = amounts[(amounts <= 2 * (abs(end) - least)) & (amounts >= -2 * (abs(end) + most))]
        scale = max(abs(end), float(np.abs(near).max(initial=0)))
        # Large sums still tell cents apart, for as long as floating point can.
        exact = scale < 2**50 and (near == np.round(near)).all()
        return min(1e-11 * scale, max(1e-4, 0 if exact else 1e-15 * scale))


@dataclass(frozen=True, eq=False)
class CompiledRule:
    text: str  # a clause in the user's terms, as "at least 6 females aged 6 to 30 move"
    sites: tuple[int, ...]
    constraints: tuple[LinearConstraint, ...] = ()
    pair_cap: float = math.inf  # on the kinship of any two who move to one of the sites
    residents: bool = False  # whether those who move are also kept from the sites' residents
    members: bool = False  # whether it covers a group's members after the moves, and not who move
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
    breach: str = ""  # in a scored plan that breaks the rule: which animals do, and by how much

    @property
    def in_full(self) -> str:
        return f"{self.text}, but {self.breach}" if self.breach else self.text


def head_count(
    animals: Ints, sites: tuple[int, ...], low: float = -math.inf, high: float = math.inf
) -> LinearConstraint:
    return LinearConstraint(animals, np.ones(len(animals)), sites, low, high)


def _ample(shortfall: float) -> float:
    """A round number that is well above a shortfall, and of the same order."""
    if shortfall >= LARGEST:
        return math.inf
    return (
        math.ceil(2 * shortfall)
        if shortfall > 0.1
        else 10.0 ** math.ceil(math.log10(2 * shortfall))
    )
