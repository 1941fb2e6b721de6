"""The flags that say what a plan must keep to, and the way from them to a Question."""

import argparse
from dataclasses import replace

from kinsplit._util.text import listing, suggestion
from kinsplit.cli.inputs import death_notes, id_list
from kinsplit.cli.ranges import age_range, count_range
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand
from kinsplit.model.rules import Count, Move, Only, Rule, Stay
from kinsplit.population.data import PopulationData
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
            type=id_list,
            action="extend",
            help=f"animals that must {flag}, as in 12,40",
        )
    add("--rules", metavar="FILE.toml", action=_Once, help="a file of rules and sites")
    add(
        "--weighting",
        choices=("equal", "sex"),
        help="sex: each group's males count for half, and its females for half (default: equal)",
    )


class _Once(argparse.Action):
    """argparse would keep the last file, and drop the rules of the others in silence."""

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
    args: argparse.Namespace, population: PopulationData, saved: Question | None = None
) -> Question:
    """The rules file's question, or else the saved one, with what the flags add to it."""
    question = (saved or Question()) if args.rules is None else read_rules(args.rules, population)
    rules: list[Rule] = []
    for sex, ends in (("M", args.males), ("F", args.females)):
        if ends is not None:
            rules.append(Count({"sex": sex}, at_least=ends[0], at_most=ends[1]))
    if args.age is not None:
        rules.append(Only({"age": args.age}))
    for flag, rule, ids in (("--move", Move, args.move), ("--stay", Stay, args.stay)):
        if ids:
            require_present(args, population, ids, flag)
            rules.append(rule(ids))
    weighting = args.weighting or question.weighting
    return replace(question, rules=(*question.rules, *rules), weighting=weighting)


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
        if sites:
            return sites
        counts = [ends[0] for ends in (args.males, args.females) if ends and ends[0] == ends[1]]
        if len(counts) < 2:
            raise InputError("Say how many animals move, as in -d 10, or give sites in --rules.")
        return int(sum(counts))
    if len(sites) > 1 and d != (total := sum(site.size for site in sites)):
        raise InputError(
            f"-d is {d}, but the {len(sites)} sites in {args.rules} take {total} animals. "
            "Leave -d out, or change their sizes."
        )
    return replace(sites[0], size=d) if len(sites) == 1 else sites or d
