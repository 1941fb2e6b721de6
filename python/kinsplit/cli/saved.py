"""--plan: reading the input as a saved plan's was read, and putting its question again."""

import argparse
import warnings
from pathlib import Path

from kinsplit._util.text import count, listing
from kinsplit.cli.assumptions import reuse_assumptions
from kinsplit.cli.inputs import death_notes, is_studbook, load_population
from kinsplit.cli.question import load_question
from kinsplit.cli.sites import refitted_split
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.model.exchange import Exchange, groups_of
from kinsplit.model.revision import EarlierPlan
from kinsplit.population.data import PopulationData
from kinsplit.population.exclusion import FormerId
from kinsplit.population.typed_filter import TypedFilter
from kinsplit.stored.plan_file import SavedPlan, read_plan
from kinsplit.stored.rules_file import Question, question_from

# Options that change what a file means. A newer file may be laid out otherwise, so none is reused.
_MEANINGS = (
    "sheet",
    "date_order",
    "columns",
    "sex_codes",
    "status_codes",
    "unknown_codes",
    "scale",
    "fill",
)


def population_as_saved(args: argparse.Namespace, saved: SavedPlan, name: str) -> PopulationData:
    if saved.options.get("include_departed") is True and not args.example:
        args.include_departed = True
    for option in _MEANINGS:
        if option in saved.options and getattr(args, option) is None:
            flag = "--" + option.replace("_", "-")
            _warn(f"{name} was made with {flag}, which this file may need too.")
    if is_studbook(args):
        reuse_assumptions(args, saved)
    return load_population(args)


def plan_to_mend(args: argparse.Namespace) -> tuple[PopulationData, Question, EarlierPlan]:
    """The plan's own question, with its filters applied afresh and the flags added."""
    saved, name = read_plan(args.plan), Path(args.plan).name
    earlier = [
        TypedFilter(text) if "=" in text else FormerId(text) for text in saved.exclude_as_typed
    ]
    args.exclude = [*(earlier or map(FormerId, saved.exclude)), *args.exclude]
    population = population_as_saved(args, saved, name)
    if saved.as_of is not None and population.origin.as_of is None:
        _warn(f"{name} was made with --as-of {saved.as_of}, but is mended as of today.")
    if changed := saved.changed_assumptions(population, name):
        _warn(changed)
    asked = None
    if args.rules is None:
        asked = _question(saved, population, name)
        if saved.is_full_split:
            asked = refitted_split(
                asked, population, name, resized=getattr(args, "each", None) is not None
            )
    question = load_question(args, population, asked, sum(map(len, saved.groups.values())))
    if question.exchange is not None:
        _warn_of_moves_made(saved, question.exchange, name)
    elif "exchange" in saved.question:
        raise InputError(f"{name} is an exchange, but {args.rules} has no [exchange].")
    absent = death_notes(args, (animal for ids in saved.groups.values() for animal in ids))
    return population, question, EarlierPlan(name, saved.groups, absent)


def _warn_of_moves_made(saved: SavedPlan, exchange: Exchange, name: str) -> None:
    made = [
        animal
        for group in groups_of(exchange)
        for animal in saved.groups.get(group.name, ())
        if animal in group.members
    ]
    if made:
        _warn(
            f"Some moves of {name} have been made already: {listing(made)}. The mended plan starts "
            "from the groups as they are now, and may make "
            f"{count(exchange.max_moves, 'further move')}. --max-moves changes that, and --stay "
            "keeps these animals from moving again."
        )


def _question(saved: SavedPlan, population: PopulationData, name: str) -> Question:
    try:
        return question_from(saved.question_as_asked, population, name, [], planning=True)
    except InputError as error:  # as for a filter on a column that was added in Python
        question = question_from(saved.question, population, name, [], planning=True)
        _warn(f"{error} The animals that its filters picked at the time are used instead.")
        return question


def _warn(message: str) -> None:
    warnings.warn(message, KinsplitWarning, stacklevel=2)
