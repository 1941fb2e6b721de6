"""The rules that a transfer must keep, and the sites that it fills. Each is defined here alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from kinsplit._util.arrays import Ints
from kinsplit._util.text import id_text, listing, printable
from kinsplit._util.validation import number, one_or_several, whole_number
from kinsplit.errors import InputError
from kinsplit.model.constraints import CompiledRule, LinearConstraint, head_count
from kinsplit.model.filters import Filter, amounts, select
from kinsplit.population.data import Population


@dataclass(frozen=True)
class Scope:
    """The sites that a rule covers: all of them, or the one that it was given to."""

    population: Population
    sites: tuple[int, ...]
    site_name: str | None = None

    @property
    def there(self) -> str:
        return "" if self.site_name is None else f" to {printable(self.site_name)}"

    @property
    def to_each(self) -> str:
        return self.there or (" to any one site" if len(self.sites) > 1 else "")


class Rule(ABC):
    @abstractmethod
    def _require(self, scope: Scope) -> CompiledRule: ...


@dataclass(frozen=True, eq=False)
class Count(Rule):
    """How many of the animals that match `where` move."""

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

    def _require(self, scope: Scope) -> CompiledRule:
        selection = select(scope.population, self.where)
        low, high = self._ends()
        just_one = {low, high} - {-math.inf, math.inf} == {1}
        who = f"{selection.singular} moves" if just_one else f"{selection.words} move"
        return CompiledRule(
            f"{_in_words(low, high)} {who}{scope.there}",
            scope.sites,
            (head_count(np.flatnonzero(selection.picked), scope.sites, low, high),),
            quantity=selection.words,
            undecided=selection.undecided,
        )


@dataclass(frozen=True, eq=False)
class Total(Rule):
    """The sum, over those who move, of a column or of an array with a number per animal."""

    column: str | ArrayLike
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        _ends("Total", self.at_least, self.at_most, number)

    def _require(self, scope: Scope) -> CompiledRule:
        name = printable(self.column) if isinstance(self.column, str) else "amount"
        values = amounts(scope.population, self.column)
        counted = np.flatnonzero(np.nan_to_num(values))
        low, high = _ends("Total", self.at_least, self.at_most, number)
        return CompiledRule(
            f"the total {name} of those who move{scope.there} is {_in_words(low, high)}",
            scope.sites,
            (LinearConstraint(counted, values[counted], scope.sites, low, high),),
            quantity=f"total {name}",
            undecided={name: np.isnan(values)},
        )


@dataclass(frozen=True, eq=False)
class Only(Rule):
    """Only animals that match `where` may move. The others stay, and count in the source."""

    where: Filter

    def _require(self, scope: Scope) -> CompiledRule:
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
        object.__setattr__(self, "ids", id_tuple(self.ids))

    def _rows(self, scope: Scope) -> Ints:
        return scope.population._rows(self.ids, type(self).__name__)


class Move(_ByName):
    """These animals must move."""

    def _require(self, scope: Scope) -> CompiledRule:
        rows = self._rows(scope)
        limit = head_count(rows, scope.sites, low=len(rows))
        return CompiledRule(f"{listing(self.ids)} must move{scope.there}", scope.sites, (limit,))


class Stay(_ByName):
    """These animals must not move."""

    def _require(self, scope: Scope) -> CompiledRule:
        verb = f"must not move{scope.there}" if scope.there else "must stay"
        limit = head_count(self._rows(scope), scope.sites, high=0)
        return CompiledRule(f"{listing(self.ids)} {verb}", scope.sites, (limit,))


class Together(_ByName):
    """These animals all go to one site, or all stay."""

    def _require(self, scope: Scope) -> CompiledRule:
        rows = self._rows(scope)
        constraints = tuple(
            LinearConstraint(np.array(pair), np.array([1.0, -1.0]), (site,), 0, 0)
            for site in scope.sites
            for pair in pairwise(rows)
        )
        text = f"{listing(self.ids)} go{scope.there} together or not at all"
        return CompiledRule(text, scope.sites, constraints, companions=rows)


class Apart(_ByName):
    """At most one of these animals moves to any one site."""

    def _require(self, scope: Scope) -> CompiledRule:
        rows = self._rows(scope)
        constraints = tuple(head_count(rows, (site,), high=1) for site in scope.sites)
        text = f"at most one of {listing(self.ids)} moves{scope.to_each}"
        return CompiledRule(text, scope.sites, constraints)


@dataclass(frozen=True)
class _Cap(Rule):
    limit: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "limit", number(self.limit, f"{type(self).__name__}'s limit"))


class MaxSourceKinship(_Cap):
    """The mean kinship of those who stay is at most `limit`."""

    def _require(self, scope: Scope) -> CompiledRule:
        text = f"the source's mean kinship is at most {self.limit:.10g}"
        return CompiledRule(text, scope.sites, source_cap=self.limit)


class MaxPairKinship(_Cap):
    """No two animals that move to one site have a kinship above `limit`."""

    def _require(self, scope: Scope) -> CompiledRule:
        text = f"no two who move{scope.to_each} have a kinship above {self.limit:.10g}"
        return CompiledRule(text, scope.sites, pair_cap=self.limit)


@dataclass(frozen=True, eq=False)
class Site:
    """A destination that takes `size` animals.

    `residents` are there already: they count at the site and not in the source. `rules` cover those
    who move there, and `weight` multiplies the site's mean kinship in the objective.
    """

    name: str
    size: int
    _: KW_ONLY
    residents: Iterable[object] = ()
    rules: Iterable[Rule] = ()
    weight: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A site's name must be text, not {self.name!r}.")
        checked = {
            "size": whole_number(self.size, f"The size of site {self.name!r}", 1),
            "residents": id_tuple(self.residents),
            "rules": rule_tuple(self.rules),
            "weight": number(self.weight, f"The weight of site {self.name!r}", 0),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _resized(self, size: int) -> "Site":
        return replace(self, size=size)


def id_tuple(ids: object) -> tuple[str, ...]:
    """One id or several, as text and without repeats."""
    several = one_or_several(ids)
    if isinstance(ids, Mapping) or any(isinstance(item, bool | np.bool_) for item in several):
        raise InputError(
            "Ids are needed here, and not a filter or a mask. "
            "A mask gives them as population.animals.index[mask]."
        )
    return tuple(dict.fromkeys(map(id_text, several)))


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


def _in_words(low: float, high: float) -> str:
    if low == high:
        return f"exactly {low:,.12g}"
    if math.isinf(low):
        return f"at most {high:,.12g}"
    return f"at least {low:,.12g}" if math.isinf(high) else f"{low:,.12g} to {high:,.12g}"
