"""The bytes of an input file: bounded in size, and unpacked if they are gzip."""

import gzip
import hashlib
import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.frames import library_of
from kinsplit._util.memory import require_memory
from kinsplit.errors import InputError

PathLike = str | os.PathLike[str]

MAX_BYTES = 2 * 2**30  # of text or of a workbook, unpacked; binary matrices have no such cap
_WORKING_COPIES = 4  # the bytes, the decoded text, and that text while it is tidied
_CHUNK = 2**22
_ADVICE = "Leave out the columns or animals that are not needed."
_FAIR_SAMPLE = 2**28  # this much, unpacked, shows how large the whole will be
_GZIP = b"\x1f\x8b"
_UNREADABLE = {
    b"%PDF": "a PDF document; export the table as CSV",
    b"BZh9": "packed with bzip2; unpack it, or use gzip",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it",
    **{
        bytes([0x80, protocol]): "a Python pickle, which can run code and is never loaded"
        for protocol in range(2, 6)
    },
}


class InputFile:
    """A file, read at most once so that it may be a pipe."""

    def __init__(self, path: PathLike) -> None:
        if not isinstance(path, str | os.PathLike):
            kind = f"{library_of(path)}.{type(path).__name__}".removeprefix("builtins.")
            raise InputError(f"Expected a path or a pandas or polars DataFrame, not {kind}.")
        self.path = Path(os.path.expanduser(path))  # Path.expanduser can raise
        self.name = self.path.name or str(self.path)
        with self._reporting():
            status = self.path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{self.path} is a folder, not a file.")
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None

    def has_ending(self, *endings: str) -> bool:
        return self.name.lower().removesuffix(".gz").endswith(endings)

    @cached_property
    def can_be_mapped(self) -> bool:
        if self.size is None:
            return False
        with self._reporting(), self.path.open("rb") as stream:
            return stream.read(2) != _GZIP

    @cached_property
    def head(self) -> bytes:
        """Enough of the contents to tell their kind."""
        if self.can_be_mapped:
            with self._reporting(), self.path.open("rb") as stream:
                head = stream.read(64)
        else:
            head = self.data[:64]
        if not head:
            raise InputError(f"{self.name} is empty.")
        return head

    @cached_property
    def data(self) -> bytes:
        data = self._stored
        if data.startswith(_GZIP):
            data = self._unpack(data)
        for mark, what in _UNREADABLE.items():
            if data.startswith(mark):
                raise InputError(f"{self.name} is {what}.")
        return data

    @cached_property
    def sha256(self) -> str:
        if self.size is None:
            return hashlib.sha256(self._stored).hexdigest()
        with self._reporting(), self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def array(self, dtype: np.dtype[Any], offset: int = 0) -> NDArray[Any]:
        """The contents as read-only numbers, left on disk if they are not packed."""
        if not self.can_be_mapped:
            return np.frombuffer(self.data, dtype, offset=offset)
        with self._reporting():
            return np.memmap(self.path, dtype, "r", offset)

    def require_room(self, size: int, state: str = "") -> None:
        """Refuse contents of this many bytes if they are over the cap or would not fit."""
        if size > MAX_BYTES:
            raise InputError(
                f"{self.name} holds more than {MAX_BYTES / 2**30:g} GiB{state}, the most that is "
                "read; save a matrix that large as .npy or .grm.bin."
            )
        require_memory(size * _WORKING_COPIES, f"Reading {self.name}{state}", _ADVICE)

    @cached_property
    def _stored(self) -> bytes:
        with self._reporting(), self.path.open("rb") as stream:
            if self.size is not None:
                self.require_room(self.size)
                return stream.read()
            data = bytearray()
            while chunk := stream.read(_CHUNK):
                data += chunk
                self.require_room(len(data))
            return bytes(data)

    def _unpack(self, packed: bytes) -> bytes:
        try:
            # Measure before keeping anything: the size that gzip records cannot be trusted.
            size = 0
            raw = io.BytesIO(packed)
            with gzip.GzipFile(fileobj=raw) as stream:
                while chunk := stream.read(_CHUNK):
                    size += len(chunk)
                    expected = size * len(packed) // raw.tell() if size > _FAIR_SAMPLE else size
                    self.require_room(expected, " when unpacked")
                stream.seek(0)
                return stream.read(size)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{self.name} is a damaged or cut-off gzip file ({error}).") from None

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self.path}: {cause}.") from None
