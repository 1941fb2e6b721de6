"""The rules file: sites or groups, rules and weights in TOML. A saved plan holds it as JSON."""

import re
import tomllib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from itertools import product
from typing import Any

import numpy as np

from kinsplit._util.arrays import Floats
from kinsplit._util.text import listing, printable, suggestion
from kinsplit._util.validation import number
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.io.input_file import InputFile, PathLike
from kinsplit.io.options import Options
from kinsplit.io.reading import Reading
from kinsplit.io.tables.decoding import decode
from kinsplit.model.absentees import why_none_match
from kinsplit.model.exchange import NO_SOURCE, Exchange, Group, exchange_with_ids, route_costs
from kinsplit.model.filters import Matched, matching_ids, negates, select
from kinsplit.model.rules import (
    Count,
    Only,
    Rule,
    Scope,
    Site,
    Size,
    Total,
    compile_rule,
    id_tuple,
    no_residents,
)
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import NOT, Filter
from kinsplit.stored.rules_record import BY_NAME, CAPS, FORMAT_VERSION, LIMITS, RANGE_ENDS

_TOP_KEYS = ("format_version", "weighting", "source_weight", "rules", "sites")
_EXCHANGE_TABLES = ("exchange", "groups", "routes")
_EXCHANGE_KEYS = ("max_moves", "size_change", "budget", "by")
_GROUP_KEYS = ("name", "members", "size", "weight", "rules")
_ROUTE_KEYS = ("from", "to", "cost", "both_ways")
_SITE_KEYS = ("name", "size", "residents", "weight", "rules")
_KINDS = ("count", "total", "only", *BY_NAME, *CAPS)
_EXTRAS = {
    "count": (*LIMITS[Count], "per"),
    "total": LIMITS[Total],
    "apart": ("residents",),
    "max_pair_kinship": ("residents",),
}


@dataclass(frozen=True)
class Question:
    """All that a solver is asked, but for the population.

    Without sites or an exchange, d is still to be given.
    """

    sites: tuple[Site, ...] = ()
    rules: tuple[Rule, ...] = ()
    weighting: str = "equal"
    source_weight: float = 1.0
    exchange: Exchange | None = None  # with a list of groups, in place of the sites

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that every solver takes."""
        return {name: getattr(self, name) for name in ("rules", "weighting", "source_weight")}


def read_rules(path: PathLike, population: PopulationData) -> Question:
    source = InputFile(path)
    with _within(source.name):
        record = _parse(_text(source))
    return question_from(record, population, source.name)


def question_from(
    record: object,
    population: PopulationData,
    name: str,
    gone: list[str] | None = None,
    *,
    planning: bool = False,
) -> Question:
    """The question that a file's data puts to this population.

    An id that it does not hold is an error. Given `gone`, as for a plan that was made for an older
    studbook, such ids are passed over and added to that list. `planning` says that animals which
    came after that plan may move.
    """
    with _within(name):
        return _Reader(population, gone, planning).question(record)


def _text(source: InputFile) -> str:
    data, reading = source.data, Reading(source.name, Options())
    try:
        text = decode(data, reading)
    except InputError:
        raise InputError("this is not plain text, or it is damaged. Save it as UTF-8.") from None
    if reading.notices:
        _warn(
            f"{source.name} is not UTF-8, so it was read as {reading.facts['encoding']}. "
            "If a name in it is misspelt, save it as UTF-8."
        )
    return text


def _parse(text: str) -> dict[str, Any]:
    if text.startswith("{\\rtf"):
        raise InputError("this is rich text (RTF). Save it as plain text.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        message = f"this is not valid TOML: {error}."
        if place := re.search(r"line (\d+)", message):
            line = text.split("\n")[int(place[1]) - 1].strip()
            advice = ""
            if re.search("[\u2018-\u201e]", line):
                advice = '\nQuotes must be straight ("), not curly.'
            elif re.search(r"\d,\d", line) and "[" not in line:
                advice = "\nWrite numbers as 20000 or 0.125, with no comma."
            elif "=" in line:
                advice = '\nText, and ids such as 007, go in quotes: "007".'
            message += f"\n  {printable(line[:200])}{advice}"
        raise InputError(message) from None


@dataclass
class _Reader:
    population: PopulationData
    gone: list[str] | None
    planning: bool
    version: int = FORMAT_VERSION

    def question(self, record: object) -> Question:
        if not isinstance(record, Mapping):
            raise InputError("expected a table of rules and sites.")
        # A later version may have keys that this one would call misspelt, so it comes first.
        version = record.get("format_version")
        if type(version) is int and version > FORMAT_VERSION:
            raise InputError(
                f"format_version is {version}, but this kinsplit reads up to version "
                f"{FORMAT_VERSION}. Upgrade kinsplit."
            )
        _check_keys(record, (*_TOP_KEYS, *_EXCHANGE_TABLES))
        if version is not None and type(version) is not int:
            raise InputError(
                f"format_version must be a whole number without quotation marks, not {version!r}."
            )
        is_exchange = any(key in record for key in _EXCHANGE_TABLES)
        if version is None or version < 1:
            raise InputError(f"the first line must be: format_version = {2 if is_exchange else 1}")
        self.version = version
        weighting = record.get("weighting", "equal")
        if weighting not in ("equal", "sex"):
            raise InputError(f'weighting must be "equal" or "sex", not {weighting!r}.')
        source_weight = number(record.get("source_weight", 1.0), "source_weight", 0)
        rules = self._rules(record, "rules")
        if is_exchange:
            if source_weight != 1:
                raise InputError(NO_SOURCE.format("source_weight"))
            return Question((), rules, weighting, exchange=self._exchange(record))
        sites = []
        for position, table in enumerate(_tables(record, "sites", "sites"), 1):
            with _within(_place("site", table, position)):
                sites.append(self._site(table))
        return Question(tuple(sites), rules, weighting, source_weight)

    def _exchange(self, record: Mapping[str, Any]) -> Exchange:
        self._require_version_2("an exchange")
        if record.get("sites"):
            raise InputError("a file has [[sites]] for a transfer or an [exchange], but not both.")
        limits = record.get("exchange")
        if not isinstance(limits, Mapping):
            raise InputError(
                "an exchange needs a line [exchange], in single brackets, with max_moves below it."
            )
        with _within("[exchange]"):
            _check_keys(limits, _EXCHANGE_KEYS)
            if "max_moves" not in limits:
                raise InputError("it needs max_moves, the most animals that may move.")
            if not isinstance(column := limits.get("by"), str | None):
                raise InputError(f'by takes a column, as in by = "location", not {column!r}.')
        groups = []
        for position, table in enumerate(_tables(record, "groups", "groups"), 1):
            with _within(_place("group", table, position)):
                groups.append(self._group(table, column))
        if not groups and column is None:
            raise InputError('an exchange needs [[groups]], or a column, as in by = "location".')
        exchange = Exchange(
            groups or str(column),
            limits["max_moves"],
            limits.get("size_change", 0),
            _routes(record) if "routes" in record else None,
            limits.get("budget"),
        )
        exchange = exchange_with_ids(exchange, self.population)
        route_costs(exchange)  # for the error to name the file, if a route names no group
        return exchange

    def _group(self, table: Mapping[str, Any], column: str | None) -> Group:
        _check_keys(table, _GROUP_KEYS)
        if not isinstance(name := table.get("name"), str):
            raise InputError("a group needs a name, in quotes.")
        if "members" not in table and column is None:
            raise InputError('a group needs members, unless [exchange] has by = "location".')
        members = self._animals(table.get("members", {column: name}), "members")
        if isinstance(members, Matched) and not members:
            why = why_none_match(self.population, members.where)
            raise InputError(
                f"no animal matches its members.{why or ' For a new group, write members = [].'}"
            )
        size = self._size(table["size"]) if "size" in table else None
        rules = self._rules(table, "groups.rules")
        return Group(name, members, size, table.get("weight", 1.0), rules)

    def _size(self, value: Any) -> Size:
        if not isinstance(value, Mapping | list):
            return value  # type: ignore[no-any-return]
        if isinstance(value, list) or set(value) != set(RANGE_ENDS):
            raise InputError("a range of sizes has both ends, as in size = { from = 4, to = 8 }.")
        self._require_version_2("a range of sizes")
        return value["from"], value["to"]

    def _require_version_2(self, what: str) -> None:
        if self.version < 2:
            raise InputError(f"for {what}, the first line must be: format_version = 2")

    def _site(self, table: Mapping[str, Any]) -> Site:
        _check_keys(table, _SITE_KEYS)
        if missing := [key for key in ("name", "size") if key not in table]:
            raise InputError(f"a site needs a {listing(missing)}.")
        residents = self._animals(table.get("residents", []), "residents")
        if isinstance(residents, Matched) and not residents:
            raise InputError(no_residents(self.population, residents.where))
        rules = self._rules(table, "sites.rules")
        size, weight = self._size(table["size"]), table.get("weight", 1.0)
        return Site(table["name"], size, residents=residents, rules=rules, weight=weight)

    def _rules(self, parent: Mapping[str, Any], header: str) -> tuple[Rule, ...]:
        rules = []
        for position, table in enumerate(_tables(parent, "rules", header), 1):
            with _within(f"rule {position}"):
                for rule in self._rule(table, header):
                    # The solver would find a wrong column too, but could not say where it stands.
                    compile_rule(rule, Scope(self.population, (0,)))
                    rules.append(rule)
        return tuple(rules)

    def _rule(self, table: Mapping[str, Any], header: str) -> list[Rule]:
        kinds = [key for key in table if key in _KINDS]
        if len(kinds) > 1:
            raise InputError(f"{listing(kinds)} are separate rules: put [[{header}]] above each.")
        if not kinds:
            _check_keys(table, (*_KINDS, *_EXTRAS["count"]))
            raise InputError(f"a rule needs one of {listing(_KINDS, 20, 'or')}.")
        kind, value = kinds[0], table[kinds[0]]
        _check_keys(table, (kind, *_EXTRAS.get(kind, ())))
        limits = {key: table[key] for key in LIMITS[Count] if key in table}
        if kind == "count":
            where = self._filter(value, kind)
            each = self._per(where, table["per"]) if "per" in table else [where]
            return [Count(where, **limits) for where in each]
        if kind == "total":
            return [Total(value if isinstance(value, str) else self._amounts(value), **limits)]
        if kind == "only":
            return [Only(self._filter(value, kind))]
        extra = {"residents": table["residents"]} if "residents" in table else {}
        if kind in CAPS:
            return [CAPS[kind](number(value, kind), **extra)]
        ids = self._animals(value, kind)
        return [BY_NAME[kind](ids, **extra)] if ids else []

    def _per(self, where: Filter, column: object) -> list[Filter]:
        """A filter for each value of the column."""
        animals = self.population.animals
        if not isinstance(column, str) or column not in animals:
            raise InputError(
                f"per takes one of the columns {listing(animals.columns, 20)}, not {column!r}."
                + suggestion(str(column), animals.columns)
            )
        if not isinstance(where, Mapping):
            return [where]
        values = animals[column]
        if column in where:
            values = values[select(self.population, {column: where[column]}).picked]
        if values.isna().all():
            raise InputError(f"per needs values of {column}, and there are none.")
        return [{**where, column: value} for value in values.dropna().unique()]

    def _filter(self, table: object, key: str) -> Filter:
        if not isinstance(table, Mapping):
            raise InputError(f'{key} takes a filter, as in {key} = {{ sex = "F" }}.')
        where = {column: self._wanted(column, value) for column, value in table.items()}
        # An empty list of ids, as a saved plan may be left with, is the only way to a mask here.
        if isinstance(where.get(NOT), np.ndarray):
            del where[NOT]
        if where.get("id") == {NOT: []}:
            del where["id"]
        animals = self.population.animals
        for column, wanted in where.items():
            wanted = wanted.get(NOT) if isinstance(wanted, Mapping) else wanted
            dated = isinstance(wanted, tuple) and any(isinstance(end, date) for end in wanted)
            if dated and column in animals and animals[column].dtype.kind != "M":
                raise InputError(
                    f"{printable(column)} is not read as dates, so it takes no range of them. "
                    "Use age, or a column of numbers."
                )
        return np.zeros(len(self.population), bool) if where.get("id") == [] else where

    def _wanted(self, column: str, value: object) -> Any:
        if negates(self.population, column):
            return self._filter(value, NOT)
        if column != "id":
            return _condition(column, value)
        if isinstance(value, Mapping) and list(value) == [NOT]:
            return {NOT: list(self._ids(value[NOT], "id"))}
        return list(self._ids(value, "id"))

    def _animals(self, value: object, key: str) -> tuple[str, ...]:
        if not isinstance(value, Mapping):
            return self._ids(value, key)
        where = self._filter(value, key)
        ids = matching_ids(self.population, where, key)
        if not ids and key not in ("residents", "members"):
            _warn(
                f"{key} has no effect, since there are no {select(self.population, where).words}."
                + why_none_match(self.population, where)
            )
        return ids

    def _ids(self, value: object, key: str) -> tuple[str, ...]:
        given = value if isinstance(value, list) else [value]
        for item in given:
            # TOML would turn the id 1E3 into 1000.0, and 2019-04-01 into a date.
            if type(item) not in (str, int):
                raise InputError(f'{key} takes ids in quotes, as in ["12", "T40"], not {item!r}.')
        ids = id_tuple(given)
        if self.gone is None:
            self.population.rows(ids, key)
            return ids
        present = self.population.row_of
        self.gone += [name for name in ids if name not in present]
        return tuple(name for name in ids if name in present)

    def _amounts(self, table: object) -> Floats:
        if not isinstance(table, Mapping):
            raise InputError('total takes a column, as in total = "cost", or amounts by id.')
        # Animals that came after a saved plan are not among those that it moves.
        values = np.full(
            len(self.population), np.nan if self.gone is None or self.planning else 0.0
        )
        for name, amount in table.items():
            rows = self.population.rows(self._ids(name, "total"), "total")
            values[rows] = number(amount, f"the amount for {name!r}")
        return values


def _routes(record: Mapping[str, Any]) -> dict[tuple[str, str], float]:
    costs: dict[tuple[str, str], float] = {}
    for position, table in enumerate(_tables(record, "routes", "routes"), 1):
        with _within(f"route {position}"):
            _check_keys(table, _ROUTE_KEYS)
            origins, destinations = (_group_names(table, end) for end in ("from", "to"))
            if not isinstance(both_ways := table.get("both_ways", False), bool):
                raise InputError(f"both_ways must be true or false, not {both_ways!r}.")
            pairs = [(a, b) for a, b in product(origins, destinations) if a != b]
            if not pairs:
                raise InputError("a route must join two different groups.")
            cost = number(table.get("cost", 0), "cost", 0)
            for a, b in pairs + [pair[::-1] for pair in pairs if both_ways]:
                if costs.setdefault((a, b), cost) != cost:
                    raise InputError(f"an earlier route from {a!r} to {b!r} has another cost.")
            # A cost that was forgotten would make the route free.
            if "cost" not in table and "budget" in record["exchange"]:
                raise InputError("under a budget, every route needs a cost. It may be 0.")
    return costs


def _group_names(route: Mapping[str, Any], end: str) -> list[str]:
    names = route.get(end)
    names = names if isinstance(names, list) else [names]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{end} takes the name of a group or several, as in {end} = ["A", "B"].')
    return names


def _place(kind: str, table: Mapping[str, Any], position: int) -> str:
    return (
        f"{kind} {name!r}" if isinstance(name := table.get("name"), str) else f"{kind} {position}"
    )


def _condition(column: str, value: object) -> object:
    """What a filter asks of one column, as Python spells it."""
    if isinstance(value, Mapping) and NOT in value:
        if len(value) > 1:
            raise InputError(
                f"not stands alone, as in {printable(column)} = {{ not = {{ from = 1, to = 5 }} }}."
            )
        return {NOT: _condition(column, value[NOT])}
    if isinstance(value, Mapping):
        with _within(f"the range for {printable(column)}"):
            _check_keys(value, RANGE_ENDS)
        return tuple(value.get(end) for end in RANGE_ENDS)
    if not isinstance(value, list):
        return value
    if any(isinstance(item, list | Mapping) for item in value):
        raise InputError(f"the list for {printable(column)} must hold plain values.")
    if len(value) == 2 and all(type(item) in (int, float, date) for item in value):
        low, high = value
        raise InputError(
            f"{printable(column)} = [{low}, {high}] could be a range or two values. Write "
            f'{{ from = {low}, to = {high} }} for the range, or ["{low}", "{high}"] for the values.'
        )
    return value


def _tables(parent: Mapping[str, Any], key: str, header: str) -> list[Mapping[str, Any]]:
    tables = parent.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, Mapping) for table in tables):
        raise InputError(f"each of the {key} starts with a line [[{header}]], in double brackets.")
    return tables


def _check_keys(table: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in table:
        if key in known:
            continue
        if key in _TOP_KEYS[:3]:
            advice = " It belongs at the top of the file, above the first line in [[brackets]]."
        elif key in _EXCHANGE_KEYS:
            advice = " It belongs directly below the line [exchange]."
        elif key == "members" or (key == "residents" and known == _GROUP_KEYS):
            advice = " A group of an exchange has members, and a site has residents."
        elif key in _SITE_KEYS[:4]:
            advice = " It belongs to a site: below a line [[sites]], and above that site's rules."
        elif key in _KINDS:
            advice = " A rule starts with a line [[rules]], or [[sites.rules]] for one site."
            if known == _GROUP_KEYS:
                advice = " A rule for one group starts with a line [[groups.rules]]."
        else:
            advice = f"{suggestion(key, known)} The keys here are {listing(known, 20)}."
        raise InputError(f"unknown key {key!r}.{advice}")


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except OverflowError:
        raise InputError(f"{place}: a number is too large.") from None


def _warn(message: str) -> None:
    warnings.warn(message, KinsplitWarning, stacklevel=2)
