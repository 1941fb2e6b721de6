"""The input file of every command: its flags, and the way from them to a Population."""

import argparse
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from kinsplit._util.text import listing
from kinsplit.cli.assumptions import (
    ASSUMPTION_FLAGS,
    MARKER_READING_FLAGS,
    add_assumption_arguments,
    assumptions_of,
)
from kinsplit.errors import InputError
from kinsplit.io.document import TITLES, Document, open_document
from kinsplit.io.kinship_file import kinship_from
from kinsplit.io.matrices.pairs import other_king_file
from kinsplit.io.matrices.plink import id_file
from kinsplit.io.options import CHOICES, Options
from kinsplit.io.studbook_file import studbook_from
from kinsplit.io.tables.decoding import tidy
from kinsplit.population.data import PopulationData
from kinsplit.population.studbook.book import StudbookData
from kinsplit.population.typed_filter import TypedFilter

_MATRIX_FLAGS = ("animals", "scale", "fill")
_PEDIGREE_FLAGS = ("allow_selfing", "unknown_codes")


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", metavar="FILE", help="a studbook or a kinship matrix")
    source.add_argument("--example", action="store_true", help="use a simulated studbook")
    parser.add_argument(
        "--as-of", metavar="DATE", help="take the living and their ages on this date (YYYY-MM-DD)"
    )
    parser.add_argument(
        "--exclude",
        metavar="IDS",
        type=ids_or_filter,
        action="extend",
        default=[],
        help="animals that count in neither group, as in 12,40 or location=A,B",
    )

    add = parser.add_argument_group("reading FILE (each overrides a guess)").add_argument
    add("--format", choices=CHOICES["format"], metavar="NAME", help="one of %(choices)s")
    add("--sheet", metavar="NAME", help="a workbook's sheet, by name or number")
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="MARK", help="one character, tab or space")
    add("--decimal", choices=CHOICES["decimal"], metavar="MARK", help="a point or a comma")
    add("--date-order", choices=CHOICES["date_order"], help="for dates like 01/02/2003")
    add(
        "--columns",
        metavar="ROLE=NAME,...",
        type=_assignments,
        action="extend",
        help="by name or number, as in id=Tag,sire=2; alive= for none",
    )
    for flag, metavar, text in (
        ("--sex-codes", "CODE=SEX,...", "as in 1=M,2=F,0=U"),
        ("--status-codes", "WORD=STATUS,...", "alive, dead or departed, as in Loaned=alive"),
    ):
        add(flag, metavar=metavar, type=_meanings, action="extend", help=text)
    add(
        "--unknown-codes",
        metavar="CODES",
        type=id_list,
        action="extend",
        help="what the file writes for an unknown parent, as in ZZ,8888",
    )
    add(
        "--include-departed",
        action="store_true",
        help="count shipped, released and lost animals as living",
    )
    add("--allow-selfing", action="store_true", help="let one id be both sire and dam")

    add_assumption_arguments(parser)

    add = parser.add_argument_group("if FILE is a kinship matrix").add_argument
    add("--animals", metavar="TABLE", help="a table of sex, age and so on, with a row per id")
    add("--scale", choices=CHOICES["scale"], help="relationship is twice kinship")
    add("--fill", metavar="VALUE", type=float, help="the value for pairs that are not listed")


def id_list(text: str) -> list[str]:
    """Ids with commas between them. Spaces do not part them, since an id may hold one."""
    return [name for part in text.split(",") if (name := tidy(part).strip())]


def ids_or_filter(text: str) -> list[str]:
    return [TypedFilter(tidy(text).strip())] if "=" in text else id_list(text)


def load_population(args: argparse.Namespace) -> PopulationData:
    population = _population(args)
    origin, excluded = population.origin, set(population.origin.options.get("exclude", ()))
    if any(isinstance(text, TypedFilter) and not text.ids_among(excluded) for text in args.exclude):
        # A mended plan applies the filters again, to the animals that have come since.
        typed = {"exclude_as_typed": list(map(str, args.exclude))}
        population.origin = replace(origin, options={**origin.options, **typed})
    return population


def _population(args: argparse.Namespace) -> PopulationData:
    if args.example:
        from kinsplit.example import example_data

        _refuse_reading_options(args)
        return example_data(args.as_of, args.exclude, assumptions_of(args))
    contents = _contents(args)
    if isinstance(contents, StudbookData):
        return contents.population(args.as_of, args.exclude, assumptions_of(args))
    return contents[0]


def is_studbook(args: argparse.Namespace) -> bool:
    return args.example or isinstance(_contents(args), StudbookData)


def open_input(args: argparse.Namespace) -> Document:
    """FILE, or the example's table, known to be a pedigree or a matrix."""
    if args.example:
        from kinsplit.example import NAME, example_table

        _refuse_reading_options(args)
        document = open_document(example_table(), Options())
        document.reading.name = NAME
        return document
    document = open_document(args.file, _options(args))
    reading = document.reading
    if document.format is None:
        raise reading.error(document.why_unknown())
    unused = _MATRIX_FLAGS if document.is_pedigree else (*_PEDIGREE_FLAGS, *ASSUMPTION_FLAGS)
    if flags := _given(args, unused):
        raise reading.error(f"{flags} cannot be used with a {TITLES[document.format]}")
    return document


def input_paths(args: argparse.Namespace) -> list[Path]:
    """Every file that the command reads, so that no output replaces one."""
    names = filter(None, (args.file, args.animals, args.markers))
    paths = [Path(os.path.expanduser(name)) for name in names]
    beside = [find(path) for path in paths if path.name for find in (id_file, other_king_file)]
    return paths + [path for path in beside if path and path.exists()]


def death_notes(args: argparse.Namespace, ids: Iterable[str]) -> dict[str, str]:
    """For each of these ids that is not in the population, why: `died 2011-05-04`."""
    contents = _contents(args)
    if isinstance(contents, StudbookData):
        reasons = contents.absences(args.as_of, args.exclude)
    else:
        population, absent = contents
        reasons = dict.fromkeys(population.ids, "") | absent
    notes = {name: reasons.get(name, "not in the file") for name in ids}
    return {name: note for name, note in notes.items() if note}


def _contents(args: argparse.Namespace) -> StudbookData | tuple[PopulationData, dict[str, str]]:
    """What FILE holds. It is kept in `args`, because a pipe can be read only once."""
    if "contents" not in args:
        document = open_input(args)
        if document.is_pedigree:
            args.contents = studbook_from(document)
        else:
            args.contents = kinship_from(document, args.animals, args.as_of, args.exclude)
        document.reading.warn()
    contents: StudbookData | tuple[PopulationData, dict[str, str]] = args.contents
    return contents


def _options(args: argparse.Namespace) -> Options:
    values = _about_file(args)
    for name in ("sex_codes", "status_codes"):
        values[name] = dict(values[name] or ()) or None
    values["columns"] = {
        role.lower(): int(column) if column.isdecimal() else column or None
        for role, column in args.columns or ()
    } or None
    return Options.among(values)


def _about_file(args: argparse.Namespace) -> dict[str, Any]:
    """The flags' values, without those that describe the file of markers."""
    return vars(args) | dict.fromkeys(MARKER_READING_FLAGS if args.markers else ())


def _assignments(text: str) -> list[tuple[str, str]]:
    """`a=1,b=2` as pairs. A comma with no `=` after it belongs to the value before it."""
    parts = [part.partition("=") for part in re.split(r",(?=[^,]*=)", text)]
    if not all(sign for _, sign, _ in parts):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE,... and not {text!r}")
    return [(key.strip(), value.strip()) for key, _, value in parts]


def _meanings(text: str) -> list[tuple[str, str]]:
    """`a=M,b=F` as pairs. The meanings are plain words, so a code may hold any mark."""
    entry = r"(.*?)=([^=,]*)(?:,|$)"
    if not text or re.sub(entry, "", text):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE,... and not {text!r}")
    return [(code.strip(), meaning.strip()) for code, meaning in re.findall(entry, text)]


def _given(args: argparse.Namespace, names: Iterable[str]) -> str:
    """Those of these flags that the user gave, as a phrase."""
    values = {name: _about_file(args)[name] for name in names}
    given = [name for name, value in values.items() if value is not None and value is not False]
    return listing("--" + name.replace("_", "-") for name in given)


def _refuse_reading_options(args: argparse.Namespace) -> None:
    if flags := _given(args, [*Options.names(), "animals"]):
        raise InputError(f"{flags} cannot be used with --example, which reads no file.")
