"""Setting the number of threads that NumPy's and SciPy's linear algebra may use."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

_LIMITING = threading.Lock()


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """Hold the libraries that are loaded to `count` threads, unless another call is holding them.

    The setting belongs to the whole process. Of two calls that overlap, the second would take the
    first's limit for the user's own, and leave it in place for good.
    """
    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with threadpool_limits(count, user_api="blas"):
            yield
    finally:
        _LIMITING.release()
