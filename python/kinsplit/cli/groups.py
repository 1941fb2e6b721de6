"""The flags that set out an exchange: its groups, and the limits on its moves."""

import argparse
import re
from dataclasses import replace
from typing import Any

from kinsplit._util.text import listing, suggestion
from kinsplit._util.validation import whole_number
from kinsplit.cli.locations import spelt_as_in_file
from kinsplit.cli.ranges import size_ranges
from kinsplit.errors import InputError
from kinsplit.io.tables.decoding import tidy
from kinsplit.model.exchange import Exchange, Group, exchange_with_ids, groups_of
from kinsplit.population.data import PopulationData
from kinsplit.population.typed_filter import values_in

EXCHANGE_FLAGS = ("by", "groups", "max_moves", "size_change")


def add_group_arguments(parser: argparse.ArgumentParser, series: bool = False) -> None:
    """With `series`, --max-moves takes several numbers."""
    add = parser.add_argument_group("an exchange (the limits override a file's)").add_argument
    add("--by", metavar="COLUMN", help="the column that names the groups (default: location)")
    add(
        "--groups",
        metavar="NAMES",
        action="append",
        help="those that take part, as in A,B,C (default: every value of the column)",
    )
    limit: dict[str, Any] = {"metavar": "N", "type": int, "help": "the most animals that may move"}
    if series:
        limit = {"metavar": "NUMBERS", "type": size_ranges, "action": "extend"}
        limit["help"] = "try each of these limits on the moves, as in 2,5,10 or 0-20:2"
    add("--max-moves", **limit)
    add(
        "--size-change",
        metavar="N",
        type=int,
        help="how much larger or smaller each group may end (default: 0)",
    )


def exchange_asked(
    args: argparse.Namespace,
    population: PopulationData,
    stated: Exchange | None,
    moves: int | None,
) -> Exchange:
    """The exchange that a file has `stated` or the flags set out, under the flags' limits.

    `moves` is the limit where neither gives one.
    """
    most = args.max_moves[0][0] if isinstance(args.max_moves, list) else args.max_moves
    if stated is None:
        if most is None and moves is None:
            raise InputError("Say how many animals may move, as in --max-moves 10.")
        stated = Exchange(_groups(population, args.by or "location", args.groups), moves or 0)
    elif args.by or args.groups:
        raise InputError(
            f"{args.rules or args.plan} has the groups already, so leave --by and --groups out."
        )
    if most is not None:
        stated = replace(stated, max_moves=whole_number(most, "--max-moves"))
    if args.size_change is not None:
        stated = replace(stated, size_change=whole_number(args.size_change, "--size-change"))
    return stated


def _groups(population: PopulationData, column: str, texts: list[str] | None) -> list[Group]:
    alike = [name for name in population.animals if str(name).casefold() == column.casefold()]
    column = str(alike[0]) if len(alike) == 1 else column
    if texts and column == "location":
        names = spelt_as_in_file(population, texts, "--groups")
        located = Exchange([Group(name, {column: name}) for name in names], 0)
        return list(groups_of(exchange_with_ids(located, population)))
    every = {g.name: g for g in groups_of(exchange_with_ids(Exchange(column, 0), population))}
    names = [name for text in texts or () for name in values_in(tidy(text).strip(), every)]
    for name in names:
        if name not in every:
            raise InputError(
                f"--groups: no animal of the population has the {column} {name!r}."
                f"{suggestion(name, every)} The values are {listing(every, 20)}."
            )
    return [every[name] for name in dict.fromkeys(names if texts else sorted(every, key=_order))]


def _order(name: str) -> str:
    """Alphabetical, with Zoo 2 before Zoo 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())
