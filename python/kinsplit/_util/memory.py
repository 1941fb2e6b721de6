"""Refusing work that cannot fit, before the operating system ends it."""

from pathlib import Path

import psutil

from kinsplit.errors import InputError

# A container's limit (cgroup versions 2 and 1) is not part of what psutil reports.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 64 * 2**20


def available_memory() -> int:
    """The bytes that this process can still take."""
    available = int(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        try:
            limit = int(Path(path).read_text())
        except (OSError, ValueError):
            continue
        available = min(available, limit - int(psutil.Process().memory_info().rss))
    return available


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Raise an InputError if `what` cannot have its `n_bytes`."""
    if n_bytes > _ALWAYS_FITS and n_bytes > 0.9 * (available := available_memory()):
        raise InputError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is free. {advice}"
        )
