"""What is particular to Dask. Only this module needs the optional `dask` extra."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

from dask import config
from dask.utils import parse_timedelta
from distributed import Client, WorkerPlugin

from kinsplit.analysis.parallel.shared_argument import HELD, SharedArgument
from kinsplit.errors import InputError

_PATIENCE_SETTING = "distributed.scheduler.no-workers-timeout"
_USUAL_PATIENCE = 60  # seconds


class WorkerWatch:
    """Notices that a cluster has had no workers for too long. Dask itself would wait for ever."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._patience = parse_timedelta(config.get(_PATIENCE_SETTING, None) or _USUAL_PATIENCE)
        self._last_seen = self._last_asked = time.monotonic()

    def complaint(self) -> InputError | None:
        if (now := time.monotonic()) - self._last_asked < min(self._patience / 4, 2):
            return None
        self._last_asked = now
        with suppress(OSError, RuntimeError):  # a lost scheduler cancels the calls by itself
            if self._client.nthreads():
                self._last_seen = now
        if now - self._last_seen < self._patience:
            return None
        return InputError(
            f"The Dask cluster has had no workers for {self._patience:g} s. Start some, or allow "
            f"longer with Dask's setting {_PATIENCE_SETTING}."
        )


class _Delivery(WorkerPlugin):
    """The scheduler gives a plugin to each worker once, even to one that replaces a dead worker.

    Scattered data would be lost with the workers that held it.
    """

    def __init__(self, key: str, pickled: bytes) -> None:
        self.key, self.pickled = key, pickled

    def setup(self, worker: object) -> None:
        HELD.setdefault(self.key, SharedArgument(self.pickled))
        self.pickled = b""

    def teardown(self, worker: object) -> None:
        HELD.pop(self.key, None)


@contextmanager
def on_every_worker(client: Any, key: str, pickled: bytes) -> Iterator[None]:
    name = f"kinsplit-{key[:16]}"
    try:
        try:
            # A worker that dies just now must not stop the rest.
            with suppress(OSError):
                client.register_plugin(_Delivery(key, pickled), name=name)
        except ImportError as error:
            raise InputError(f"kinsplit must be installed on every Dask worker: {error}.") from None
        yield
    finally:
        if client.status == "running":
            with suppress(OSError, ValueError, ImportError):
                client.unregister_worker_plugin(name)


@contextmanager
def connect(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on the scheduler at this address, and how many workers it has now."""
    with _without_logs():
        try:
            client: Any = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}.") from None
        with client:
            yield client.get_executor(), len(client.nthreads())


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs pages of tracebacks for a lost scheduler. The rows say what matters."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)
