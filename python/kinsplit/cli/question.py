"""The flags that say what a plan must keep to, and the way from them to a Question."""

import argparse
import warnings
from collections.abc import Iterable
from dataclasses import replace
from typing import cast

from kinsplit._util.text import listing, suggestion
from kinsplit._util.validation import number
from kinsplit.cli.groups import EXCHANGE_FLAGS, exchange_asked
from kinsplit.cli.inputs import death_notes, id_list, ids_or_filter
from kinsplit.cli.locations import destinations, origin_rules
from kinsplit.cli.ranges import age_range, count_range, size_or_range
from kinsplit.cli.sites import has_ranges, one_size, size_by_sexes, with_sites
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.model.filters import matching_ids
from kinsplit.model.problem import DEFAULT_SITE, Demand
from kinsplit.model.rules import (
    Count,
    MaxPairKinship,
    Move,
    Only,
    Rule,
    Site,
    Size,
    Stay,
    size_ends,
)
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import Filter, is_filter, select_strictly
from kinsplit.population.typed_filter import TypedFilter
from kinsplit.stored.rules_file import Question, read_rules

_TRANSFER_FLAGS = ("d", "to", "new_sites", "each", "split", "source_weight", "source_weights")


def add_rule_arguments(parser: argparse.ArgumentParser, transfers: bool = True) -> None:
    """Without `transfers`, it leaves out the flags that need a source and sites."""
    add = parser.add_argument_group("rules (the flags add to those in the file)").add_argument
    for sex in ("males", "females"):
        add(f"--{sex}", metavar="N", type=count_range, help=f"move N {sex}, or a range: 4-8, 4-")
    add("--age", metavar="LOW-HIGH", type=age_range, help="the ages that may move: 6-30, 6-")
    for flag, text in (
        ("--move", "animals that must move, as in 12,40 or location=A"),
        ("--stay", "animals that must stay, as in 12,40 or location=A"),
        ("--place", "these animals all move, and no others do"),
    ):
        add(flag, metavar="IDS", type=ids_or_filter, action="extend", help=text)
    add(
        "--from",
        dest="origins",
        metavar="LOCATIONS",
        action="append",
        help="only animals at these locations may move, as in A,B",
    )
    add(
        "--max-kinship",
        metavar="LIMIT",
        type=float,
        help="the most that an animal that moves may have with any other at its site, as in 0.125",
    )
    add("--rules", metavar="FILE.toml", action=_Once, help="a file of rules, and sites or groups")
    add(
        "--weighting",
        choices=("equal", "sex"),
        help="sex: each group's males count for half, and its females for half (default: equal)",
    )
    if not transfers:
        return
    add = parser.add_argument_group("the sites of a transfer").add_argument
    add(
        "--to",
        metavar="LOCATIONS",
        action=_Once,
        help="where they go; the animals at each location are its residents",
    )
    add(
        "--new-sites",
        metavar="NAMES",
        type=id_list,
        action="extend",
        help="sites that have no animals yet, as in North,South",
    )
    add(
        "--split",
        metavar="N",
        action=_Once,
        help="divide all the animals into N groups, or into those named, as in A,B,C",
    )
    add("--each", metavar="N", type=size_or_range, help="how many go to each site: 6, or 4-8")
    add(
        "--source-weight",
        metavar="WEIGHT",
        type=float,
        help="how much the source's diversity counts, against 1 for a site's (default: 1)",
    )


class _Once(argparse.Action):
    """argparse would keep the last value, and drop the others in silence."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        if getattr(namespace, self.dest) is not None:
            parser.error(f"give {option_string} once only")
        setattr(namespace, self.dest, values)


def load_question(
    args: argparse.Namespace,
    population: PopulationData,
    saved: Question | None = None,
    size: int | None = None,
) -> Question:
    """The rules file's question, or else the saved one, with what the flags add to it.

    `size` is how many move where no flag and no file says so.
    """
    question = (saved or Question()) if args.rules is None else read_rules(args.rules, population)
    rules: list[Rule] = []
    for sex, ends in (("M", args.males), ("F", args.females)):
        if ends is not None:
            rules.append(Count({"sex": sex}, at_least=ends[0], at_most=ends[1]))
    if args.age is not None:
        rules.append(Only({"age": args.age}))
    for flag, rule, given in (("--move", Move, args.move), ("--stay", Stay, args.stay)):
        rules += map(rule, _named(args, population, given or [], flag))
    if args.origins:
        rules += origin_rules(population, args.origins)
    if args.place:
        placed = _placed(args, population)
        rules += [Move(placed), Only({"id": placed})]
        size = len(placed)
    weighting = args.weighting or question.weighting
    question = replace(question, rules=(*question.rules, *rules), weighting=weighting)
    if question.exchange or args.command == "exchange" or _given(args, EXCHANGE_FLAGS):
        question = _with_exchange(args, population, question, size)
    else:
        question = with_sites(args, population, question, size)
        if not question.sites and size is not None:
            question = replace(question, sites=(Site(DEFAULT_SITE, size),))
        if args.source_weight is not None:
            weight = number(args.source_weight, "--source-weight", 0)
            question = replace(question, source_weight=weight)
    if args.max_kinship is None:
        return question
    housed = question.exchange is not None or any(site.residents for site in question.sites)
    limit = number(args.max_kinship, "--max-kinship")
    if limit >= 1:
        message = (
            f"--max-kinship {limit:g} is probably too high to keep any two animals apart. It is "
            "not a percentage: full sibs have 0.25, and half sibs 0.125."
        )
        warnings.warn(message, KinsplitWarning, stacklevel=2)
    return replace(question, rules=(*question.rules, MaxPairKinship(limit, residents=housed)))


def _with_exchange(
    args: argparse.Namespace, population: PopulationData, question: Question, moves: int | None
) -> Question:
    if question.sites or question.source_weight != 1:
        raise InputError(
            f"{args.rules or args.plan} is for a transfer from one source, and not an exchange."
        )
    if flags := _given(args, _TRANSFER_FLAGS):
        raise InputError(
            f"{flags} cannot be used in an exchange, which has no source and no sites. "
            "--max-moves says how many may move."
        )
    return replace(question, exchange=exchange_asked(args, population, question.exchange, moves))


def _given(args: argparse.Namespace, names: Iterable[str]) -> str:
    given = [name for name in names if getattr(args, name, None) is not None]
    return listing("-d" if name == "d" else "--" + name.replace("_", "-") for name in given)


def _placed(args: argparse.Namespace, population: PopulationData) -> list[str]:
    """The ids for --place. Its filters pass over those who live at a site already."""
    to = getattr(args, "to", None)
    housed = set().union(*destinations(population, to).values()) if to else set()
    ids: list[str] = []
    for who in _named(args, population, args.place, "--place"):
        if not is_filter(who):
            ids += map(str, who)
            continue
        matched = matching_ids(population, cast(Filter, who), "--place")
        ids += [animal for animal in matched if animal not in housed]
        if there := listing(animal for animal in matched if animal in housed):
            message = f"--place passes over those that live at the sites already: {there}."
            warnings.warn(message, KinsplitWarning, stacklevel=2)
    if not ids:
        raise InputError("--place matches no animal that could move.")
    return list(dict.fromkeys(ids))


def _named(
    args: argparse.Namespace, population: PopulationData, given: list[str], flag: str
) -> list[Iterable[object]]:
    """The ids among a flag's values, as one list, and each of its filters."""
    ids: list[str] = []
    filters: list[Iterable[object]] = []
    for text in given:
        if not isinstance(text, TypedFilter):
            ids.append(text)
        elif listed := text.ids_among(population.row_of):
            ids += listed
        else:
            filters.append(where := text.conditions(population.animals))
            select_strictly(population.animals, where)
    require_present(args, population, ids, flag)
    return [ids, *filters] if ids else filters


def require_present(
    args: argparse.Namespace, population: PopulationData, ids: list[str], flag: str
) -> None:
    """Refuse ids that are not in the population, and say what became of those animals."""
    if absent := [name for name in ids if name not in population.row_of]:
        notes = death_notes(args, absent)
        named = listing(f"{name!r} ({notes.get(name, 'not in the file')})" for name in absent)
        misspelt = notes.get(absent[0]) == "not in the file"
        raise InputError(
            f"{flag} names animals that are not in the population: {named}."
            + (suggestion(absent[0], population.ids) if misspelt else "")
        )


def demand(args: argparse.Namespace, question: Question, d: Size | None) -> Demand:
    """What to fill: the exchange, d animals, the sites, or the males and females asked for."""
    sites = question.sites
    if question.exchange is not None:
        return question.exchange
    if d is None:
        return sites or size_by_sexes(args)
    if len(sites) < 2:
        return replace(sites[0], size=d) if sites else d
    if has_ranges(sites):
        if one_size(args) is None:
            raise InputError("With several sites whose sizes are free, -d takes one number.")
        return sites  # a rule holds their total to d
    low, high = size_ends(d)
    if not low <= (total := sum(size_ends(site.size)[0] for site in sites)) <= high:
        where = f" in {file}" if (file := args.rules or getattr(args, "plan", None)) else ""
        raise InputError(
            f"-d is {low if low == high else f'{low}-{high}'}, but the {len(sites)} sites{where} "
            f"take {total} animals. Leave -d out, or change their sizes."
        )
    return sites
