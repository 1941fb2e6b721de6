"""`kinsplit exchange`: which animals should move among several groups, in any direction."""

from typing import Any

from kinsplit.cli import select


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "exchange",
        help="choose moves in any direction among several groups",
        description="Choose moves in any direction among several groups, such as zoos, so that "
        "they have the most gene diversity. A rules file can add routes, costs and each group's "
        "own rules.",
        usage="%(prog)s (FILE | --example) [--by COLUMN] [--groups A,B,C] --max-moves N [options]",
    )
    parser.set_defaults(d=None)
    select.add_arguments(parser, transfers=False)
