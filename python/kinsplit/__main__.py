"""Where the `kinsplit` program starts. It imports nothing slow before it can answer Ctrl-C."""

import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn


def start() -> int:
    # An exception would not do: extension modules that are loading turn it into an ImportError.
    heeded = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if heeded:
        signal.signal(signal.SIGINT, _leave)
    from kinsplit.cli.main import main

    if heeded:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    return main()


def _leave(*_: object) -> NoReturn:
    with suppress(OSError):
        os.write(2, b"Interrupted.\n")
    os._exit(128 + signal.SIGINT)


if __name__ == "__main__":
    sys.exit(start())
