"""The flags that say what a plan must keep to, and the way from them to a Question."""

import argparse
from collections.abc import Iterable
from dataclasses import replace

from kinsplit._util.text import listing, suggestion
from kinsplit._util.validation import number
from kinsplit.cli.inputs import death_notes, ids_or_filter
from kinsplit.cli.locations import destination, origin_rules
from kinsplit.cli.ranges import age_range, count_range
from kinsplit.errors import InputError
from kinsplit.model.problem import DEFAULT_SITE, Demand
from kinsplit.model.rules import Count, MaxPairKinship, Move, Only, Rule, Site, Stay, size_ends
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import select_strictly
from kinsplit.population.typed_filter import TypedFilter
from kinsplit.stored.rules_file import Question, read_rules


def add_rule_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("rules (the flags add to those in the file)").add_argument
    for sex in ("males", "females"):
        add(f"--{sex}", metavar="N", type=count_range, help=f"move N {sex}, or a range: 4-8, 4-")
    add("--age", metavar="LOW-HIGH", type=age_range, help="the ages that may move: 6-30, 6-")
    for flag in ("move", "stay"):
        add(
            f"--{flag}",
            metavar="IDS",
            type=ids_or_filter,
            action="extend",
            help=f"animals that must {flag}, as in 12,40 or location=A",
        )
    add(
        "--to",
        metavar="LOCATION",
        action=_Once,
        help="where they go; the animals at that location are its residents",
    )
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
    add("--rules", metavar="FILE.toml", action=_Once, help="a file of rules and sites")
    add(
        "--weighting",
        choices=("equal", "sex"),
        help="sex: each group's males count for half, and its females for half (default: equal)",
    )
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

    `size` is how many move where neither -d nor a site says so.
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
    sites = question.sites or (() if size is None else (Site(DEFAULT_SITE, size),))
    if args.to is not None:
        sites = (_destination(args, population, sites),)
    if args.max_kinship is not None:
        limit = number(args.max_kinship, "--max-kinship")
        rules.append(MaxPairKinship(limit, residents=any(site.residents for site in sites)))
    source_weight = question.source_weight
    if args.source_weight is not None:
        source_weight = number(args.source_weight, "--source-weight", 0)
    return replace(
        question,
        sites=sites,
        rules=(*question.rules, *rules),
        weighting=args.weighting or question.weighting,
        source_weight=source_weight,
    )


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


def _destination(
    args: argparse.Namespace, population: PopulationData, sites: tuple[Site, ...]
) -> Site:
    """The site that --to names. It takes the place of the question's one site, if it has one."""
    if len(sites) > 1:
        raise InputError(f"--to names one site, but there are {len(sites)} already.")
    name, residents = destination(population, args.to)
    if sites:
        return replace(sites[0], name=name, residents=residents)
    sized_later = getattr(args, "d", None) is not None  # by `demand`
    return Site(name, 1 if sized_later else _size_by_sexes(args), residents=residents)


def _size_by_sexes(args: argparse.Namespace) -> int:
    counts = [ends[0] for ends in (args.males, args.females) if ends and ends[0] == ends[1]]
    if len(counts) < 2:
        raise InputError("Say how many animals move, as in -d 10, or give sites in --rules.")
    return int(sum(counts))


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


def demand(args: argparse.Namespace, question: Question, d: int | None) -> Demand:
    """What to fill: d animals, or the file's sites, or the males and females that are asked for."""
    sites = question.sites
    if d is None:
        return sites or _size_by_sexes(args)
    if len(sites) > 1 and d != (total := sum(size_ends(site.size)[1] for site in sites)):
        raise InputError(
            f"-d is {d}, but the {len(sites)} sites in {args.rules or args.plan} take {total} "
            "animals. Leave -d out, or change their sizes."
        )
    return replace(sites[0], size=d) if len(sites) == 1 else sites or d
