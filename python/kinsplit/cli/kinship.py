"""`kinsplit kinship`: the kinship matrix, or each animal's mean kinship and inbreeding."""

import argparse
import codecs
import csv
import io
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from kinsplit._util.arrays import Floats
from kinsplit._util.memory import require_memory
from kinsplit._util.run_control import RunControl
from kinsplit._util.text import printable
from kinsplit.cli.console import Exit, shows_progress, tell
from kinsplit.cli.inputs import add_input_arguments, load_population
from kinsplit.cli.outputs import add_output_argument, checked_outputs
from kinsplit.population.data import PopulationData
from kinsplit.report.files import whole_file
from kinsplit.report.tables import csv_cell, write_csv

_MATRIX_ENDINGS = (".csv", ".npy")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "kinship",
        help="write the kinship matrix, or each animal's mean kinship and inbreeding",
        description="Write the kinship matrix of the living, or each one's mean kinship and "
        "inbreeding. Without -o it goes to standard output as CSV.",
        usage="%(prog)s (FILE | --example) [--per-animal] [-o PATH] [options]",
    )
    parser.add_argument(
        "--per-animal",
        action="store_true",
        help="a row per animal in place of the matrix; this works at any size",
    )
    add_output_argument(parser, "it", _MATRIX_ENDINGS)
    add_input_arguments(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    paths = checked_outputs(args, args.output, (".csv",) if args.per_animal else _MATRIX_ENDINGS)
    population = load_population(args)
    run_control = RunControl(progress=shows_progress())
    if args.per_animal:
        population.kinship.prepare(run_control)
        _write_animals(_animal_table(population), paths)
    else:
        size = len(population)
        require_memory(
            8 * size**2,
            f"The kinship matrix of {size:,} animals",
            "--per-animal gives mean kinship and inbreeding without it, and select needs none.",
        )
        population.kinship.prepare(run_control)
        _write_matrix(population.kinship.dense(run_control), population.ids, paths)
    return Exit.OK


def _animal_table(population: PopulationData) -> pd.DataFrame:
    animals = population.animals
    table = animals[[name for name in ("sex", "age", "known_ancestry") if name in animals]]
    figures = {"mean_kinship": population.mean_kinship, "inbreeding": population.inbreeding}
    return table.assign(**figures).reset_index()


def _write_animals(table: pd.DataFrame, paths: list[Path]) -> None:
    for path in paths:
        write_csv(table, path)
        tell(f"Saved {path}")
    if not paths:
        cell = _printed_cell()
        rows = [tuple(table.columns), *table.itertuples(index=False, name=None)]
        csv.writer(sys.stdout, lineterminator="\n").writerows(map(cell, row) for row in rows)


def _write_matrix(matrix: Floats, ids: tuple[str, ...], paths: list[Path]) -> None:
    for path in paths:
        with whole_file(path) as stream:
            if path.suffix.lower() == ".npy":
                np.save(stream, matrix, allow_pickle=False)
            else:
                # Row by row, since the text is several times the size of the matrix.
                encoding = "utf-8" if "".join(ids).isascii() else "utf-8-sig"
                text = codecs.getwriter(encoding)(stream)
                csv.writer(text).writerows(_matrix_rows(matrix, ids, csv_cell, shows_progress()))
        tell(f"Saved {path}")
    if not paths:
        rows = _matrix_rows(
            matrix, ids, _printed_cell(), shows_progress() and not sys.stdout.isatty()
        )
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)


def _matrix_rows(
    matrix: Floats, ids: tuple[str, ...], cell: Callable[[object], str], progress: bool
) -> Iterator[list[object]]:
    yield ["id", *map(cell, ids)]
    for row in tqdm(range(len(ids)), "Writing", leave=False, delay=0.5, disable=not progress):
        yield [cell(ids[row]), *matrix[row].tolist()]


def _printed_cell() -> Callable[[object], str]:
    """Make standard output ready for CSV, and say how a cell is written there."""
    if sys.stdout.isatty():
        return lambda value: printable(csv_cell(value))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a file or a program must get each id whole
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    return csv_cell
