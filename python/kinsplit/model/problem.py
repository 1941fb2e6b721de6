"""One question put to the solvers: a population, its sites and its rules.

The objective is defined here. An answer is a `destination` array: for each animal, the position of
the site that it moves to, or STAYS.
"""

import copy
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit._util.text import listing
from kinsplit._util.validation import number, whole_number
from kinsplit.errors import InputError
from kinsplit.model.constraints import (
    KINSHIP_ROUNDING,
    LARGEST,
    STAYS,
    CompiledRule,
    Outcome,
    head_count,
)
from kinsplit.model.rules import (
    Rule,
    Scope,
    Site,
    compile_rule,
    rule_tuple,
    site_with_ids,
    with_ids,
)
from kinsplit.population.data import PopulationData

Demand = int | Site | Sequence[Site]

DEFAULT_SITE = "transfer"


@dataclass(frozen=True, eq=False)
class GroupBase:
    """A site or the source. Those who move join a site's `base`, and leave the source's."""

    base: Ints
    weight: float
    sign: int


def weight_divisors(counts: Ints) -> Floats:
    """By sex class, one over an animal's weight in a group that has these head counts.

    Each class that is present has an equal part of the weight, and shares it among its members.
    """
    return np.where(counts > 0, np.count_nonzero(counts) * counts, math.inf)


class Problem:
    """Minimise the weighted sum of the groups' mean kinships, under the rules."""

    def __init__(
        self,
        population: PopulationData,
        d: Demand,
        rules: Iterable[Rule] | None = None,
        weighting: str = "equal",
        source_weight: float = 1.0,
        *,
        chosen: Ints | None = None,
    ) -> None:
        """`chosen` are the animals that move, where that is settled already."""
        if weighting not in ("equal", "sex"):
            raise InputError(f"weighting must be 'equal' or 'sex', not {weighting!r}.")
        self.population = population
        self.kinship = population.kinship
        self.sites = tuple(site_with_ids(site, population) for site in _sites(d, len(population)))
        self.sizes = tuple(site.size for site in self.sites)
        self.rules = tuple(with_ids(rule, population) for rule in rule_tuple(rules))
        self.weighting = weighting
        self.source_weight = number(source_weight, "source_weight", 0, LARGEST)
        self.groups = self._groups()  # the sites, then the source
        self.source = self.groups[-1]

        # A group's mean kinship weighs its sex classes equally: one class for all, or one a sex.
        self.sex_classes = 2 if weighting == "sex" else 1
        self.sex_class = self._sexes() if weighting == "sex" else np.zeros(len(population), np.intp)

        residents = {position: group.base for position, group in enumerate(self.groups[:-1])}
        everywhere = Scope(population, tuple(residents), None, residents)
        compiled_rules = [compile_rule(rule, everywhere) for rule in self.rules]
        for position, site in enumerate(self.sites):
            there = Scope(population, (position,), site.name, residents)
            compiled_rules += [compile_rule(rule, there) for rule in site.rules]
        self.both_sexes = (self._both_sexes(everywhere.sites),) if weighting == "sex" else ()
        compiled_rules += self.both_sexes
        self.compiled_rules = tuple(compiled_rules)
        self._check_values_are_known(chosen)

    @property
    def d(self) -> int:
        return sum(self.sizes)

    @property
    def scale(self) -> float:
        """The most that the objective can be, in magnitude."""
        return self.kinship.largest * sum(group.weight for group in self.groups)

    @property
    def tolerance(self) -> float:
        """Plans whose objectives are closer than this count as equally good."""
        return 1e-10 * min(1.0, self.scale)

    @property
    def least_gain(self) -> float:
        """A search takes no smaller step: equal plans differ by about this much in rounding."""
        return 1e-13 * self.scale

    @property
    def kinship_rounding(self) -> float:
        """How far a kinship may overshoot its cap."""
        return KINSHIP_ROUNDING * self.kinship.largest

    def under(self, compiled_rules: Iterable[CompiledRule]) -> Self:
        """The same problem with other rules."""
        other = copy.copy(self)
        other.compiled_rules = tuple(compiled_rules)
        return other

    def allowed(self) -> Mask:
        """By site and animal: whether it is in the source and no single constraint bars it."""
        allowed = np.zeros((len(self.sites), len(self.population)), bool)
        allowed[:, self.source.base] = True
        for compiled in self.compiled_rules:
            for constraint in compiled.constraints:
                allowed[np.ix_(np.array(constraint.sites), constraint.barred())] = False
        return allowed

    def must_move(self) -> Mask:
        """By site and animal: whether it has to move, and that site is one that it could take."""
        required = np.zeros(len(self.population), bool)
        open_to = np.ones((len(self.sites), len(self.population)), bool)
        for compiled in self.compiled_rules:
            for constraint in compiled.constraints:
                if len(animals := constraint.required()):
                    required[animals] = True
                    elsewhere = np.setdiff1d(np.arange(len(self.sites)), constraint.sites)
                    open_to[np.ix_(elsewhere, animals)] = False
        return open_to & required

    def members(self, destination: Ints) -> list[Ints]:
        """Each group's animals once the move is made."""
        at_sites = [
            np.concatenate([group.base, np.flatnonzero(destination == position)])
            for position, group in enumerate(self.groups[:-1])
        ]
        return [*at_sites, self.source.base[destination[self.source.base] == STAYS]]

    def mean_kinship(self, members: Ints) -> float:
        """w'Kw, with the weights of `weight_divisors`. NaN for an empty group."""
        parts = [members[self.sex_class[members] == sex] for sex in range(self.sex_classes)]
        parts = [part for part in parts if len(part)]
        divisors = weight_divisors(np.array([len(part) for part in parts])).tolist()
        total = 0.0
        for part, divisor in zip(parts, divisors, strict=True):
            sums = self.kinship.kinship_sums(part)
            others = zip(parts, divisors, strict=True)
            total += sum(float(sums[other].sum()) / (divisor * its) for other, its in others)
        return total if parts else math.nan

    def mean_kinships(self, destination: Ints) -> Floats:
        return np.array([self.mean_kinship(members) for members in self.members(destination)])

    def objective(self, mean_kinships: Floats) -> float:
        return math.fsum(g.weight * mk for g, mk in zip(self.groups, mean_kinships, strict=True))

    def outcomes(self, destination: Ints) -> list[Outcome]:
        """How an answer stands with each rule, worked out apart from every solver."""
        return [self._outcome(compiled, destination) for compiled in self.compiled_rules]

    def _outcome(self, compiled: CompiledRule, destination: Ints) -> Outcome:
        if math.isfinite(cap := compiled.source_cap):
            value = self.mean_kinship(self.members(destination)[-1])
        elif math.isfinite(cap := compiled.pair_cap):
            value = max(
                float(self.pairs_at(site, destination, residents=compiled.residents)[2].max())
                for site in compiled.sites
            )
            if math.isinf(value):
                return Outcome(compiled.text, True)
        else:
            holds, value, slack = True, 0.0, 0.0
            for constraint in compiled.constraints:
                value = constraint.total(destination)
                slack = min(value - constraint.low, constraint.high - value)
                holds &= constraint.holds(value)
            measured = (value, slack) if compiled.quantity else ()
            return Outcome(compiled.text, holds, *measured)
        return Outcome(compiled.text, value <= cap + self.kinship_rounding, value, cap - value)

    def pairs_at(
        self, site: int, destination: Ints, *, residents: bool
    ) -> tuple[Ints, Ints, Floats]:
        """Those who move to a site, those whom they meet there, and the kinship of each such pair.

        Each pair comes once, and the other entries are minus infinity.
        """
        movers = np.flatnonzero(destination == site)
        others = np.concatenate([movers, self.groups[site].base]) if residents else movers
        kinships = self.kinship.block(movers, others)
        kinships[np.tril_indices(len(movers))] = -math.inf
        return movers, others, kinships

    def _groups(self) -> tuple[GroupBase, ...]:
        in_source = np.ones(len(self.population), bool)
        groups = []
        for site in self.sites:
            residents = self.population.rows(site.residents, f"Site {site.name!r}")
            if not in_source[residents].all():
                twice = [self.population.ids[row] for row in residents[~in_source[residents]]]
                raise InputError(f"More than one site has {listing(twice)} among its residents.")
            in_source[residents] = False
            groups.append(GroupBase(residents, site.weight, +1))
        source = np.flatnonzero(in_source)
        if self.d >= len(source):
            raise InputError(
                f"The sites take {self.d:,} animals, but the source has {len(source):,}, "
                "and at least one must stay."
            )
        return (*groups, GroupBase(source, self.source_weight, -1))

    def _sexes(self) -> Ints:
        sex = self.population.animals["sex"].to_numpy()
        unknown = [self.population.ids[row] for row in np.flatnonzero((sex != "M") & (sex != "F"))]
        if unknown:
            raise InputError(
                f"Sex weighting needs every animal's sex, and that of {listing(unknown)} is "
                "unknown. Record it, leave those animals out (exclude=, or --exclude), or use "
                "equal weighting."
            )
        return np.asarray(sex == "F", np.intp)

    def _both_sexes(self, sites: tuple[int, ...]) -> CompiledRule:
        constraints = []
        for sex_class in range(self.sex_classes):
            movers = self.source.base[self.sex_class[self.source.base] == sex_class]
            constraints.append(head_count(movers, sites, high=len(movers) - 1))
            constraints += [
                head_count(movers, (site,), low=1)
                for site in sites
                if sex_class not in self.sex_class[self.groups[site].base]
            ]
        text = "every group has a male and a female, as sex weighting needs"
        return CompiledRule(text, sites, tuple(constraints))

    def _check_values_are_known(self, chosen: Ints | None) -> None:
        """A missing value matters only for an animal that could move under the rule."""
        needing = [compiled for compiled in self.compiled_rules if compiled.undecided]
        allowed = self.allowed() if needing else np.empty(0, bool)
        for compiled in needing:
            movable = (
                allowed[list(compiled.sites)].any(axis=0)
                if chosen is None
                else np.isin(np.arange(len(self.population)), chosen)
            )
            for column, undecided in compiled.undecided.items():
                if len(rows := np.flatnonzero(undecided & movable)):
                    names = listing(self.population.ids[row] for row in rows)
                    raise InputError(
                        f'The rule "{compiled.text}" needs the {column} of {names}, which is '
                        "missing. Fill it in, or keep them from moving (Stay, or --stay)."
                    )


def _sites(d: object, animals: int) -> tuple[Site, ...]:
    if isinstance(d, Site):
        return (d,)
    if isinstance(d, list | tuple):
        if not d or not all(isinstance(site, Site) for site in d):
            raise InputError(f"d must be a whole number, a Site or a list of Sites, not {d!r}.")
        if twice := [name for name, count in Counter(site.name for site in d).items() if count > 1]:
            raise InputError(f"More than one site is named {listing(twice)}.")
        return tuple(d)
    try:
        return (Site(DEFAULT_SITE, whole_number(d, "d", 1, animals - 1)),)
    except InputError:
        raise InputError(
            f"d must be a whole number from 1 to {animals - 1:,}, one less than the number of "
            f"animals, not {d!r}."
        ) from None
