"""`kinsplit compare`: several methods on several sizes of transfer."""

import argparse
import json
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from kinsplit._util.text import listing, printable
from kinsplit.api.compare import DEFAULT_METHODS, DEFAULT_TIME_LIMIT, Comparison
from kinsplit.api.methods import METHODS, method_name
from kinsplit.api.population import wrap_population
from kinsplit.cli.console import Exit, shows_progress, tell
from kinsplit.cli.inputs import add_input_arguments, id_list, load_population
from kinsplit.cli.outputs import add_output_argument, checked_outputs
from kinsplit.cli.question import add_rule_arguments, demand, load_question
from kinsplit.cli.ranges import size_ranges
from kinsplit.cli.search import add_search_arguments, search_options
from kinsplit.errors import InputError
from kinsplit.report.comparison import PICTURE_ENDINGS, draw_comparison
from kinsplit.report.grids import column, grid
from kinsplit.report.tables import write_csv
from kinsplit.report.terminal import grid_text
from kinsplit.report.wording import kinship_text, picture_title

_ENDINGS = (".csv", *PICTURE_ENDINGS)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "compare",
        help="run several methods on several sizes of transfer",
        description="Run several methods on several sizes of transfer. -o saves both the table and "
        "the plots: NAME.csv brings NAME-plots.png, and NAME.png brings NAME-table.csv.",
        usage="%(prog)s (FILE | --example) -d SIZES [options]",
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
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, as in tcp://host:8786")
    add("--json", action="store_true", help="print the rows as a JSON list")
    add_output_argument(parser, "the table or the plots", _ENDINGS)
    add_rule_arguments(parser)
    add_search_arguments(parser, f"{DEFAULT_TIME_LIMIT} for each run")
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    methods = [method_name(name) for name in args.methods or DEFAULT_METHODS]
    tables, pictures = _outputs(args)
    population = load_population(args)
    question = load_question(args, population)
    demands = (demand(args, question, d) for d in (_sizes(args.d) if args.d else [None]))
    options = {"time_limit": DEFAULT_TIME_LIMIT, **search_options(args, methods)}
    comparison = Comparison(
        wrap_population(population), demands, methods, **question.options, **options
    )

    def keep_rows() -> None:
        for path in tables:
            try:
                write_csv(comparison.table(), path)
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
        print(_json(table) if args.json else _text(table), flush=True)
    finally:
        for path in tables:
            write_csv(table, path)
            tell(f"Saved {path}")
        for path in pictures if solved else ():
            has_diversity = population.gene_diversity is not None
            draw_comparison(table, path, has_diversity, picture_title(population))
            tell(f"Saved {path}")
    if solved and (failed := table["error"].count()):
        tell(f"warning: {failed:,} of {len(table):,} runs gave no plan.")
    if status or solved:
        return status
    tell("error: No run gave a plan.")
    return Exit.INFEASIBLE if (table["status"] == "infeasible").any() else Exit.FAILED


def _sizes(ranges: list[range]) -> Iterator[int]:
    seen = set()
    for size in chain(*ranges):
        if size not in seen:
            seen.add(size)
            yield size


def _outputs(args: argparse.Namespace) -> tuple[list[Path], list[Path]]:
    """The tables and the pictures to write: either none, or at least one of each."""
    paths = checked_outputs(args, args.output, _ENDINGS)
    tables = [path for path in paths if path.suffix.lower() == ".csv"]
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


def _text(table: pd.DataFrame) -> str:
    objective = "{:z.10f}".format
    figures = grid(
        column("d", table["d"], str),
        column("Method", table["method"]),
        column("Status", table["status"]),
        column("Objective", table["objective"], objective),
        column("mk_source", table["mk_source"], kinship_text),
        column("mk_transfer", table["mk_transfer"], kinship_text),
        column("Lower bound", table["lower_bound"], objective),
        column("Gap", table["gap"], "{:.3%}".format),
        column("Seconds", table["seconds"], "{:.3f}".format),
    )
    errors = [
        printable(line)
        for (method, error), rows in table.groupby(["method", "error"], sort=False)
        for line in f"{method}, d = {listing(rows['d'])}: {error}".split("\n")
    ]
    return "\n\n".join(filter(None, [grid_text(figures), "\n".join(errors)]))
