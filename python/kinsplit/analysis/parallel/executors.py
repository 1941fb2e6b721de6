"""Many calls on any Executor, with one large argument that travels once to each worker.

A call carries only a key. Threads find the argument in memory, other processes in a file, and Dask
workers get it when they join. A worker that finds it nowhere says so, and is sent it with the call.
"""

import hashlib
import pickle
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from kinsplit.analysis.parallel.shared_argument import HELD, SharedArgument
from kinsplit.errors import InputError

Shared = TypeVar("Shared")
Result = TypeVar("Result")

_POLL_SECONDS = 0.2  # seconds; on Windows, Ctrl-C cannot end a wait that has no limit

_FETCHED: dict[str, SharedArgument] = {}  # the last that this process read, by key


class _NotHere:
    """A worker's answer when it cannot find the shared argument."""


def map_shared(
    function: Callable[[Shared, int], Result],
    shared: Shared,
    calls: Sequence[int],
    executor: Executor,
    finished: Callable[[int, Result | BaseException], None],
) -> None:
    """Give `finished` each `function(shared, call)`, or what stopped it, as soon as it is known."""
    pending: dict[Future[Any], int] = {}
    watch = None
    if (client := _dask_client(executor)) is not None:
        from kinsplit.analysis.parallel.dask_cluster import WorkerWatch

        watch = WorkerWatch(client)
    with _sharing(shared, executor) as (key, path, pickled):

        def submit(call: int, enclosed: bytes | None = None) -> None:
            try:
                pending[executor.submit(_call, function, call, key, path, enclosed)] = call
            except BrokenExecutor as error:
                finished(call, error)

        try:
            for call in calls:
                submit(call)
            while pending:
                for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
                    call = pending.pop(future)
                    if future.cancelled():
                        finished(call, CancelledError("the executor was shut down, or lost"))
                    elif (error := future.exception()) is not None:
                        finished(call, error)
                    elif isinstance(result := future.result(), _NotHere):
                        submit(call, pickled or _pickle(shared))
                    else:
                        finished(call, result)
                if watch is not None and (complaint := watch.complaint()):
                    for call in pending.values():
                        finished(call, complaint)
                    return
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def _sharing(shared: object, executor: Executor) -> Iterator[tuple[str, str | None, bytes | None]]:
    """The key, the file that holds the argument if there is one, and the argument pickled."""
    pickled = None if isinstance(executor, ThreadPoolExecutor) else _pickle(shared)
    key = uuid.uuid4().hex if pickled is None else _digest(pickled)
    path = None
    with ExitStack() as stack:
        HELD[key] = SharedArgument(contents=shared)
        stack.callback(HELD.pop, key, None)
        if pickled is not None and (client := _dask_client(executor)) is not None:
            from kinsplit.analysis.parallel.dask_cluster import on_every_worker

            stack.enter_context(on_every_worker(client, key, pickled))
        elif pickled is not None:
            with suppress(OSError):  # without the file, the argument goes with each call
                folder = tempfile.TemporaryDirectory(prefix="kinsplit-", ignore_cleanup_errors=True)
                path = Path(stack.enter_context(folder), "shared")
                path.write_bytes(pickled)
        yield key, None if path is None else str(path), pickled


def _dask_client(executor: Executor) -> Any:
    # Dask's executor does not give its client away by any public name.
    client = getattr(executor, "_client", None)
    return client if hasattr(client, "register_plugin") else None


def _pickle(shared: object) -> bytes:
    """cloudpickle also sends lambdas, and a notebook's functions, which no worker could import."""
    try:
        # The random part gives two comparisons of one population different keys.
        return bytes(cloudpickle.dumps((shared, uuid.uuid4()), pickle.HIGHEST_PROTOCOL))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The work cannot be sent to other processes: {error}. A ThreadPoolExecutor sends "
            "nothing."
        ) from error


def _digest(pickled: bytes) -> str:
    return hashlib.sha256(pickled).hexdigest()


def _call(
    function: Callable[[Any, int], Result],
    call: int,
    key: str,
    path: str | None,
    enclosed: bytes | None,
) -> Result | _NotHere:
    argument = HELD.get(key) or _FETCHED.get(key)
    if argument is None:
        pickled = enclosed or _read(path, key)
        if pickled is None:
            return _NotHere()
        _FETCHED.clear()
        argument = _FETCHED[key] = SharedArgument(pickled)
    return function(argument.open(), call)


def _read(path: str | None, key: str) -> bytes | None:
    # On another machine, a file of that name would be someone else's.
    with suppress(OSError):
        if path is not None and _digest(pickled := Path(path).read_bytes()) == key:
            return pickled
    return None
