"""Refusing work that cannot fit, before the operating system ends it."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

from kinsplit.errors import InputError

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_ALWAYS_FITS = 64 * 2**20


def available_memory() -> int:
    """The bytes that this process can still take."""
    import psutil  # slow to load

    # psutil reports the machine's memory, and not what a container, a job or ulimit allows.
    used = psutil.Process().memory_info()
    rooms = [psutil.virtual_memory().available, *_room_in_cgroups(used.rss)]
    if sys.platform == "linux":
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                rooms.append(limit - taken)
    return max(int(min(rooms)), 0)


def require_memory(n_bytes: float, what: str, advice: str) -> None:
    """Raise an InputError if `what` cannot have its `n_bytes`."""
    if n_bytes > _ALWAYS_FITS and n_bytes > 0.9 * (available := available_memory()):
        raise InputError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, "
            f"and {available / 1e9:,.1f} GB is free. {advice}"
        )


def _room_in_cgroups(own: int) -> Iterator[int]:
    """What is left under the limit of this process's cgroup, and of each one above it."""
    paths = {"": "/", "memory": "/"}  # by controller: version 2 names none, and version 1 does
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            paths |= dict.fromkeys(controllers.split(","), path)
    for controller, limit_file, counter in (
        ("", "memory.max", "anon"),
        ("memory", "memory.limit_in_bytes", "total_rss"),
    ):
        group = PurePosixPath(paths[controller].lstrip("/"))
        for above in (group, *group.parents):
            folder = _CGROUP_ROOT / controller / above
            try:
                limit = int((folder / limit_file).read_text())
            except (OSError, ValueError):
                continue
            yield limit - max(own, _counter(folder, counter))


def _counter(folder: Path, name: str) -> int:
    """The memory of all of a cgroup's processes, without the cached files that it can give up."""
    with suppress(OSError, ValueError, KeyError):
        lines = (folder / "memory.stat").read_text().splitlines()
        return int(dict(line.split() for line in lines)[name])
    return 0
