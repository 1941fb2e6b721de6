"""The rules that a transfer must keep, and the sites that it fills. Each is defined here alone."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from kinsplit._util.arrays import Ints, Mask
from kinsplit._util.text import id_text, listing, printable
from kinsplit._util.validation import number, one_or_several, whole_number
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.model.absentees import why_none_match
from kinsplit.model.constraints import (
    KINSHIP_ROUNDING,
    LARGEST,
    STAYS,
    CompiledRule,
    LinearConstraint,
    head_count,
)
from kinsplit.model.filters import Matched, amounts, matching_ids, select
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import Filter, is_filter

Size = int | tuple[int, int]  # a number of animals, or the fewest and the most

_MOST_ENTRIES = 4_000_000  # of K at once


@dataclass(frozen=True)
class Scope:
    """The sites that a rule covers: all of them, or the one that it was given to."""

    population: PopulationData
    sites: tuple[int, ...]
    site_name: str | None = None
    residents: Mapping[int, Ints] = field(default_factory=dict)  # by site
    may_leave: Mask | None = None  # in an exchange, those in groups: residents who may move too

    def residents_of(self, site: int) -> Ints:
        return self.residents.get(site, np.empty(0, np.intp))

    @property
    def there(self) -> str:
        return "" if self.site_name is None else f" to {printable(self.site_name)}"

    @property
    def to_each(self) -> str:
        return self.there or (" to any one site" if len(self.sites) > 1 else "")


class Rule(ABC):
    """The base of every rule, for type annotations. Use the rules that kinsplit has, not your own.

    A rule given to a solver covers all who move. One given to a `Site` covers those who move there.

    Examples:
        >>> isinstance(ks.Stay(["27"]), ks.Rule)
        True
    """

    @abstractmethod
    def _compile(self, scope: Scope) -> CompiledRule: ...


@dataclass(frozen=True, eq=False)
class Count(Rule):
    """How many of the animals that match `where` move.

    Args:
        where: A `Filter`: values by column, as in {"sex": "F", "age": (6, 30)}, where a tuple is a
            range and a list is a choice. It may instead be a mask with an entry for each animal.
        at_least: The fewest that may move.
        at_most: The most that may move.
        exactly: The number that must move, in place of the other two.

    Raises:
        InputError: No limit is given, or the limits disagree.

    Examples:
        >>> pairs = ks.Population(np.eye(4) / 2, animals=pd.DataFrame({"sex": list("MFMF")}))
        >>> ks.solve(pairs, 2, rules=[ks.Count({"sex": "F"}, exactly=2)]).ids
        ('1', '3')
    """

    where: Filter
    _: KW_ONLY
    at_least: int | None = None
    at_most: int | None = None
    exactly: int | None = None

    def __post_init__(self) -> None:
        self._ends()

    def _ends(self) -> tuple[float, float]:
        if self.exactly is None:
            return _ends("Count", self.at_least, self.at_most, whole_number)
        if self.at_least is not None or self.at_most is not None:
            raise InputError("Count takes exactly= or at_least= and at_most=, not both.")
        return (whole_number(self.exactly, "Count's exactly"),) * 2

    def _compile(self, scope: Scope) -> CompiledRule:
        selection = select(scope.population, self.where)
        low, high = self._ends()
        just_one = {low, high} - {-math.inf, math.inf} == {1}
        who = f"{selection.singular} moves" if just_one else f"{selection.words} move"
        return CompiledRule(
            f"{in_words(low, high)} {who}{scope.there}",
            scope.sites,
            (head_count(np.flatnonzero(selection.picked), scope.sites, low, high),),
            quantity=selection.words,
            undecided=selection.undecided,
        )


@dataclass(frozen=True, eq=False)
class Total(Rule):
    """A limit on a sum over those who move, such as a budget.

    Args:
        column: The name of a column of the animals, or an array with a number for each animal.
        at_least: The least that the sum may be.
        at_most: The most that the sum may be.

    Raises:
        InputError: No limit is given, or the limits disagree.

    Examples:
        >>> rule = ks.Total([5, 6, 7, 8], at_most=12)
        >>> ks.evaluate(np.eye(4) / 2, [2, 3], rules=[rule]).broken_rules
        ('the total amount of those who move is at most 12',)
    """

    column: str | ArrayLike
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        _ends("Total", self.at_least, self.at_most, number)

    def _compile(self, scope: Scope) -> CompiledRule:
        name = printable(self.column) if isinstance(self.column, str) else "amount"
        values = amounts(scope.population, self.column)
        counted = np.flatnonzero(np.nan_to_num(values))
        low, high = _ends("Total", self.at_least, self.at_most, number)
        return CompiledRule(
            f"the total {name} of those who move{scope.there} is {in_words(low, high)}",
            scope.sites,
            (LinearConstraint(counted, values[counted], scope.sites, low, high),),
            quantity=f"total {name}",
            undecided={name: np.isnan(values)},
        )


@dataclass(frozen=True, eq=False)
class Only(Rule):
    """Only animals that match `where` may move. The others stay, and count in the source.

    Args:
        where: A `Filter`: values by column, as in {"sex": "F", "age": (6, 30)}, where a tuple is a
            range and a list is a choice. It may instead be a mask with an entry for each animal.

    Raises:
        InputError: A solver is given a filter on a column that the animals do not have.

    Examples:
        >>> ks.solve(np.eye(3) / 2, 1, rules=[ks.Only([False, True, False])]).ids
        ('1',)
    """

    where: Filter

    def _compile(self, scope: Scope) -> CompiledRule:
        selection = select(scope.population, self.where)
        doubtful = np.any([*selection.undecided.values()], axis=0)
        others = np.flatnonzero(~(selection.picked | doubtful))
        return CompiledRule(
            f"only {selection.words.removeprefix('of ')} may move{scope.there}",
            scope.sites,
            (head_count(others, scope.sites, high=0),),
            undecided=selection.undecided,
        )


@dataclass(frozen=True)
class _ByName(Rule):
    ids: Iterable[object]

    def __post_init__(self) -> None:
        object.__setattr__(self, "ids", ids_or_filter(self.ids))

    def _rows(self, scope: Scope) -> Ints:
        return scope.population.rows(self.ids, type(self).__name__)


class Move(_ByName):
    """These animals must move.

    Args:
        ids: One id or several, or a `Filter`.

    Raises:
        InputError: A solver is given an id that the population does not have.

    Examples:
        >>> rule = ks.Move([0])
        >>> ks.evaluate(np.eye(4) / 2, [1, 2], rules=[rule]).broken_rules
        ('0 must move',)
    """

    def _compile(self, scope: Scope) -> CompiledRule:
        rows = self._rows(scope)
        limit = head_count(rows, scope.sites, low=len(rows))
        return CompiledRule(f"{listing(self.ids)} must move{scope.there}", scope.sites, (limit,))


class Stay(_ByName):
    """These animals must not move.

    Args:
        ids: One id or several, or a `Filter`.

    Raises:
        InputError: A solver is given an id that the population does not have.

    Examples:
        >>> rule = ks.Stay([1])
        >>> ks.evaluate(np.eye(4) / 2, [1, 2], rules=[rule]).broken_rules
        ('1 must stay',)
    """

    def _compile(self, scope: Scope) -> CompiledRule:
        verb = f"must not move{scope.there}" if scope.there else "must stay"
        limit = head_count(self._rows(scope), scope.sites, high=0)
        return CompiledRule(f"{listing(self.ids)} {verb}", scope.sites, (limit,))


class Together(_ByName):
    """These animals all go to one site, or all stay.

    Args:
        ids: Their ids, or a `Filter`.

    Raises:
        InputError: A solver is given an id that the population does not have.

    Examples:
        >>> rule = ks.Together([0, 1])
        >>> ks.evaluate(np.eye(4) / 2, [1, 2], rules=[rule]).broken_rules
        ('0 and 1 go together or not at all',)
    """

    def _compile(self, scope: Scope) -> CompiledRule:
        rows = self._rows(scope)
        constraints = tuple(
            LinearConstraint(np.array(pair), np.array([1.0, -1.0]), (site,), 0, 0)
            for site in scope.sites
            for pair in pairwise(rows)
        )
        text = f"{listing(self.ids)} go{scope.there} together or not at all"
        return CompiledRule(text, scope.sites, constraints, companions=rows)


@dataclass(frozen=True)
class Apart(_ByName):
    """At most one of these animals moves to any one site.

    Args:
        ids: Their ids, or a `Filter`.
        residents: Whether those who live at a site count too, so that none of the others may
            join them. Those who live together already break no rule.

    Raises:
        InputError: A solver is given an id that the population does not have.

    Examples:
        >>> rule = ks.Apart([1, 2])
        >>> ks.evaluate(np.eye(4) / 2, [1, 2], rules=[rule]).broken_rules
        ('at most one of 1 and 2 moves',)
    """

    residents: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_flag(self.residents, "Apart's residents")

    def _compile(self, scope: Scope) -> CompiledRule:
        rows = self._rows(scope)
        living = {site: np.intersect1d(rows, scope.residents_of(site)) for site in scope.sites}
        settled = scope.may_leave is None
        if settled and not self.residents and len(idle := np.concatenate(list(living.values()))):
            names = listing(scope.population.ids[row] for row in idle)
            warnings.warn(
                f"Apart names {names} to no effect: it covers only those who move, and residents "
                "do not. To keep the others from joining them, give it residents=True "
                "(residents = true in a rules file).",
                KinsplitWarning,
                stacklevel=2,
            )
        constraints = tuple(
            head_count(
                rows, (site,), high=0 if settled and self.residents and len(living[site]) else 1
            )
            for site in scope.sites
        )
        if self.residents and not settled:
            constraints += tuple(
                _unless_it_leaves(resident, np.setdiff1d(rows, living[site]), site)
                for site in scope.sites
                for resident in living[site]
            )
        text = f"at most one of {listing(self.ids)} moves{scope.to_each}"
        if self.residents:
            text += ", and none joins another"
        return CompiledRule(text, scope.sites, constraints, residents=self.residents)


@dataclass(frozen=True)
class _Cap(Rule):
    limit: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", number(self.limit, f"{type(self).__name__}'s limit"))

    def _cap(self, scope: Scope) -> float:
        """The limit, with room for K's own rounding: float32 holds 0.1 as 0.1000000015."""
        kinship = scope.population.kinship
        return self.limit + kinship.precision * min(abs(self.limit), kinship.largest)


class MaxSourceKinship(_Cap):
    """The mean kinship of those who stay is at most `limit`.

    Args:
        limit: The highest mean kinship allowed.

    Raises:
        InputError: The limit is not a finite number.

    Examples:
        >>> rule = ks.MaxSourceKinship(0.2)
        >>> ks.evaluate(np.eye(4) / 2, [1, 2], rules=[rule]).broken_rules
        ("the source's mean kinship is at most 0.2",)
    """

    def _compile(self, scope: Scope) -> CompiledRule:
        text = f"the source's mean kinship is at most {self.limit:.10g}"
        return CompiledRule(text, scope.sites, source_cap=self._cap(scope))


@dataclass(frozen=True)
class MaxPairKinship(_Cap):
    """No two animals that move to one site have a kinship above `limit`.

    Args:
        limit: The highest kinship allowed. Full sibs have 0.25, and half sibs 0.125.
        residents: Whether it also covers each animal that moves and each resident of its site.
            Two residents never break it.

    Raises:
        InputError: The limit is not a finite number.

    Examples:
        >>> rule = ks.MaxPairKinship(0.125)
        >>> ks.evaluate(np.eye(4) / 2, [1, 2], rules=[rule]).broken_rules
        ()
    """

    residents: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_flag(self.residents, "MaxPairKinship's residents")

    def _compile(self, scope: Scope) -> CompiledRule:
        cap = self._cap(scope)
        if not self.residents:
            text = f"no two who move{scope.to_each} have a kinship above {self.limit:.10g}"
            return CompiledRule(text, scope.sites, pair_cap=cap)
        text = (
            f"none who moves{scope.to_each} has a kinship above {self.limit:.10g} "
            "with another or with a resident"
        )
        constraints: list[LinearConstraint] = []
        for site in scope.sites:
            residents = scope.residents_of(site)
            if scope.may_leave is not None:
                others = np.setdiff1d(np.flatnonzero(scope.may_leave), residents)
                constraints += kept_from(scope.population, residents, others, site, cap)
            elif len(residents):
                relatives = _relatives(scope.population, residents, cap)
                constraints.append(head_count(relatives, (site,), high=0))
        return CompiledRule(text, scope.sites, tuple(constraints), pair_cap=cap, residents=True)


@dataclass(frozen=True, eq=False)
class Site:
    """A destination that takes `size` animals.

    Args:
        name: What the outputs call it.
        size: How many animals move there: a number, or a range (low, high). The sites together may
            take every animal, and the empty source then drops out of the objective.
        residents: The animals that are there already, as ids or a `Filter`. They count at the site
            and not in the source, and they cannot move.
        rules: Rules that cover those who move there.
        weight: Multiplies the site's mean kinship in the objective.

    Raises:
        InputError: An argument cannot be used. The message names the cause.

    Examples:
        >>> K = np.kron(np.eye(2), [[0.5, 0.25], [0.25, 0.5]])  # two pairs of full sibs
        >>> ks.solve(K, ks.Site("Baja", 1, residents=[0])).ids  # not the resident's sib
        ('2',)
    """

    name: str
    size: Size
    _: KW_ONLY
    residents: Iterable[object] = ()
    rules: Iterable[Rule] = ()
    weight: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A site's name must be text, not {self.name!r}.")
        checked = {
            "size": checked_size(self.size, f"The size of site {self.name!r}"),
            "residents": ids_or_filter(self.residents),
            "rules": rule_tuple(self.rules),
            "weight": number(self.weight, f"The weight of site {self.name!r}", 0, LARGEST),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def checked_size(size: object, name: str, most: int = 2**62) -> Size:
    """A whole number from 1 to `most`, or a range of them that has more than one."""
    if not isinstance(size, tuple):
        if isinstance(size, list | range):
            raise InputError(f"{name} must be a whole number or a range (low, high), not {size!r}.")
        return whole_number(size, name, 1, most)
    if len(size) != 2:
        raise InputError(f"{name} must be a whole number or a range (low, high), not {size!r}.")
    low, high = (whole_number(end, name, 1, most) for end in size)
    if low > high:
        raise InputError(f"{name} is a range that runs backwards: {size!r}.")
    return low if low == high else (low, high)


def size_ends(size: Size) -> tuple[int, int]:
    return size if isinstance(size, tuple) else (size, size)


def compile_rule(rule: Rule, scope: Scope) -> CompiledRule:
    """What the rule comes to for one population."""
    return rule._compile(scope)  # noqa: SLF001 (hidden from users, not from the model)


def with_ids(rule: Rule, population: PopulationData) -> Rule:
    """The rule with ids in place of any filter that stands for them."""
    if not isinstance(rule, _ByName) or not is_filter(rule.ids):
        return rule
    name = type(rule).__name__
    if not (ids := matching_ids(population, cast(Filter, rule.ids), name)):
        why = why_none_match(population, ids.where)
        raise InputError(f"No animal matches the filter that {name} was given.{why}")
    return replace(rule, ids=ids)


def site_with_ids(site: Site, population: PopulationData) -> Site:
    """The site with ids in place of the filters that stand for them."""
    residents = site.residents
    if is_filter(residents):
        name = f"Site {site.name!r}"
        if not (residents := matching_ids(population, cast(Filter, residents), name)):
            raise InputError(f"{name}: {no_residents(population, residents.where)}")
    elif not site.rules:
        return site
    rules = [with_ids(rule, population) for rule in site.rules]
    return replace(site, residents=residents, rules=rules)


def no_residents(population: PopulationData, where: Filter) -> str:
    """The message for a filter of residents that nobody matches."""
    why = why_none_match(population, where) or " Leave it out if the site has none."
    return f"no animal matches residents.{why}"


def id_tuple(ids: object) -> tuple[str, ...]:
    """One id or several, as text and without repeats."""
    several = one_or_several(ids)
    if isinstance(ids, Mapping) or any(isinstance(item, bool | np.bool_) for item in several):
        raise InputError("Ids are needed here, and True and False are not ids.")
    return tuple(dict.fromkeys(map(id_text, several)))


def ids_or_filter(who: object) -> object:
    return who if isinstance(who, Matched) or is_filter(who) else id_tuple(who)


def _check_flag(value: object, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}.")


def _relatives(population: PopulationData, animals: Ints, cap: float) -> Ints:
    """Those whose kinship with any of the animals is above the cap."""
    kinship, everyone = population.kinship, np.arange(len(population))
    cap += KINSHIP_ROUNDING * kinship.largest / 2
    related = np.zeros(len(population), bool)
    step = max(_MOST_ENTRIES // len(population), 1)
    for start in range(0, len(animals), step):
        related |= (kinship.block(animals[start : start + step], everyone) > cap).any(axis=0)
    return np.flatnonzero(related)


def kept_from(
    population: PopulationData, residents: Ints, others: Ints, site: int, cap: float
) -> Iterator[LinearConstraint]:
    """For each resident: while it stays, none of the others is there if related above the cap."""
    kinship = population.kinship
    cap += KINSHIP_ROUNDING * kinship.largest / 2
    step = max(_MOST_ENTRIES // len(population), 1)
    for start in range(0, len(residents) if len(others) else 0, step):
        some = residents[start : start + step]
        for resident, related in zip(some, kinship.block(some, others) > cap, strict=True):
            if len(relatives := others[related & (others != resident)]):
                yield _unless_it_leaves(resident, relatives, site)


def _unless_it_leaves(resident: int, others: Ints, site: int) -> LinearConstraint:
    """None of the others moves to the site while the resident stays there."""
    most = max(len(others), 1)
    amounts = np.append(np.ones(len(others)), most)
    places = np.append(np.full(len(others), site), STAYS)
    return LinearConstraint(np.append(others, resident), amounts, (site,), high=most, places=places)


def rule_tuple(rules: object) -> tuple[Rule, ...]:
    if rules is None:
        return ()
    several = tuple(one_or_several(rules))
    for rule in several:
        if not isinstance(rule, Rule):
            raise InputError(f"rules must be a list of rules, such as Count or Stay, not {rule!r}.")
    return several


def _ends(
    rule: str, at_least: float | None, at_most: float | None, check: Callable[[object, str], float]
) -> tuple[float, float]:
    if at_least is None and at_most is None:
        raise InputError(f"{rule} needs a limit, such as at_least= or at_most=.")
    low = -math.inf if at_least is None else check(at_least, f"{rule}'s at_least")
    high = math.inf if at_most is None else check(at_most, f"{rule}'s at_most")
    if low > high:
        raise InputError(f"{rule}'s at_least ({at_least}) is above its at_most ({at_most}).")
    return low, high


def in_words(low: float, high: float) -> str:
    if low == high:
        return f"exactly {low:,.12g}"
    if math.isinf(low):
        return f"at most {high:,.12g}"
    return f"at least {low:,.12g}" if math.isinf(high) else f"{low:,.12g} to {high:,.12g}"
