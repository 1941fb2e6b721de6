"""Who may go where, and what the choices add up to in each group."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Split, group_form, site_splits
from kinsplit.model.reduced_problem import ReducedProblem


@dataclass(frozen=True, eq=False)
class Expansion:
    """A group's mean kinship: constant + linear'y + z'Kz, where z = share * y sums to `total`."""

    share: Floats
    total: float
    linear: Floats
    constant: float


class Choices:
    """A site's y marks those who move there. The source's marks those who leave or, where more than
    half of a sex class might leave, those who stay: the bound loses less on the smaller part."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.reduced = ReducedProblem(problem, everyone=True)
        self.rows, self.sex_class = self.reduced.rows, problem.sex_class
        self._animals: Ints | slice = slice(None)
        self.sites = len(problem.sites)
        self.allowed: Mask = self.reduced.upper_bound > 0  # [site, animal]
        must_move = problem.must_move()
        self.forced: Mask = np.logical_or.reduce(must_move)
        self.allowed &= must_move | ~self.forced
        self.movable: Mask = np.logical_or.reduce(self.allowed)
        self.forced &= self.movable

        self.of_sex_class: Mask = problem.sex_class == np.arange(problem.sex_classes)[:, None]
        self.in_source = np.zeros(len(problem.population))
        self.in_source[problem.source.base] = 1
        self.counts_stayers = 2 * problem.d > (self.of_sex_class @ self.in_source).min()

    def restricted(self, animals: Ints) -> Self:
        """The same choices if only these animals could move, with arrays that hold only them."""
        other = copy.copy(self)
        other._animals = animals  # noqa: SLF001
        other.allowed, other.of_sex_class = self.allowed[:, animals], self.of_sex_class[:, animals]
        other.forced, other.movable = self.forced[animals], self.movable[animals]
        other.sex_class, other.in_source = self.sex_class[animals], self.in_source[animals]
        other.rows = replace(self.rows, amounts=self.rows.amounts[:, animals])
        return other

    @cached_property
    def site_splits(self) -> list[list[Ints]]:
        return [site_splits(self.reduced, site) for site in range(self.sites)]

    @cached_property
    def possible_counts(self) -> Mask:
        """By number from 0 to d: whether that many of the first sex class might move."""
        possible = np.ones(1, bool)
        for size, splits in zip(self.problem.sizes, self.site_splits, strict=True):
            at_site = np.zeros(size + 1)
            at_site[[moving[0] for moving in splits]] = 1
            possible = np.convolve(possible, at_site) > 0
        first = np.arange(len(possible))
        for moving, there in zip(
            (first, first[::-1]), self.reduced.groups[-1].counts, strict=False
        ):
            possible &= moving < there
        return possible

    @property
    def among(self) -> Ints:
        """The animals that some y can mark."""
        return self.problem.source.base if self.counts_stayers else np.flatnonzero(self.movable)

    @property
    def marked(self) -> list[int]:
        """How many animals each group's y marks."""
        d = self.problem.d
        return [
            *self.problem.sizes,
            len(self.problem.source.base) - d if self.counts_stayers else d,
        ]

    def by_group(self, moving: Floats) -> list[Floats]:
        """Each group's y, given each site's."""
        leaving = moving.sum(axis=0)
        return [*moving, self.in_source - leaving if self.counts_stayers else leaving]

    def expansions(self, split: Split) -> list[Expansion]:
        return [self.expansion(*pair) for pair in enumerate([*split, split.sum(axis=0)])]

    def expansion(self, group: int, moving: Ints) -> Expansion:
        """For `moving` animals of each sex class that join the site or leave the source."""
        terms = self.reduced.groups[group]
        form = group_form(self.reduced, group, moving)
        if group == self.sites and self.counts_stayers:
            return Expansion(form.share, 1.0, np.zeros(len(form.share)), 0.0)
        total = np.mean(moving / (terms.counts + terms.sign * moving))
        return Expansion(
            form.share[self._animals], float(total), form.linear[self._animals], form.constant
        )
