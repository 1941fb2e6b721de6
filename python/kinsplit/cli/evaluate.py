"""`kinsplit evaluate`: score a group of the user's own, or a saved plan on a newer studbook."""

import argparse
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from kinsplit._util.text import listing, printable, suggestion
from kinsplit.api.plan import PLAN_ENDINGS, Plan, solution_of
from kinsplit.api.saved import score_groups, score_saved
from kinsplit.cli.console import Exit
from kinsplit.cli.groups import EXCHANGE_FLAGS, add_group_arguments
from kinsplit.cli.inputs import (
    add_input_arguments,
    death_notes,
    id_list,
    load_population,
)
from kinsplit.cli.outputs import add_plan_arguments, checked_outputs, deliver, tested
from kinsplit.cli.question import add_rule_arguments, load_question, require_present
from kinsplit.cli.saved import population_as_saved
from kinsplit.errors import InputError
from kinsplit.io.tables.decoding import tidy
from kinsplit.model.exchange import groups_of
from kinsplit.model.problem import DEFAULT_SITE
from kinsplit.stored.plan_file import SavedPlan, plan_record, read_plan
from kinsplit.stored.rules_file import question_from


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "evaluate",
        help="score a group of your own, or a saved plan",
        description="Score a group of your own or a saved plan, and say which rules it breaks.",
        usage="%(prog)s (FILE | --example) (--ids IDS | --plan PLAN.json) [options]",
    )
    group = parser.add_mutually_exclusive_group(required=True)
    group.add_argument(
        "--ids",
        action="append",
        help="the animals that move, as in 12,40; for each site or group, as in Baja=12,40",
    )
    group.add_argument(
        "--plan", metavar="PLAN.json", help="a saved plan; its own rules hold, unless --rules"
    )
    add_plan_arguments(parser)
    add_group_arguments(parser)
    add_rule_arguments(parser)
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    outputs = checked_outputs(args, args.output, PLAN_ENDINGS)
    plan, news, more = _own_group(args) if args.plan is None else _saved_plan(args)
    plan, status = tested(plan, Exit.OK)
    if args.json:
        text = json.dumps(plan_record(solution_of(plan)) | more, indent=2, allow_nan=False)
    else:
        text = "\n\n".join(filter(None, ["\n".join(map(printable, news)), str(plan)]))
    deliver(plan, text, outputs)
    return status


def _own_group(args: argparse.Namespace) -> tuple[Plan, list[str], dict[str, Any]]:
    population = load_population(args)
    size = sum(len(id_list(text)) for text in args.ids) if _names_places(args) else None
    question = load_question(args, population, size=size or None)
    places = groups_of(question.exchange) if question.exchange else question.sites
    names = [place.name for place in places] or [DEFAULT_SITE]
    groups: dict[str, list[str]] = {}
    for text in map(tidy, args.ids):
        # An id may hold "=", so only a site's name counts as one.
        site = next((name for name in names if text.startswith(f"{name}=")), None)
        if site is None and len(names) > 1:
            raise InputError(
                f"Name each group's site, as in --ids '{names[0]}=12,40'. The sites are "
                f"{listing(names)}.{suggestion(text.partition('=')[0], names)}"
            )
        ids = id_list(text.removeprefix(f"{site}=") if site else text)
        require_present(args, population, ids, "--ids")
        groups.setdefault(site or names[0], []).extend(ids)
    return score_groups(population, groups, question), [], {}


def _saved_plan(args: argparse.Namespace) -> tuple[Plan, list[str], dict[str, Any]]:
    saved, name = read_plan(args.plan), Path(args.plan).name
    args.exclude = args.exclude or list(saved.exclude)
    population = population_as_saved(args, saved, name)
    gone: list[str] = []
    asked = None
    if args.rules is None:
        asked = question_from(saved.question, population, name, gone)
    moving = [animal for ids in saved.groups.values() for animal in ids]
    question = load_question(args, population, asked, len(moving) if _names_places(args) else None)
    if "exchange" in saved.question and question.exchange is None:
        raise InputError(f"{name} is an exchange, but {args.rules} has no [exchange].")

    absent = death_notes(args, moving)
    if moving and all(animal in absent for animal in moving):
        raise InputError(f"No animal in {name} is in the population: {_with_notes(absent, 8)}.")

    news = _news(name, saved, absent, death_notes(args, [a for a in gone if a not in absent]))
    notices = news[:1] if absent else []
    if changed := saved.changed_assumptions(population, name):
        news.append(changed)
        notices.append(changed)
    origin = population.origin  # so that the saved report says them too
    population.origin = replace(origin, notices=(*origin.notices, *notices))
    plan = score_saved(population, saved, question, absent)
    news.append(f"Its objective was {saved.objective:z.10f}, and is now {plan.objective:z.10f}.")
    return plan, news, {"absent": absent, "saved_objective": saved.objective}


def _names_places(args: argparse.Namespace) -> bool:
    """Whether the flags set out sites or groups, which then take as many as the plan moves."""
    return any(getattr(args, flag) is not None for flag in ("to", "new_sites", *EXCHANGE_FLAGS))


def _news(
    name: str, saved: SavedPlan, absent: Mapping[str, str], others: Mapping[str, str]
) -> list[str]:
    size = sum(map(len, saved.groups.values()))
    news = [f"Every animal that {name} moves is still in the population."]
    if absent:
        news = [
            f"No longer in the population, of the {size:,} that {name} moves: "
            f"{_with_notes(absent, len(absent))}. The others are scored."
        ]
    if others:
        news.append(
            f"Also gone, of its residents and those in its rules: {_with_notes(others, 8)}."
        )
    return news


def _with_notes(notes: Mapping[str, str], most: int) -> str:
    return listing((f"{animal} ({note})" for animal, note in notes.items()), most)
