"""A problem restated over classes of interchangeable animals. Every solver reads this form.

Animals with equal rows of K that no rule tells apart are one class, and a plan says only how many
of a class move. With n those counts and B the kinship between classes (`sib_kinship` on its
diagonal), the kinships among those who move add up to n'Bn + (self_kinship - sib_kinship)'n.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit._util.run_control import RunControl
from kinsplit.model.constraints import STAYS, LinearConstraint
from kinsplit.model.problem import GroupBase, Problem


@dataclass(frozen=True, eq=False)
class GroupSums:
    """A group before anyone moves, by sex class."""

    weight: float
    sign: int
    counts: Ints  # [sex class]
    sums: Floats  # [sex class, sex class] of the kinships among its animals
    kinship_sums: Floats  # [sex class, class]: one animal's summed kinship with them


@dataclass(frozen=True, eq=False)
class ConstraintRows:
    """low <= amounts @ (the counts that move to the row's sites) <= high."""

    amounts: sparse.csc_array  # [row, class]
    sites: Mask  # [row, site]
    low: Floats
    high: Floats


class ReducedProblem:
    """With `merge` off, each animal that may move is a class. With `everyone`, class i is
    animal i whether it may move or not, so that the rows of K serve as they lie."""

    def __init__(self, problem: Problem, *, merge: bool = True, everyone: bool = False):
        self.problem = problem
        allowed = problem.allowed()
        rules = [rule for rule in problem.compiled_rules if rule not in problem.size_rules]
        constraints = [constraint for compiled in rules for constraint in compiled.constraints]
        if len(problem.sites) == 1:
            constraints = [constraint.without_places() for constraint in constraints]
        self.final_sizes: Ints = problem.final_sizes.copy()
        for lifted in set(problem.size_rules).difference(problem.compiled_rules):
            self.final_sizes[list(lifted.sites)] = 0, len(problem.population)
        animals = np.arange(len(problem.population))
        movable = animals if everyone else np.flatnonzero(allowed.any(axis=0))
        label, sib_kinship = animals, problem.kinship.diagonal
        if merge and not everyone:
            label, sib_kinship = problem.kinship.interchangeable
            label = tell_apart(alike(problem, label), constraints)

        _, first, inverse = np.unique(label[movable], return_index=True, return_inverse=True)
        order = np.argsort(first)  # classes are numbered as their first animals come
        self.representative: Ints = movable[first[order]]
        self.class_of: Ints = np.full(len(animals), -1)
        self.class_of[movable] = np.argsort(order)[inverse]
        self.size: Ints = np.bincount(self.class_of[movable], minlength=len(order))
        self.sex_class: Ints = problem.sex_class[self.representative]
        self.origin: Ints = problem.origin[self.representative]
        self.self_kinship: Floats = problem.kinship.diagonal[self.representative]
        self.sib_kinship: Floats = np.where(
            self.size > 1, sib_kinship[self.representative], self.self_kinship
        )
        places = np.array(problem.sizes)[:, None]
        self.upper_bound: Ints = allowed[:, self.representative] * np.minimum(
            self.size, places
        )  # [site, class]
        self.rows = self._rows([one for one in constraints if one.places is None])
        # These are only in `move_rows`.
        self.placed = [one for one in constraints if one.places is not None]

        # Half the allowance for rounding, so that what passes here passes the plan's own check.
        allowance = problem.kinship_rounding / 2
        self.pair_cap: Floats = np.full(len(problem.sites), math.inf)
        self.source_cap = math.inf
        self.companions: list[Ints] = []
        for compiled in problem.compiled_rules:
            pair_cap, source_cap = (
                _within_reach(cap + allowance, problem.kinship.largest)
                for cap in (compiled.pair_cap, compiled.source_cap)
            )
            np.minimum.at(self.pair_cap, list(compiled.sites), pair_cap)
            self.source_cap = min(self.source_cap, source_cap)
            if compiled.companions is not None:
                self.companions.append(self.class_of[compiled.companions])
        self.companions = [
            group for group in self.companions if len(group) > 1 and group.min() >= 0
        ]

    def __len__(self) -> int:
        return len(self.representative)

    @cached_property
    def groups(self) -> list[GroupSums]:
        """The sites, then the source."""
        return [self._terms(group) for group in self.problem.groups]

    @cached_property
    def moves(self) -> tuple[Ints, Ints]:
        """The site and the class of each move that may be made, site by site."""
        site, class_index = np.nonzero(self.upper_bound)
        return site, class_index

    @cached_property
    def move_rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """The linear rules as A, low and high, where low <= A (the count of each move) <= high."""
        (site, class_index), rows = self.moves, self.rows
        blocks = [sparse.csr_array(rows.amounts[:, class_index].multiply(rows.sites[:, site]))]
        low, high = list(rows.low), list(rows.high)
        animals, nobody_moves = self.representative[class_index], self.problem.no_moves
        for constraint, (entries, *limits) in _with_rows(self.placed):
            row = replace(constraint, amounts=entries)
            amounts, ends = row.changes(animals, site), np.array(limits) - row.total(nobody_moves)
            if (amounts == np.round(amounts)).all():
                ends = np.array([np.ceil(ends[0]), np.floor(ends[1])])
            reach = self.problem.d * np.array([amounts.min(initial=0), amounts.max(initial=0)])
            if ends[0] > reach[0] or ends[1] < reach[1]:
                beyond = 2 * max(reach[1] - reach[0], 1)
                ends = np.where(np.isinf(ends), ends, np.clip(ends, -beyond, beyond))
                blocks.append(sparse.csr_array(amounts[None]))
                low.append(ends[0])
                high.append(ends[1])
        A = sparse.csr_array(sparse.vstack(blocks, format="csr", dtype=np.float64))
        A.eliminate_zeros()
        return A, np.array(low, np.float64), np.array(high, np.float64)

    def kinship(self, run_control: RunControl | None = None) -> Floats:
        """B, in full."""
        matrix = self.problem.kinship.block(self.representative, self.representative, run_control)
        np.fill_diagonal(matrix, self.sib_kinship)
        return matrix

    def destination(self, selection: Ints, sites: Ints | None = None) -> Ints:
        """The answer that `selection` stands for: the class in each place of each site, in turn.

        `sites` gives the site of each place, which a fixed transfer's sizes settle by themselves.
        Of a class, those who come first in the population move.
        """
        if sites is None:
            sites = np.repeat(np.arange(len(self.upper_bound)), self.problem.sizes)
        order = np.argsort(selection, kind="stable")
        ordered = selection[order]
        nth_of_class = np.arange(len(selection)) - np.searchsorted(ordered, ordered)
        by_class = np.argsort(self.class_of, kind="stable")
        destination = np.full(len(self.class_of), STAYS)
        animals = by_class[np.searchsorted(self.class_of[by_class], ordered) + nth_of_class]
        destination[animals] = sites[order]
        return destination

    def selection(self, destination: Ints) -> Ints:
        return np.concatenate(
            [self.class_of[destination == site] for site in range(len(self.upper_bound))]
        )

    def _terms(self, group: GroupBase) -> GroupSums:
        problem = self.problem
        parts = [
            group.base[problem.sex_class[group.base] == sex_class]
            for sex_class in range(problem.sex_classes)
        ]
        kinship_sums = np.array([problem.kinship.kinship_sums(part) for part in parts])
        sums = np.array([kinship_sums[:, part].sum(axis=1) for part in parts])
        counts = np.array([len(part) for part in parts])
        return GroupSums(
            group.weight, group.sign, counts, sums, kinship_sums[:, self.representative]
        )

    def _rows(self, constraints: list[LinearConstraint]) -> ConstraintRows:
        """The limits that can still bind, with whole ends where their amounts are whole."""
        columns, amounts, ends = [np.empty(0, np.intp)], [np.empty(0)], []
        covered: list[Mask] = []
        for constraint, (entries, low, high) in _with_rows(constraints):
            sites = np.array(constraint.sites)
            reduced, first = np.unique(self.class_of[constraint.animals], return_index=True)
            usable = reduced >= 0
            usable[usable] = self.upper_bound[np.ix_(sites, reduced[usable])].any(axis=0)
            reduced, values = reduced[usable], entries[first[usable]]
            if (values == np.round(values)).all():
                low, high = np.ceil(low), np.floor(high)
            places = min(sum(self.problem.sizes[site] for site in sites), self.problem.d)
            each = np.sort(np.repeat(values, np.minimum(self.size[reduced], places)))
            least, most = each[each < 0][:places].sum(), each[each > 0][::-1][:places].sum()
            if low <= least and most <= high:
                continue
            # An end that is far out of reach is brought nearer, since solvers scale and square it.
            beyond = 2 * max(most - least, 1)
            low, high = (
                end if math.isinf(end) else min(max(end, -beyond), beyond) for end in (low, high)
            )
            # A limit that only its extreme can meet is an equation, which solvers make more of.
            if low <= high:
                low, high = high if high == least else low, low if low == most else high
            ends.append((low, high))
            columns.append(reduced)
            amounts.append(values)
            covered.append(np.isin(np.arange(len(self.upper_bound)), sites))
        # Laid out by class at once, since SciPy's conversions would cost a small call dearly.
        row = np.repeat(np.arange(-1, len(ends)), [len(part) for part in columns])
        column = np.concatenate(columns)
        order = np.argsort(column, kind="stable")
        starts = np.searchsorted(column[order], np.arange(len(self) + 1))
        matrix = sparse.csc_array(
            (np.concatenate(amounts)[order], row[order], starts), (len(ends), len(self))
        )
        low_ends, high_ends = np.reshape(ends, (-1, 2)).T
        return ConstraintRows(
            matrix,
            np.array(covered, bool).reshape(-1, len(self.upper_bound)),
            low_ends,
            high_ends,
        )


def _with_rows(
    constraints: list[LinearConstraint],
) -> list[tuple[LinearConstraint, tuple[Floats, float, float]]]:
    return [(constraint, row) for constraint in constraints for row in constraint.rows()]


def _within_reach(cap: float, largest: float) -> float:
    """A cap that the same plans keep, and that overflows nothing: no kinship exceeds `largest`."""
    return math.inf if cap > 2 * largest else max(cap, -2 * largest or -1)


def alike(problem: Problem, label: Ints) -> Ints:
    """Split the labels by sex class, and by the group that an animal would leave."""
    label = label * problem.sex_classes + problem.sex_class
    if problem.exchange is None:
        return label
    return label * len(problem.groups) + np.maximum(problem.origin, -1) + 1


def tell_apart(label: Ints, constraints: list[LinearConstraint]) -> Ints:
    """Split the labels until the animals that share one have the same amount in every limit."""
    unused = int(label.max()) + 1
    for constraint in constraints:
        places = constraint.places
        for entries in [slice(None)] if places is None else places == np.unique(places)[:, None]:
            animals = constraint.animals[entries]
            distinct, amount = np.unique(constraint.amounts[entries], return_inverse=True)
            pairs, fresh = np.unique(label[animals] * len(distinct) + amount, return_inverse=True)
            label[animals] = unused + fresh
            unused += len(pairs)
    return label
