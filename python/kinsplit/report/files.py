"""Writing files whole or not at all, and never over an input."""

import os
import secrets
import stat
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from kinsplit._util.text import listing, printable
from kinsplit.errors import InputError
from kinsplit.io.input_file import PathLike


def check_output(path: PathLike, inputs: Iterable[PathLike], endings: Collection[str]) -> Path:
    """The path to write, or an InputError now for whatever would stop the writing later."""
    target = _as_path(path)
    if target.suffix.lower() not in endings:
        raise _refusal(target, f"its name must end in {listing(endings, last='or')}")
    with _reporting(target):
        real = _replaceable(target)
        for name in map(_as_path, inputs):
            if real.exists() and os.path.exists(name) and real.samefile(name):
                raise _refusal(target, f"that would overwrite the input {name}")
        # Only trying tells: os.access knows nothing of quotas or of some network drives.
        trial = _beside(real)
        trial.touch(exist_ok=False)
        trial.unlink()
    return target


@contextmanager
def whole_file(path: PathLike) -> Iterator[BinaryIO]:
    """A binary stream whose contents take the path's place only if the block ends well."""
    target = _as_path(path)
    with _reporting(target):
        real = _replaceable(target)
        draft = _beside(real)
        try:
            with draft.open("xb") as stream:
                # Some drives keep no permissions, and a new file has none to inherit.
                with suppress(OSError):
                    draft.chmod(stat.S_IMODE(real.stat().st_mode))
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)


def write_text(text: str, path: PathLike, encoding: str = "utf-8") -> None:
    # A file name that was not valid text reaches Python with surrogates in it.
    with whole_file(path) as stream:
        stream.write(text.encode(encoding, "backslashreplace"))


def _as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file to write, not {type(path).__name__}.")
    if "\0" in (name := os.fspath(path)):
        raise _refusal(name, "a file's name cannot hold that character")
    return Path(os.path.expanduser(name))


def _replaceable(target: Path) -> Path:
    """The file behind any links, so that a link stays a link."""
    real = Path(os.path.realpath(target))
    try:
        mode = real.stat().st_mode
    except FileNotFoundError:
        if not real.parent.is_dir():
            raise _refusal(target, f"there is no folder {real.parent}") from None
        return real
    if not stat.S_ISREG(mode):
        raise _refusal(target, "it is a folder" if stat.S_ISDIR(mode) else "it is not a plain file")
    if not os.access(real, os.W_OK):
        raise _refusal(target, "it is read-only")
    return real


def _beside(real: Path) -> Path:
    # In the same folder, because only a rename within one drive is atomic.
    return real.with_name(f".kinsplit-{secrets.token_hex(6)}.tmp")


def _refusal(target: PathLike, cause: str) -> InputError:
    return InputError(printable(f"Cannot write {target}: {cause}."))


@contextmanager
def _reporting(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is None:  # as a solver's TimeoutError, which is no fault of the file
            raise
        raise _refusal(target, str(error.strerror)) from None
