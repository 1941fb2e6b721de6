"""The one large argument that many calls share."""

import pickle
from threading import Lock
from typing import Any


class SharedArgument:
    """The shared argument, unpickled on first use."""

    def __init__(self, pickled: bytes | None = None, contents: object = None) -> None:
        self._pickled, self._contents, self._lock = pickled, contents, Lock()

    def open(self) -> Any:
        with self._lock:
            if self._pickled is not None:
                self._contents, self._pickled = pickle.loads(self._pickled)[0], None
        return self._contents


HELD: dict[str, SharedArgument] = {}  # what this process holds while the calls last, by key
