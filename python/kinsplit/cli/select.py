"""`kinsplit select`: which animals should move."""

import argparse
from typing import Any

from kinsplit._util.text import listing
from kinsplit.api.exact import Interrupted
from kinsplit.api.mend import mend
from kinsplit.api.methods import METHODS, method_name, run_method
from kinsplit.api.plan import PLAN_ENDINGS, Plan, solution_of
from kinsplit.api.population import wrap_population
from kinsplit.cli.console import Exit, shows_progress, tell
from kinsplit.cli.groups import add_group_arguments
from kinsplit.cli.inputs import add_input_arguments, load_population
from kinsplit.cli.outputs import add_plan_arguments, checked_outputs, deliver, tested
from kinsplit.cli.question import add_rule_arguments, demand, load_question
from kinsplit.cli.ranges import size_or_range
from kinsplit.cli.saved import plan_to_mend
from kinsplit.cli.search import add_search_arguments, search_options
from kinsplit.model.problem import Problem
from kinsplit.stored.plan_file import plan_json


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "select",
        help="choose the animals to move",
        description="Choose the animals to move, so that both groups keep the most gene diversity.",
        usage="%(prog)s (FILE | --example) (-d N | --plan PLAN.json) [options]",
    )
    parser.add_argument(
        "-d", metavar="N", type=size_or_range, help="how many animals move, or a range: 6-10"
    )
    add_arguments(parser, transfers=True)


def add_arguments(parser: argparse.ArgumentParser, transfers: bool) -> None:
    """All that `select` and `exchange` share."""
    parser.add_argument(
        "--method",
        metavar="NAME",
        default="exact",
        help=f"{listing(METHODS, last='or')} (default: exact, which looks for a proof)",
    )
    parser.add_argument(
        "--plan",
        metavar="PLAN.json",
        help="mend a saved plan: keep as many of its moves as its rules, and any others, allow",
    )
    add_plan_arguments(parser)
    add_group_arguments(parser)
    add_rule_arguments(parser, transfers)
    add_search_arguments(parser, "30 for exact")
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    method = method_name(args.method)
    outputs = checked_outputs(args, args.output, PLAN_ENDINGS)
    status = Exit.OK
    try:
        plan = _fresh(args, method) if args.plan is None else _mended(args, method)
    except Interrupted as interruption:
        tell("Interrupted. This is the best plan found so far.")
        plan, status = interruption.plan, Exit.INTERRUPTED
    plan, status = tested(plan, status)
    deliver(plan, plan_json(solution_of(plan)) if args.json else str(plan), outputs)
    return status


def _fresh(args: argparse.Namespace, method: str) -> Plan:
    population = load_population(args)
    question = load_question(args, population)
    return run_method(
        method,
        wrap_population(population),
        demand(args, question, args.d),
        **question.options,
        **search_options(args, [method]),
        progress=shows_progress(),
    )


def _mended(args: argparse.Namespace, method: str) -> Plan:
    population, question, earlier = plan_to_mend(args)
    problem = Problem(population, demand(args, question, args.d), **question.options)
    options = search_options(args, [method])
    return mend(method, problem, earlier, **options, progress=shows_progress())
