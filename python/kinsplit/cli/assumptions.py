"""The flags for gaps in a pedigree and for markers, and taking them again from a saved plan."""

import argparse
import os
import re
from pathlib import Path, PureWindowsPath

from kinsplit.errors import InputError
from kinsplit.io.document import open_document
from kinsplit.io.kinship_file import kinship_from
from kinsplit.io.options import KINSHIP_FORMATS, Options
from kinsplit.population.data import PopulationData
from kinsplit.population.kinship.markers import digest
from kinsplit.population.studbook.assumptions import UNKNOWN_PARENTS, Assumptions
from kinsplit.stored.plan_file import SavedMarkers, SavedPlan

ASSUMPTION_FLAGS = ("unknown_parents", "founders_until", "markers", "marker_weight")
MARKER_READING_FLAGS = ("scale", "fill")  # with --markers, they describe that file and not FILE


def add_assumption_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("if FILE is a studbook with gaps").add_argument
    add(
        "--unknown-parents",
        choices=UNKNOWN_PARENTS,
        help="unrelated founders (the default), or likely to be among the breeders of the time",
    )
    add(
        "--founders-until",
        metavar="DATE",
        help="an animal born later with both parents empty is no founder (YYYY-MM-DD)",
    )
    add(
        "--markers",
        metavar="MATRIX",
        help="kinships measured on some animals; --scale and --fill then apply to this file",
    )
    add(
        "--marker-weight",
        metavar="W",
        type=float,
        help="how far the markers replace the pedigree, from 0 to 1 (default: 1)",
    )


def assumptions_of(args: argparse.Namespace) -> Assumptions:
    """The markers are kept in `args`, because a pipe can be read only once."""
    if "measured" not in args:
        args.measured = None if args.markers is None else _given_markers(args)
    return Assumptions(
        args.unknown_parents or "founders",
        args.founders_until,
        args.measured,
        1.0 if args.marker_weight is None else args.marker_weight,
    )


def reuse_assumptions(args: argparse.Namespace, saved: SavedPlan) -> None:
    """Take from the plan each assumption that no flag gives."""
    args.unknown_parents = args.unknown_parents or saved.assumptions.get("unknown_parents")
    args.founders_until = args.founders_until or saved.assumptions.get("founders_until")
    if saved.markers is None:
        return
    if args.marker_weight is None:
        args.marker_weight = saved.assumptions["marker_weight"]
    if args.markers is None and args.marker_weight == 0:
        args.marker_weight = None
    elif args.markers is None:
        args.measured = _saved_markers(args, saved.markers)


def _read_markers(path: str | Path, options: Options) -> PopulationData:
    document = open_document(path, options, lambda format, _: format in KINSHIP_FORMATS)
    if document.is_pedigree:
        raise document.reading.error("this is a pedigree, and --markers needs a kinship matrix")
    markers, _ = kinship_from(document, None, None, ())
    document.reading.warn()
    return markers


def _given_markers(args: argparse.Namespace) -> PopulationData:
    try:
        return _read_markers(args.markers, Options(scale=args.scale, fill=args.fill))
    except InputError as error:
        flags = set(re.findall(r"(?<![\w-])--([a-z][a-z-]+)", str(error)))
        if flags <= {"markers", *MARKER_READING_FLAGS}:
            raise
        raise InputError(
            f"{error} Here that option would apply to the studbook. Give it to `kinsplit kinship "
            "MATRIX -o markers.csv` instead, and then give --markers markers.csv."
        ) from None


def _saved_markers(args: argparse.Namespace, saved: SavedMarkers) -> PopulationData:
    """The very markers that the plan was made with, from beside the plan or FILE, or from here."""
    name = PureWindowsPath(saved.name or "").name  # which parts a path at either kind of slash
    folders = [Path(os.path.expanduser(path)).parent for path in (args.plan, args.file) if path]
    for path in dict.fromkeys(folder / name for folder in [*folders, Path()]):
        if os.path.isfile(path):
            try:
                markers = _read_markers(path, Options.among(saved.options))
            except InputError:
                continue
            if digest(markers.ids, markers.kinship.dense()) == saved.digest:
                return markers
    where = (
        f"the markers in {name}, and no file of that name beside the plan or the studbook, or in "
        "this folder, still holds them"
        if name
        else "markers that came from no file"
    )
    raise InputError(
        f"{Path(args.plan).name} was made with {where}. Name their file with --markers, or give "
        "--marker-weight 0 to score it on the pedigree alone."
    )
