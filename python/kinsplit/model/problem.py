"""One question put to the solvers: a population, its sites and its rules.

The objective is defined here. An answer is a `destination` array: for each animal, the position of
the site that it moves to, or STAYS.

Every question is an exchange: animals leave their groups along open routes, and each group must end
within a range of sizes. In a transfer, all routes start at the source. In an `Exchange`, each group
is a site whose residents may leave, and the source is empty.
"""

import copy
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit._util.text import listing
from kinsplit._util.validation import number, whole_number
from kinsplit.errors import InputError
from kinsplit.model.constraints import (
    KINSHIP_ROUNDING,
    LARGEST,
    NO_GROUP,
    STAYS,
    CompiledRule,
    LinearConstraint,
    Outcome,
    head_count,
)
from kinsplit.model.exchange import (
    NO_SOURCE,
    Exchange,
    exchange_with_ids,
    final_sizes,
    groups_of,
    move_limit,
    route_costs,
    route_rules,
    size_rules,
)
from kinsplit.model.group_rules import compile_for_group
from kinsplit.model.rules import (
    MaxSourceKinship,
    Rule,
    Scope,
    Site,
    Size,
    checked_size,
    compile_rule,
    rule_tuple,
    site_with_ids,
    size_ends,
    with_ids,
)
from kinsplit.population.data import PopulationData

Demand = Size | Site | Sequence[Site] | Exchange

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
    """Minimise the weighted sum of the groups' mean kinships, under the rules.

    Attributes:
        exchange: The `Exchange` that was asked for, with ids for its filters; None in a transfer.
        sites: Where animals may go. In an exchange, a site's `residents` are its group's members
            before the moves, and its `size` and `rules` say nothing.
        groups: The sites, then the source.
        origin: By animal, the position of its group, or NO_GROUP.
        route_costs: By group left and site joined, what a move costs; NaN where none may be made.
        final_sizes: By group, the fewest and the most that it may have after the moves.
        sizes: By site, the most that may move there.
        fewest_moves, d: The fewest and the most that may move in all.
        size_rules: The compiled rules that hold an exchange to its `final_sizes`.
    """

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
        self.rules = tuple(with_ids(rule, population) for rule in rule_tuple(rules))
        self.weighting = weighting
        self.source_weight = number(source_weight, "source_weight", 0, LARGEST)
        self.exchange = exchange_with_ids(d, population) if isinstance(d, Exchange) else None
        if self.exchange is None:
            self._set_transfer(_sites(d, len(population)))
        else:
            self._set_exchange(self.exchange)

        # A group's mean kinship weighs its sex classes equally: one class for all, or one a sex.
        self.sex_classes = 2 if weighting == "sex" else 1
        self.sex_class = self._sexes() if weighting == "sex" else np.zeros(len(population), np.intp)

        compiled_rules = self._compile_rules()
        self.both_sexes = (self._both_sexes(),) if weighting == "sex" else ()
        self.size_rules: tuple[CompiledRule, ...] = ()
        if self.exchange is not None:
            self.size_rules = tuple(size_rules(self.exchange, self.origin, self.final_sizes))
            compiled_rules = [
                move_limit(self.exchange, self.origin),
                *self.size_rules,
                *route_rules(self.exchange, self.origin, self.route_costs[:-1]),
                *compiled_rules,
            ]
        self.compiled_rules = (*compiled_rules, *self.both_sexes)
        self._check_values_are_known(chosen)

    @property
    def demand(self) -> Exchange | tuple[Site, ...]:
        """What a solver takes in place of d, to be asked this again."""
        return self.exchange or self.sites

    @property
    def is_fixed_transfer(self) -> bool:
        """Whether each site takes a fixed number from one source, and some stay.

        This is the commonest case, and the solvers have faster ways with it.
        """
        return (
            self.exchange is None
            and self.fewest_moves == self.d < len(self.source.base)
            and (self.d == sum(self.sizes))
        )

    @property
    def may_leave(self) -> Ints:
        """The animals that no more than a rule keeps from moving."""
        return self.source.base if self.exchange is None else np.flatnonzero(self.origin >= 0)

    @property
    def no_moves(self) -> Ints:
        return np.full(len(self.population), STAYS)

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

    def with_sizes(self, sizes: Sequence[int]) -> Self:
        """The same transfer, with each site taking just so many."""
        other = copy.copy(self)
        other._set_transfer(  # noqa: SLF001 (its own copy)
            tuple(replace(site, size=size) for site, size in zip(self.sites, sizes, strict=True))
        )
        return other

    def allowed(self) -> Mask:
        """By site and animal: whether it could go there, and no single constraint bars it."""
        allowed = np.zeros((len(self.sites), len(self.population)), bool)
        allowed[:, self.may_leave] = self.d > 0
        for position, group in enumerate(self.groups[:-1]):
            allowed[position, group.base] = False
        for compiled in self.compiled_rules:
            for constraint in compiled.constraints:
                allowed[constraint.barred()] = False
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
        return [
            np.concatenate(
                [self.remaining(position, destination), np.flatnonzero(destination == position)]
            )
            for position in range(len(self.groups))
        ]

    def remaining(self, group: int, destination: Ints) -> Ints:
        """Those of a group's animals that do not leave it."""
        base = self.groups[group].base
        staying: Ints = base[destination[base] == STAYS]
        return staying

    def cost(self, destination: Ints) -> float:
        """What the moves cost on their routes. A closed route adds nothing."""
        movers = np.flatnonzero(destination != STAYS)
        return math.fsum(np.nan_to_num(self.route_costs[self.origin[movers], destination[movers]]))

    def fills_sites(self, destination: Ints) -> bool:
        """Whether an answer has the form of a plan. All else that it must do is a compiled rule."""
        movers = np.flatnonzero(destination != STAYS)
        origins, sites = self.origin[movers], destination[movers]
        if self.exchange is not None:
            return bool(((origins != NO_GROUP) & (origins != sites)).all())
        if (origins != len(self.sites)).any():
            return False
        gains = np.append(np.bincount(sites, minlength=len(self.sites)), -len(movers))
        sizes = gains + np.array([len(group.base) for group in self.groups])
        return bool(((self.final_sizes[:, 0] <= sizes) & (sizes <= self.final_sizes[:, 1])).all())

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
        """An empty group drops out."""
        terms = zip(self.groups, mean_kinships, strict=True)
        return math.fsum(group.weight * mk for group, mk in terms if not math.isnan(mk))

    def outcomes(self, destination: Ints) -> list[Outcome]:
        """How an answer stands with each rule, worked out apart from every solver."""
        return [self._outcome(compiled, destination) for compiled in self.compiled_rules]

    def keeps_rules(self, destination: Ints) -> bool:
        """Whether an answer is a plan, and keeps every rule."""
        return self.fills_sites(destination) and all(
            one.holds for one in self.outcomes(destination)
        )

    def _outcome(self, compiled: CompiledRule, destination: Ints) -> Outcome:
        if math.isfinite(cap := compiled.source_cap):
            value = self.mean_kinship(self.remaining(-1, destination))
            if math.isnan(value):
                return Outcome(compiled.text, True)
        elif math.isfinite(cap := compiled.pair_cap):
            value = max(
                float(self.pairs_at(site, destination, compiled)[2].max(initial=-math.inf))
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
        self, site: int, destination: Ints, rule: CompiledRule
    ) -> tuple[Ints, Ints, Floats]:
        """Those whom a cap covers at a site, those whom they meet, and each such pair's kinship.

        Each pair comes once, and the other entries are minus infinity.
        """
        covered = others = np.flatnonzero(destination == site)
        if rule.residents or rule.members:
            others = np.concatenate([covered, self.remaining(site, destination)])
        if rule.members:
            covered = others
        kinships = self.kinship.block(covered, others)
        kinships[np.tril_indices(len(covered))] = -math.inf
        return covered, others, kinships

    def _set_transfer(self, sites: tuple[Site, ...]) -> None:
        self.sites = tuple(site_with_ids(site, self.population) for site in sites)
        groups = self._site_groups("site", "residents")
        source = np.flatnonzero(self.origin == NO_GROUP)
        self.origin[source] = len(groups)
        self.source = GroupBase(source, self.source_weight, -1)
        self.groups = (*groups, self.source)
        self.route_costs = np.full((len(self.groups), len(sites)), math.nan)
        self.route_costs[-1] = 0

        # To move everyone to one new site would only rename the source.
        must_stay = len(source) == len(self.population) and len(sites) == 1
        room, ends = len(source) - must_stay, [size_ends(site.size) for site in sites]
        self.fewest_moves = sum(low for low, _ in ends)
        if self.fewest_moves > room:
            raise InputError(
                f"The sites take {'at least ' * any(low < high for low, high in ends)}"
                f"{self.fewest_moves:,} animals, but the source has {len(source):,}"
                f"{', and at least one must stay' * must_stay}."
            )
        self.sizes = tuple(min(high, low + room - self.fewest_moves) for low, high in ends)
        self.d = min(sum(self.sizes), room)
        changes = [(low, most) for (low, _), most in zip(ends, self.sizes, strict=True)]
        changes.append((-self.d, -self.fewest_moves))
        self.final_sizes = np.array(changes) + [[len(group.base)] for group in self.groups]

    def _set_exchange(self, exchange: Exchange) -> None:
        if self.source_weight != 1:
            raise InputError(NO_SOURCE.format("source_weight"))
        if any(isinstance(rule, MaxSourceKinship) for rule in self.rules):
            raise InputError(NO_SOURCE.format("MaxSourceKinship"))
        self.sites = tuple(
            Site(group.name, 1, residents=group.members, weight=group.weight)
            for group in groups_of(exchange)
        )
        self.source = GroupBase(np.empty(0, np.intp), 0.0, -1)
        self.groups = (*self._site_groups("group", "members"), self.source)
        self.route_costs = np.vstack([route_costs(exchange), np.full(len(self.sites), math.nan)])
        before = [len(group.base) for group in self.groups[:-1]]
        self.final_sizes = np.vstack([final_sizes(exchange, before), [0, 0]])
        self.fewest_moves, self.d = 0, min(exchange.max_moves, sum(before))
        self.sizes = (self.d,) * len(self.sites)

    def _site_groups(self, kind: str, animals: str) -> list[GroupBase]:
        self.origin: Ints = np.full(len(self.population), NO_GROUP)
        groups = []
        for position, site in enumerate(self.sites):
            rows = self.population.rows(site.residents, f"{kind.title()} {site.name!r}")
            if twice := [self.population.ids[row] for row in rows[self.origin[rows] >= 0]]:
                raise InputError(f"More than one {kind} has {listing(twice)} among its {animals}.")
            self.origin[rows] = position
            groups.append(GroupBase(rows, site.weight, +1))
        return groups

    def _compile_rules(self) -> list[CompiledRule]:
        population, origin = self.population, self.origin
        residents = {position: group.base for position, group in enumerate(self.groups[:-1])}
        may_leave = None if self.exchange is None else origin >= 0
        everywhere = Scope(population, tuple(residents), None, residents, may_leave)
        compiled = [compile_rule(rule, everywhere) for rule in self.rules]
        for position, site in enumerate(self.sites):
            there = Scope(population, (position,), site.name, residents)
            compiled += [compile_rule(rule, there) for rule in site.rules]
        for position, group in enumerate(groups_of(self.exchange) if self.exchange else ()):
            compiled += [
                compile_for_group(rule, population, origin, position, group.name)
                for rule in group.rules
            ]
        return compiled

    def _sexes(self) -> Ints:
        sex = self.population.animals["sex"].to_numpy()
        rows = np.flatnonzero((sex != "M") & (sex != "F") & (self.origin != NO_GROUP))
        if unknown := [self.population.ids[row] for row in rows]:
            raise InputError(
                f"Sex weighting needs every animal's sex, and that of {listing(unknown)} is "
                "unknown. Record it, leave those animals out (exclude=, or --exclude), or use "
                "equal weighting."
            )
        return np.asarray(sex == "F", np.intp)

    def _both_sexes(self) -> CompiledRule:
        sites, leaving = tuple(range(len(self.sites))), self.may_leave
        constraints = []
        for sex_class in range(self.sex_classes):
            of_sex = self.sex_class[leaving] == sex_class
            animals = leaving[of_sex]
            if self.exchange is not None:
                constraints += [
                    head_count(animals, (site,), low=1).on_members(self.origin) for site in sites
                ]
                continue
            if self.d < len(leaving):
                constraints.append(head_count(animals, sites, high=len(animals) - 1))
            elif others := len(leaving) - len(animals):
                # The source may end empty, so one of this sex must stay only if any other does.
                amounts = np.where(of_sex, others, -1.0)
                most = others * (len(animals) - 1)
                constraints.append(LinearConstraint(leaving, amounts, sites, high=most))
            constraints += [
                head_count(animals, (site,), low=1)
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
            advice = "keep them from moving (Stay, or --stay)"
            if compiled.members:
                movable = movable | np.isin(self.origin, compiled.sites)
                advice = "leave them out of the groups"
            for column, undecided in compiled.undecided.items():
                if len(rows := np.flatnonzero(undecided & movable)):
                    names = listing(self.population.ids[row] for row in rows)
                    raise InputError(
                        f'The rule "{compiled.text}" needs the {column} of {names}, which is '
                        f"missing. Fill it in, or {advice}."
                    )


def _sites(d: object, animals: int) -> tuple[Site, ...]:
    if isinstance(d, Site):
        return (d,)
    if isinstance(d, tuple) and len(d) == 2 and not any(isinstance(end, Site) for end in d):
        return (Site(DEFAULT_SITE, checked_size(d, "d", animals - 1)),)
    if isinstance(d, list | tuple):
        if not d or not all(isinstance(site, Site) for site in d):
            raise InputError(
                "d must be a whole number, a range (low, high), a Site, a list of Sites or an "
                f"Exchange, not {d!r}."
            )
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
