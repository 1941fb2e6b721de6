"""Where results go: standard output, and the files named with -o."""

import argparse
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from kinsplit._util.text import listing
from kinsplit.api.plan import PLAN_ENDINGS, Plan, solution_of, tested_solution, wrap_solution
from kinsplit.cli.console import Exit, tell
from kinsplit.cli.inputs import input_paths
from kinsplit.errors import InputError
from kinsplit.io.input_file import PathLike
from kinsplit.model.solution import Sensitivity
from kinsplit.report.files import check_output


def add_output_argument(parser: argparse.ArgumentParser, what: str, endings: Iterable[str]) -> None:
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        action="append",
        default=[],
        help=f"save {what} as {listing(endings, last='or')}; may be repeated",
    )


def add_plan_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the plan as one JSON object")
    add_output_argument(parser, "the plan", PLAN_ENDINGS)


def checked_outputs(
    args: argparse.Namespace, paths: Iterable[PathLike], endings: Collection[str]
) -> list[Path]:
    """The paths, once it is known that each can be written and that none is an input."""
    others = [getattr(args, name, None) for name in ("rules", "plan")]
    inputs = [*input_paths(args), *filter(None, others)]
    return list(dict.fromkeys(check_output(path, inputs, endings) for path in paths))


def tested(plan: Plan, status: Exit) -> tuple[Plan, Exit]:
    """The plan, tested under the other assumption. Ctrl-C ends the test, and keeps the plan."""
    try:
        return wrap_solution(tested_solution(plan)), status
    except KeyboardInterrupt:
        untested = Sensitivity(untested="it was interrupted")
        return wrap_solution(replace(solution_of(plan), sensitivity=untested)), Exit.INTERRUPTED


def deliver(plan: Plan, text: str, paths: Iterable[Path]) -> None:
    """Print the plan and save it. No failure of one output costs the user another."""
    refusals = []
    try:
        print(text, flush=True)
    finally:
        for path in paths:
            try:
                plan.save(path)
                tell(f"Saved {path}")
            except InputError as error:
                refusals.append(str(error))
        if refusals:
            raise InputError("\n".join(refusals))
