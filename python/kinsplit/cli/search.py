"""The flags that steer a method's search."""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

from kinsplit._util.text import listing
from kinsplit._util.validation import checked_seed
from kinsplit.api.methods import takes
from kinsplit.cli.console import tell
from kinsplit.errors import KinsplitWarning

_OPTIONS = ("time_limit", "seed", "threads", "restarts", "iterations", "solver")
_HARMLESS = ("seed", "threads")  # a method that does not take these has no chance in it, or threads


def add_search_arguments(parser: argparse.ArgumentParser, default_time: str) -> None:
    add = parser.add_argument_group("search").add_argument
    add(
        "--time-limit",
        metavar="SECONDS",
        type=_seconds,
        help=f"or none, to go on until the plan is proved (default: {default_time})",
    )
    add(
        "--seed",
        metavar="N",
        type=_seed,
        help="for the random choices, or none to draw one (default: 0)",
    )
    add("--threads", metavar="N", type=int, help="(default: one for each core)")
    add("--restarts", metavar="N", type=int, help="for lia (default: 1000)")
    add("--iterations", metavar="N", type=int, help="for tabu; with a seed, it repeats exactly")
    add("--solver", metavar="NAME", help="for the cvxpy models, such as HIGHS or SCIP")


def search_options(args: argparse.Namespace, methods: Sequence[str]) -> dict[str, Any]:
    """Those that the user gave; each solver has its own defaults for the rest."""
    given = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    for name in given:
        if name not in _HARMLESS and not any(takes(method, name) for method in methods):
            message = f"--{name.replace('_', '-')} has no effect on {listing(methods, last='or')}."
            warnings.warn(message, KinsplitWarning, stacklevel=2)
    if given.get("time_limit") == float("inf"):
        given["time_limit"] = None
    return given


def _seed(text: str) -> int:
    if text.lower() == "none":
        tell(f"Drew the seed {(seed := checked_seed(None))}.")
        return seed
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a whole number or none, not {text!r}") from None


def _seconds(text: str) -> float:
    try:
        return float("inf" if text.lower() == "none" else text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected seconds or none, not {text!r}") from None
