"""A problem restated over classes of interchangeable animals. Every solver reads this form.

Twins that no rule tells apart are one class, and a plan says only how many of a class move. With
n those counts and B the kinship between classes (`between` on its diagonal), the kinships among
those who move add up to n'Bn + (own - between)'n.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit._util.run_control import Watch
from kinsplit.model.constraints import STAYS, Limit
from kinsplit.model.problem import Group, Problem


@dataclass(frozen=True, eq=False)
class GroupTerms:
    """A group before anyone moves, by kind of animal."""

    weight: float
    sign: int
    counts: Ints  # [kind]
    sums: Floats  # [kind, kind] of the kinships among its animals
    towards: Floats  # [kind, class]: one animal's summed kinship with them


@dataclass(frozen=True, eq=False)
class Rows:
    """low <= amounts @ (the counts that move to the row's sites) <= high."""

    amounts: sparse.csc_array  # [row, class]
    sites: Mask  # [row, site]
    low: Floats
    high: Floats


class Classes:
    """With `merge_twins` off, each animal that may move is a class. With `everyone`, class i is
    animal i whether it may move or not, so that the rows of K serve as they lie."""

    def __init__(self, problem: Problem, *, merge_twins: bool = True, everyone: bool = False):
        self.problem = problem
        allowed = problem.allowed()
        limits = [limit for requirement in problem.requirements for limit in requirement.limits]
        animals = np.arange(len(problem.population))
        movable = animals if everyone else np.flatnonzero(allowed.any(axis=0))
        label, between = animals, problem.kinship.diagonal
        if merge_twins and not everyone:
            label, between = problem.kinship.twins
            label = tell_apart(label * problem.kinds + problem.kind, limits)

        _, first, inverse = np.unique(label[movable], return_index=True, return_inverse=True)
        order = np.argsort(first)  # classes are numbered as their first animals come
        self.first: Ints = movable[first[order]]
        self.of: Ints = np.full(len(animals), -1)
        self.of[movable] = np.argsort(order)[inverse]
        self.size: Ints = np.bincount(self.of[movable], minlength=len(order))
        self.kind: Ints = problem.kind[self.first]
        self.own: Floats = problem.kinship.diagonal[self.first]
        self.between: Floats = np.where(self.size > 1, between[self.first], self.own)
        places = np.array(problem.sizes)[:, None]
        self.room: Ints = allowed[:, self.first] * np.minimum(self.size, places)  # [site, class]
        self.rows = self._rows(limits)

        # Half the allowance for rounding, so that what passes here passes the plan's own check.
        allowance = problem.kinship_rounding / 2
        self.pair_cap: Floats = np.full(len(problem.sites), math.inf)
        self.source_cap = math.inf
        self.companions: list[Ints] = []
        for requirement in problem.requirements:
            np.minimum.at(self.pair_cap, list(requirement.sites), requirement.pair_cap + allowance)
            self.source_cap = min(self.source_cap, requirement.source_cap + allowance)
            if requirement.companions is not None:
                self.companions.append(self.of[requirement.companions])
        self.companions = [
            group for group in self.companions if len(group) > 1 and group.min() >= 0
        ]

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def groups(self) -> list[GroupTerms]:
        """The sites, then the source."""
        return [self._terms(group) for group in self.problem.groups]

    def kinship(self, watch: Watch | None = None) -> Floats:
        """B, in full."""
        matrix = self.problem.kinship.block(self.first, self.first, watch)
        np.fill_diagonal(matrix, self.between)
        return matrix

    def destination(self, seats: Ints) -> Ints:
        """The answer that `seats` stands for: the class in each place of each site, in turn.

        Of a class, those who come first in the population move.
        """
        order = np.argsort(seats, kind="stable")
        ordered = seats[order]
        nth_of_class = np.arange(len(seats)) - np.searchsorted(ordered, ordered)
        by_class = np.argsort(self.of, kind="stable")
        destination = np.full(len(self.of), STAYS)
        animals = by_class[np.searchsorted(self.of[by_class], ordered) + nth_of_class]
        destination[animals] = np.repeat(np.arange(len(self.room)), self.problem.sizes)[order]
        return destination

    def seats(self, destination: Ints) -> Ints:
        return np.concatenate([self.of[destination == site] for site in range(len(self.room))])

    def _terms(self, group: Group) -> GroupTerms:
        problem = self.problem
        parts = [group.base[problem.kind[group.base] == kind] for kind in range(problem.kinds)]
        towards = np.array([problem.kinship.towards(part) for part in parts])
        sums = np.array([towards[:, part].sum(axis=1) for part in parts])
        counts = np.array([len(part) for part in parts])
        return GroupTerms(group.weight, group.sign, counts, sums, towards[:, self.first])

    def _rows(self, limits: list[Limit]) -> Rows:
        """The limits that can still bind, with whole ends where their amounts are whole."""
        columns, amounts, ends = [np.empty(0, np.intp)], [np.empty(0)], []
        covered: list[Mask] = []
        for limit in limits:
            sites = np.array(limit.sites)
            classes, first = np.unique(self.of[limit.animals], return_index=True)
            usable = classes >= 0
            usable[usable] = self.room[np.ix_(sites, classes[usable])].any(axis=0)
            classes, values = classes[usable], limit.amounts[first[usable]]
            low, high = limit.low - limit.rounding / 2, limit.high + limit.rounding / 2
            if (values == np.round(values)).all():
                low, high = np.ceil(low), np.floor(high)
            places = sum(self.problem.sizes[site] for site in sites)
            each = np.sort(np.repeat(values, np.minimum(self.size[classes], places)))
            least, most = each[each < 0][:places].sum(), each[each > 0][::-1][:places].sum()
            if low <= least and most <= high:
                continue
            # A limit that only its extreme can meet is an equation, which solvers make more of.
            if low <= high:
                low, high = high if high == least else low, low if low == most else high
            ends.append((low, high))
            columns.append(classes)
            amounts.append(values)
            covered.append(np.isin(np.arange(len(self.room)), sites))
        starts = np.cumsum([len(part) for part in columns])
        matrix = sparse.csr_array(
            (np.concatenate(amounts), np.concatenate(columns), starts), (len(ends), len(self))
        )
        low_ends, high_ends = np.reshape(ends, (-1, 2)).T
        return Rows(
            matrix.tocsc(), np.array(covered, bool).reshape(-1, len(self.room)), low_ends, high_ends
        )


def tell_apart(label: Ints, limits: list[Limit]) -> Ints:
    """Split the labels until the animals that share one have the same amount in every limit."""
    unused = int(label.max()) + 1
    for limit in limits:
        distinct, amount = np.unique(limit.amounts, return_inverse=True)
        pairs, fresh = np.unique(label[limit.animals] * len(distinct) + amount, return_inverse=True)
        label[limit.animals] = unused + fresh
        unused += len(pairs)
    return label
