"""The flags that set out a transfer's sites and their sizes."""

import argparse
import warnings
from dataclasses import replace

from kinsplit._util.text import count, listing
from kinsplit.cli.inputs import id_list
from kinsplit.cli.locations import destinations
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.model.rules import Count, Move, Rule, Site, Size, checked_size, size_ends
from kinsplit.population.data import PopulationData
from kinsplit.stored.rules_file import Question

NO_SIZE = "Say how many animals move, as in -d 10, or give sites in --rules."


def with_sites(
    args: argparse.Namespace, population: PopulationData, question: Question, size: int | None
) -> Question:
    """The question with the sites that the flags name. `size` stands in for an absent -d."""
    each = None if args.each is None else checked_size(args.each, "--each")
    if args.split is not None:
        return _split(args, len(population), question, each)
    total, sites = one_size(args), question.sites
    if named := _named_sites(args, population):
        if len(sites) > 1 or (sites and len(named) > 1):
            flag = "--to" if args.to else "--new-sites"
            raise InputError(
                f"{flag} names {'one site' if len(named) == 1 else count(len(named), 'site')}, but "
                f"there {'is 1' if len(sites) == 1 else f'are {len(sites)}'} already."
            )
        if sites:  # the file's rules and weight hold for the site that takes its place
            sites = (replace(sites[0], name=named[0].name, residents=named[0].residents),)
        else:
            sized_later = len(named) == 1 and getattr(args, "d", None) is not None
            most = each or total or size or (1 if sized_later else size_by_sexes(args))
            free = most if len(named) == 1 else (1, max(size_ends(most)[1], 1))
            sites = tuple(replace(site, size=free) for site in named)
    if each is not None:
        if len(sites) < 2:
            raise InputError("--each is for several sites. For one, give -d, as in -d 6-10.")
        sites = tuple(replace(site, size=each) for site in sites)
    rules = question.rules
    if total is not None and len(sites) > 1 and has_ranges(sites):
        low, high = size_ends(checked_size(total, "-d"))
        if getattr(args, "plan", None) and not args.rules:  # -d replaces a saved plan's total
            rules = tuple(rule for rule in rules if not _is_total(rule))
        rules = (*rules, Count({}, at_least=low, at_most=high))
    return replace(question, sites=sites, rules=rules)


def one_size(args: argparse.Namespace) -> Size | None:
    """What -d gives, unless it is a series of sizes to compare."""
    d = getattr(args, "d", None)
    if isinstance(d, list):
        return d[0][0] if len(d) == 1 and len(d[0][:2]) == 1 else None
    return d


def has_ranges(sites: tuple[Site, ...]) -> bool:
    return any(isinstance(site.size, tuple) for site in sites)


def size_by_sexes(args: argparse.Namespace) -> int:
    counts = [ends[0] for ends in (args.males, args.females) if ends and ends[0] == ends[1]]
    if len(counts) < 2:
        raise InputError(NO_SIZE)
    return int(sum(counts))


def refitted_split(
    question: Question, population: PopulationData, name: str, resized: bool
) -> Question:
    """A full split's question, with room in its sizes for the births and deaths since.

    `resized` says that --each will give the sizes.
    """
    residents = {animal for site in question.sites for animal in site.residents}
    source = [animal for animal in population.ids if animal not in residents]
    lows, highs = zip(*(size_ends(site.size) for site in question.sites), strict=True)
    fewer, more = max(sum(lows) - len(source), 0), max(len(source) - sum(highs), 0)
    if not (fewer or more or resized):
        return question
    if not any(isinstance(rule, Move) and set(source) <= set(rule.ids) for rule in question.rules):
        question = replace(question, rules=(*question.rules, Move(source if residents else {})))
    if resized:
        return question
    warnings.warn(
        f"{name} leaves nobody over, and there are now {count(len(source), 'animal')} to place. So "
        f"each site may take up to {fewer or more:,} {'fewer' if fewer else 'more'} than it says.",
        KinsplitWarning,
        stacklevel=2,
    )
    sites = tuple(
        replace(site, size=(max(low - fewer, 1), high + more))
        for site, low, high in zip(question.sites, lows, highs, strict=True)
    )
    return replace(question, sites=sites)


def _is_total(rule: Rule) -> bool:
    return isinstance(rule, Count) and isinstance(rule.where, dict) and not rule.where


def _named_sites(args: argparse.Namespace, population: PopulationData) -> list[Site]:
    located = {} if args.to is None else destinations(population, args.to)
    return [
        *(Site(name, 1, residents=residents) for name, residents in located.items()),
        *(Site(name, 1) for name in args.new_sites or ()),
    ]


def _split(
    args: argparse.Namespace, animals: int, question: Question, each: Size | None
) -> Question:
    others = {"-d": getattr(args, "d", None), "--to": args.to, "--new-sites": args.new_sites}
    if given := [flag for flag, value in (others | {"--place": args.place}).items() if value]:
        raise InputError(f"--split places every animal, so leave {listing(given)} out.")
    if question.sites:
        raise InputError(f"--split makes the sites, but {args.rules or args.plan} has its own.")
    names = [] if args.split.strip().isdecimal() else id_list(args.split)
    parts = len(names) or int(args.split.strip()[:18] if args.split.strip().isdecimal() else 0)
    if not 2 <= parts <= animals:
        raise InputError(
            f"--split takes a number of groups from 2 to {animals:,}, or their names, as in A,B,C."
        )
    names = names or [f"Group {number}" for number in range(1, parts + 1)]
    if each is None:
        even, over = divmod(animals, parts)
        sites = tuple(Site(name, even + (at < over)) for at, name in enumerate(names))
        return replace(question, sites=sites)
    low, high = size_ends(each)
    if not parts * low <= animals <= parts * high:
        sizes = f"{low:,}" if low == high else f"{low:,} to {high:,}"
        raise InputError(f"{animals:,} animals cannot be split into {parts:,} groups of {sizes}.")
    sites = tuple(Site(name, each) for name in names)
    return replace(question, sites=sites, rules=(*question.rules, Move({})))
