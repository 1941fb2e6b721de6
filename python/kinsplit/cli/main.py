"""The `kinsplit` command: its subcommands, and how each way of ending reaches the user."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from kinsplit import __version__, _core
from kinsplit._util.text import printable, suggestion
from kinsplit.cli import check, compare, evaluate, exchange, kinship, select
from kinsplit.cli.console import Exit, tell
from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    _prepare_streams()
    try:
        with warnings.catch_warnings(action="always", category=KinsplitWarning):
            warnings.showwarning = _WarningPrinter()
            status = _run(argv)
        sys.stdout.flush()
        return int(status)
    except (Exception, KeyboardInterrupt) as error:
        if sys.flags.dev_mode:
            raise
        _settle_output()
        status, message = _ending(error)
        if message:
            tell(message)
        return int(status)


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # closed by the caller, or a program with no console
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id that the terminal cannot show


def _run(argv: Sequence[str] | None) -> int:
    parser = _parser()
    try:
        args = parser.parse_args(argv)
        if "run" not in args:
            parser.print_help(sys.stderr)
            return Exit.BAD_INPUT
    except SystemExit as stop:  # --help, --version, or a mistake that argparse has named
        return int(stop.code or 0)
    status: int = args.run(args)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="kinsplit",
        description="Choose which animals to transfer so that both groups keep the most gene "
        "diversity.",
        epilog="To try it: kinsplit select --example -d 10",
    )
    threads = "" if _core.has_openmp else " (built without OpenMP, so it runs on one thread)"
    parser.add_argument("--version", action="version", version=f"kinsplit {__version__}{threads}")
    subparsers = parser.add_subparsers(metavar="COMMAND", dest="command")
    for command in (select, exchange, compare, evaluate, check, kinship):
        command.add_parser(subparsers)
    return parser


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation in a user's script would break when a later flag began the same way.
        super().__init__(allow_abbrev=False, **settings)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Refuse an unknown flag first: its value would be taken for FILE, and blamed."""
        words = sys.argv[1:] if args is None else args
        flags = self._option_string_actions
        for word in words if self._subparsers is None else ():
            if word == "--":
                break
            if word.startswith("--") and (flag := word.partition("=")[0]) not in flags:
                self.error(f"there is no option {flag}.{suggestion(flag, flags)}")
            if word == "-d" and word not in flags and "--max-moves" in flags:
                self.error("-d is for a transfer. For an exchange, give --max-moves.")
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        if message.startswith(("argument FILE: not allowed", "unrecognized arguments")):
            message += (
                ". Several ids or sizes take commas between them, as in 12,40. A name with a "
                'space in it takes quotes, as in "Fable Canyon".'
            )
        self.exit(Exit.BAD_INPUT, f"error: {printable(message)}\nSee {self.prog} --help.\n")


class _WarningPrinter:
    """Shows each warning once, without the file and line that Python would add."""

    def __init__(self) -> None:
        self._shown: set[str] = set()

    def __call__(self, message: Warning | str, *_: object, **__: object) -> None:
        if (text := str(message)) not in self._shown:
            self._shown.add(text)
            tell(f"warning: {text}")


def _ending(error: BaseException) -> tuple[Exit, str]:
    if isinstance(error, ImportError) and isinstance(error.__context__, KeyboardInterrupt):
        error = error.__context__  # as extension modules report Ctrl-C while they load
    match error:
        case InfeasibleError():
            return Exit.INFEASIBLE, f"error: {error}"
        case InputError():
            return Exit.BAD_INPUT, f"error: {error}"
        case TimeoutError():
            return Exit.OUT_OF_TIME, f"error: {error} Try a longer --time-limit."
        case KeyboardInterrupt():
            return Exit.INTERRUPTED, "Interrupted."
        case BrokenPipeError():
            return Exit.BROKEN_PIPE, ""
        case MemoryError():
            return Exit.FAILED, "error: The memory ran out."
        case OSError():
            return Exit.FAILED, f"error: {error}"
    return Exit.FAILED, (
        f"error: {type(error).__name__}: {error}\nThis is a fault in kinsplit. To report it, run "
        "the command again with PYTHONDEVMODE=1 set, which shows where it lies."
    )


def _settle_output() -> None:
    """Write what is left, or drop it, so that Python does not fail on it again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
