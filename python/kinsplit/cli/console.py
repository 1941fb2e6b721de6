"""Standard error and the exit status: what a command says beside its result."""

import sys
from contextlib import suppress
from enum import IntEnum

from tqdm import tqdm

from kinsplit._util.text import printable


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    OUT_OF_TIME = 4
    # As a shell reports a program that the signal ended.
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def tell(message: str) -> None:
    """Write to standard error, above any progress bar."""
    with suppress(OSError):  # nobody is listening, which is no reason to stop the work
        tqdm.write("\n".join(map(printable, message.split("\n"))), sys.stderr)


def shows_progress() -> bool:
    return sys.stderr.isatty()
