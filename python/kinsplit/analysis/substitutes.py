"""For each animal that moves, who could go in its place: one that stays in the group it leaves."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit._util.validation import whole_number
from kinsplit.model.constraints import STAYS, CompiledRule, LinearConstraint
from kinsplit.model.problem import Problem, weight_divisors
from kinsplit.model.solution import Solution

_COLUMNS = ["id", "site", "rank", "substitute", "cost", "site_cost", "source_cost", "note"]
_NOBODY_STAYS = "Nobody stays in the group that it leaves."
_ROWS_AT_ONCE = 16  # of K: enough to share the passes over a pedigree, and 23 MB at N = 180,000


def substitutes(plan: Solution, count: int, most: int | None = None) -> pd.DataFrame:
    """The `count` best single swaps that keep every rule, for the first `most` who move.

    The costs are rises in the objective and in the two groups' mean kinships. An animal that
    cannot be replaced has one row, with no substitute and a `note` of the rules that prevent it.
    """
    count = whole_number(count, "count", 1)
    problem, destination = plan.problem, plan.destination
    ids, swaps = problem.population.ids, _Swaps(problem, destination)
    movers = plan.indices[np.argsort(destination[plan.indices], kind="stable")][:most]
    rows: list[tuple[object, ...]] = []
    for mover, kinships in swaps.kinship_rows(movers):
        site, origin = destination[mover], problem.origin[mover]
        who = (ids[mover], problem.sites[site].name)
        if not len(problem.remaining(origin, destination)):
            rows.append((*who, None, None, math.nan, math.nan, math.nan, _NOBODY_STAYS))
            continue
        at_site = swaps.change(site, +1).rise(mover, kinships)
        at_source = swaps.change(origin, -1).rise(mover, kinships)
        cost = problem.groups[site].weight * at_site + problem.groups[origin].weight * at_source
        swap = _Swap(mover, site, kinships, plan.mk_source + at_source)
        usable = swaps.candidates(swap, problem.compiled_rules)
        rows += [
            (*who, rank, ids[j], cost[j], at_site[j], at_source[j], "")
            for rank, j in enumerate(_cheapest(cost, np.flatnonzero(usable), count), 1)
        ]
        if not usable.any():
            rows.append((*who, None, None, math.nan, math.nan, math.nan, swaps.obstacle(swap)))
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"rank": "Int64"})


def _cheapest(cost: Floats, rows: Ints, count: int) -> Ints:
    """Equal costs keep the population's order."""
    if len(rows) > count:
        rows = rows[cost[rows] <= np.partition(cost[rows], count - 1)[count - 1]]
    return rows[np.argsort(cost[rows], kind="stable")[:count]]


@dataclass(frozen=True, eq=False)
class _Swap:
    """One mover stays after all. The arrays have an entry for each animal that might go instead."""

    mover: int
    site: int
    kinships: Floats
    source_kinship: Floats


class _GroupChange:
    """How one group's w'Kw answers to a swap. A swap across the sexes changes all its weights."""

    def __init__(self, problem: Problem, members: Ints, sign: int) -> None:
        self._sex_class, self._diagonal, self._sign = (
            problem.sex_class,
            problem.kinship.diagonal,
            sign,
        )
        parts = [
            members[problem.sex_class[members] == sex_class]
            for sex_class in range(problem.sex_classes)
        ]
        self._counts = np.array([len(part) for part in parts])
        self._kinship_sums = np.array([problem.kinship.kinship_sums(part) for part in parts])
        self._sums = np.array([self._kinship_sums[:, part].sum(axis=1) for part in parts])
        self._entering: dict[int, tuple[Floats, Floats]] = {}

    def rise(self, mover: int, kinships: Floats) -> Floats:
        """By substitute, the rise in mean kinship. `kinships` is the mover's row of K."""
        sex_class = self._sex_class[mover]
        weights = self._weights_after(sex_class)
        if sex_class not in self._entering:
            self._entering[sex_class] = self._substitute_terms(weights, sex_class)
        substitute_part, pair_factor = self._entering[sex_class]
        own = weights[:, sex_class]
        mover_part = own * (
            own * self._diagonal[mover] - 2 * self._sign * (weights @ self._kinship_sums[:, mover])
        )
        rise: Floats = substitute_part + mover_part[self._sex_class] - pair_factor * kinships
        return rise

    def _weights_after(self, mover_sex: int) -> Floats:
        """By the substitute's sex class, the weight of one animal of each sex class."""
        one = np.eye(len(self._counts), dtype=np.intp)
        return np.array(
            [1 / weight_divisors(self._counts + self._sign * (k - one[mover_sex])) for k in one]
        )

    def _substitute_terms(self, weights: Floats, mover_sex: int) -> tuple[Floats, Floats]:
        before = 1 / weight_divisors(self._counts)
        reweighted = ((weights @ self._sums) * weights).sum(axis=1) - before @ self._sums @ before
        own = weights.diagonal()[self._sex_class]
        kinship_sums = (weights[self._sex_class].T * self._kinship_sums).sum(axis=0)
        part = reweighted[self._sex_class] + own * (
            own * self._diagonal + 2 * self._sign * kinship_sums
        )
        return part, 2 * own * weights[self._sex_class, mover_sex]


class _Swaps:
    def __init__(self, problem: Problem, destination: Ints) -> None:
        self._problem, self._destination = problem, destination
        self._members = problem.members(destination)
        self._changes: dict[tuple[int, int], _GroupChange] = {}
        self._activities = {
            compiled: [_Activity(constraint, destination) for constraint in compiled.constraints]
            for compiled in problem.compiled_rules
        }

    def change(self, group: int, sign: int) -> _GroupChange:
        """For a group that the mover joins (+1), or leaves (-1)."""
        if (group, sign) not in self._changes:
            self._changes[group, sign] = _GroupChange(self._problem, self._members[group], sign)
        return self._changes[group, sign]

    def kinship_rows(self, animals: Ints) -> Iterator[tuple[int, Floats]]:
        everyone = np.arange(len(self._destination))
        for start in range(0, len(animals), _ROWS_AT_ONCE):
            some = animals[start : start + _ROWS_AT_ONCE]
            yield from zip(some.tolist(), self._problem.kinship.block(some, everyone), strict=True)

    def candidates(self, swap: _Swap, compiled_rules: tuple[CompiledRule, ...]) -> Mask:
        origin = self._problem.origin
        usable: Mask = (self._destination == STAYS) & (origin == origin[swap.mover])
        rounding = self._problem.kinship_rounding
        for compiled in compiled_rules:
            for activity in self._activities[compiled]:
                activity.narrow(usable, swap)
            if math.isfinite(compiled.source_cap):
                usable &= swap.source_kinship <= compiled.source_cap + rounding
            if math.isfinite(compiled.pair_cap):
                for site in compiled.sites:
                    self._keep_pairs_apart(usable, swap, site, compiled.pair_cap + rounding)
        return usable

    def obstacle(self, swap: _Swap) -> str:
        """Why nobody can stand in: rules that leave no candidate, none of which can be spared."""
        needed = self._problem.compiled_rules
        for compiled in reversed(needed):
            rest = tuple(other for other in needed if other is not compiled)
            if not self.candidates(swap, rest).any():
                needed = rest
        rules = "this rule" if len(needed) == 1 else "these rules together"
        return f"No substitute keeps {rules}: {'; '.join(rule.text for rule in needed)}."

    def _keep_pairs_apart(self, usable: Mask, swap: _Swap, site: int, cap: float) -> None:
        relatives, close_pairs = self._crowding[site, cap]
        if site == swap.site:
            close_pairs -= relatives[swap.mover]
            usable &= relatives == (swap.kinships > cap)
        if close_pairs:  # only a group given to `evaluate` starts with any
            usable[:] = False

    @cached_property
    def _crowding(self) -> dict[tuple[int, float], tuple[Ints, int]]:
        """By site and cap: each animal's close relatives that move there, and the close pairs."""
        caps = {
            (site, compiled.pair_cap + self._problem.kinship_rounding)
            for compiled in self._problem.compiled_rules
            if math.isfinite(compiled.pair_cap)
            for site in compiled.sites
        }
        crowding = {}
        for site, cap in caps:
            movers = np.flatnonzero(self._destination == site)
            relatives = np.zeros(len(self._destination), np.intp)
            for mover, kinships in self.kinship_rows(movers):
                relatives += kinships > cap
                relatives[mover] -= kinships[mover] > cap
            crowding[site, cap] = relatives, int(relatives[movers].sum()) // 2
        return crowding


class _Activity:
    """Where the plan stands with one limit."""

    def __init__(self, constraint: LinearConstraint, destination: Ints) -> None:
        self._constraint = constraint
        self._low, self._high = constraint.ends()
        counted = constraint.counted(destination)
        self._share = dict(
            zip(constraint.animals[counted], constraint.amounts[counted], strict=True)
        )

    def narrow(self, usable: Mask, swap: _Swap) -> None:
        """Strike out the substitutes that would break the limit."""
        if self._constraint.places is not None:
            animals = np.append(np.flatnonzero(usable), swap.mover)
            changes = self._constraint.changes(animals, np.full(len(animals), swap.site))
            totals = math.fsum([*self._share.values(), -changes[-1]]) + changes[:-1]
            usable[animals[:-1]] = (totals >= self._low) & (totals <= self._high)
            return
        animals = self._constraint.animals
        rest = math.fsum(amount for animal, amount in self._share.items() if animal != swap.mover)
        totals = rest + self._constraint.amounts * (swap.site in self._constraint.sites)
        kept = usable[animals] & (totals >= self._low) & (totals <= self._high)
        if not self._low <= rest <= self._high:
            usable[:] = False  # the animals outside the limit add nothing
        usable[animals] = kept
