"""`kinsplit compare`: several methods on several sizes of transfer."""

import argparse
import json
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from kinsplit._util.text import listing, printable
from kinsplit.analysis.baselines import unmoved
from kinsplit.analysis.site_notes import question_notes
from kinsplit.api.compare import DEFAULT_METHODS, DEFAULT_TIME_LIMIT, save_comparison
from kinsplit.api.comparison import Comparison
from kinsplit.api.methods import METHODS, method_name
from kinsplit.api.population import wrap_population
from kinsplit.cli.console import Exit, shows_progress, tell
from kinsplit.cli.groups import add_group_arguments
from kinsplit.cli.inputs import add_input_arguments, id_list, load_population
from kinsplit.cli.outputs import add_output_argument, checked_outputs
from kinsplit.cli.question import add_rule_arguments, demand, load_question
from kinsplit.cli.ranges import number_list, seed_ranges, size_ranges
from kinsplit.cli.search import add_search_arguments, search_options
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand, Problem
from kinsplit.report.comparison.figure import PICTURE_ENDINGS, TITLES, checked_kind
from kinsplit.report.comparison.table import TABLE_ENDINGS, write_table
from kinsplit.report.grids import column, grid
from kinsplit.report.terminal import grid_text
from kinsplit.report.wording import kinship_text
from kinsplit.stored.rules_file import Question

_ENDINGS = (*TABLE_ENDINGS, *PICTURE_ENDINGS)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="run several methods on several sizes of transfer or exchange",
        description="Run several methods on several sizes of transfer. -o saves both the table and "
        "the plots: NAME.csv brings NAME-plots.png, and NAME.png brings NAME-table.csv.",
        usage="%(prog)s (FILE | --example) (-d SIZES | --max-moves NUMBERS) [options]",
    )
    add = parser.add_argument
    add("-d", metavar="SIZES", type=size_ranges, action="extend", help="5,10 or 5-30 or 10-90:20")
    add(
        "--methods",
        "--method",
        metavar="NAMES",
        type=id_list,
        action="extend",
        help=f"any of {listing(METHODS)} (default: {','.join(DEFAULT_METHODS)})",
    )
    add(
        "--seeds",
        metavar="SEEDS",
        type=seed_ranges,
        action="extend",
        help="run each method that takes a seed once for each of these, as in 0-9",
    )
    add(
        "--source-weights",
        metavar="WEIGHTS",
        type=number_list,
        action="extend",
        help="try each of these weights on the source's mean kinship, as in 0,1,10,100",
    )
    add(
        "--plots",
        metavar="NAMES",
        type=id_list,
        action="extend",
        help=f"which plots -o draws: any of {listing(TITLES)}",
    )
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, as in tcp://host:8786")
    add("--json", action="store_true", help="print the rows as a JSON list")
    add_output_argument(parser, "the table or the plots", _ENDINGS)
    add_group_arguments(parser, series=True)
    add_rule_arguments(parser)
    add_search_arguments(parser, f"{DEFAULT_TIME_LIMIT} for each run")
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    methods = [method_name(name) for name in args.methods or DEFAULT_METHODS]
    tables, pictures = _outputs(args)
    _check_series(args, bool(pictures))
    population = load_population(args)
    question = load_question(args, population)
    if "moves" in (args.plots or ()) and question.exchange is None:
        raise InputError('The plot "moves" is for an exchange, as with --max-moves 0-10.')
    options = {"time_limit": DEFAULT_TIME_LIMIT} | question.options | search_options(args, methods)
    seed = options.pop("seed", 0)
    if args.source_weights:
        options["source_weight"] = list(dict.fromkeys(args.source_weights))
    comparison = Comparison(
        {population.origin.name: wrap_population(population)},
        _demands(args, question, len(population)),
        methods,
        chain(*args.seeds) if args.seeds else [seed],
        progress=shows_progress(),
        **options,
    )
    first = Problem(population, next(_demands(args, question, len(population))), **question.options)
    with suppress(InputError):  # which a row of the table reports
        for note in question_notes(first):
            tell(f"warning: {note}")

    def keep_rows() -> None:
        for path in tables:
            try:
                write_table(comparison.table(), path)
            except InputError as error:
                # On Windows, a file that is open in a spreadsheet. The next row may have more luck.
                tell(f"warning: {error}")

    status = Exit.OK
    try:
        with _executor(args.scheduler) as executor:
            comparison.run(executor, shows_progress(), keep_rows)
    except KeyboardInterrupt:
        tell(f"Interrupted after {len(comparison.table()):,} of {len(comparison):,} runs.")
        status = Exit.INTERRUPTED
    if (table := comparison.table()).empty:
        return status
    solved = table["objective"].notna().any()
    try:
        print(_json(table) if args.json else _text(table, first), flush=True)
    finally:
        for path in tables:
            write_table(table, path)
            tell(f"Saved {path}")
        for path in pictures if solved else ():
            save_comparison(comparison.table(plans=True), path, args.plots)
            tell(f"Saved {path}")
    if solved and (failed := table["error"].count()):
        tell(f"warning: {failed:,} of {len(table):,} runs gave no plan.")
    if status or solved:
        return status
    tell("error: No run gave a plan.")
    return Exit.INFEASIBLE if (table["status"] == "infeasible").any() else Exit.FAILED


def _check_series(args: argparse.Namespace, draws: bool) -> None:
    """Refuse now what would otherwise fail after the last run."""
    for one in ("seed", "source_weight"):
        if getattr(args, f"{one}s") and getattr(args, one, None) is not None:
            flag = f"--{one.replace('_', '-')}"
            raise InputError(f"Give {flag} or {flag}s, not both.")
    kinds = [checked_kind(kind) for kind in args.plots or ()]
    if kinds and not draws:
        raise InputError("--plots needs a file to draw them in, as in -o plots.png.")
    if "weights" in kinds and len(set(args.source_weights or ())) < 2:
        raise InputError('The plot "weights" needs several --source-weights.')


def _demands(args: argparse.Namespace, question: Question, animals: int) -> Iterator[Demand]:
    if question.exchange is None or not args.max_moves:
        yield from (demand(args, question, d) for d in (_sizes(args.d) if args.d else [None]))
        return
    for most in _sizes(args.max_moves):
        if most > animals:
            raise InputError(f"--max-moves reaches {most:,}, but there are {animals:,} animals.")
        yield replace(question.exchange, max_moves=most)


def _sizes(ranges: list[range]) -> Iterator[int]:
    seen = set()
    for size in chain(*ranges):
        if size not in seen:
            seen.add(size)
            yield size


def _outputs(args: argparse.Namespace) -> tuple[list[Path], list[Path]]:
    """The tables and the pictures to write: either none, or at least one of each."""
    paths = checked_outputs(args, args.output, _ENDINGS)
    tables = [path for path in paths if path.suffix.lower() in TABLE_ENDINGS]
    pictures = [path for path in paths if path not in tables]
    if paths and not (tables and pictures):
        lacking, ending = (pictures, "plots.png") if tables else (tables, "table.csv")
        beside = paths[0].with_name(f"{paths[0].stem}-{ending}")
        lacking += checked_outputs(args, [beside], _ENDINGS)
    return tables, pictures


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError("--scheduler needs an address, such as tcp://host:8786.")
    try:
        from kinsplit.analysis.parallel.dask_cluster import connect
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: pip install "dask[distributed]", or kinsplit\'s dask extra.'
        ) from None
    with connect(address) as (executor, workers):
        if not workers:
            tell(f"The scheduler at {address} has no workers yet. Waiting for one.")
        yield executor


def _json(table: pd.DataFrame) -> str:
    # pandas' own to_json rounds. An infinite gap has no spelling in JSON.
    known = table.notna() & (table != float("inf"))
    return json.dumps(table.astype(object).where(known, None).to_dict("records"), indent=2)


def _text(table: pd.DataFrame, first: Problem) -> str:
    objective = "{:z.10f}".format
    moved: Any = [] if first.is_fixed_transfer else table["ids"].map(len, na_action="ignore")
    before = None if (kinships := unmoved(first)) is None else first.objective(kinships)
    figures = grid(
        column("d" if first.exchange is None else "Max moves", table["d"], str),
        column("Source weight", table.get("source_weight", ()), "{:g}".format),
        column("Method", table["method"]),
        column("Seed", table["seed"] if table["seed"].nunique() > 1 else (), str),
        column("Status", table["status"]),
        column("Moved", moved, "{:.0f}".format),
        column("Objective", table["objective"], objective),
        column("Gain", () if before is None else before - table["objective"], kinship_text),
        column("mk_source", table["mk_source"], kinship_text),
        column("mk_transfer", table["mk_transfer"], kinship_text),
        column("Lower bound", table["lower_bound"], objective),
        column("Gap", table["gap"], "{:.3%}".format),
        column("Seconds", table["seconds"], "{:.3f}".format),
    )
    errors = [
        printable(line)
        for (method, error), rows in table.groupby(["method", "error"], sort=False)
        for line in f"{method}, d = {listing(rows['d'].unique())}: {error}".split("\n")
    ]
    return "\n\n".join(filter(None, [grid_text(figures), "\n".join(errors)]))
