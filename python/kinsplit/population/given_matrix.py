"""K as it is given in Python: an array, a sparse matrix, or any library's labelled table."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kinsplit._util.arrays import Floats
from kinsplit._util.frames import as_list, as_pandas, library_of
from kinsplit._util.memory import require_memory
from kinsplit._util.text import id_text, listing
from kinsplit.errors import InputError

_RELATIONSHIP = (0.9, 2)  # a typical diagonal of twice kinship, from markers or with inbreeding


def entries_and_ids(
    K: Any, ids: Iterable[object] | None
) -> tuple[NDArray[Any], tuple[str, ...], bool]:
    """The square array, an id for each of its rows, and whether K has labels of its own."""
    K = _with_labels(K)
    entries = _square(K)
    return entries, _ids_of(K, ids, len(entries)), isinstance(K, pd.DataFrame)


def doubt_about_scale(diagonal: Floats) -> str | None:
    least, most = _RELATIONSHIP
    if diagonal.max() < least or not least <= (typical := np.median(diagonal)) <= most:
        return None
    return (
        f"The diagonal of K is about {typical:.2g}, where kinship has 0.5 unless the animals are "
        "fully inbred. If K is a relationship matrix, pass K / 2: every kinship that is shown or "
        "held to a limit is otherwise twice too large."
    )


def _with_labels(K: Any) -> Any:
    """K as a DataFrame with ids on both sides, if it has them, and else as an array."""
    frame = as_pandas(K)
    if not isinstance(frame, pd.DataFrame):
        return K
    size = len(frame)
    numbered = frame.index.equals(pd.RangeIndex(size))
    if numbered and frame.shape[1] == size + 1:
        # A table with no index keeps its ids in a column, which alone is not named by one of them.
        headings = set(map(id_text, frame.columns))
        for place in (0, size):
            if set(map(id_text, frame.iloc[:, place])) == headings - {
                id_text(frame.columns[place])
            }:
                return frame.set_index(frame.columns[place])
    if frame is K or not numbered or frame.shape[1] != size:
        return frame
    if list(frame.columns) in ([f"column_{n}" for n in range(size)], list(range(size))):
        return frame.to_numpy()
    return frame if library_of(K) == "xarray" else frame.set_axis(frame.columns)


def _square(K: Any) -> NDArray[Any]:
    if hasattr(K, "population"):
        raise InputError("K is a studbook: pass its .population() in its place.")
    if isinstance(K, str | bytes) or hasattr(K, "__fspath__"):
        raise InputError("K is a file name: read it with read_studbook or read_kinship first.")
    if library_of(K) == "scipy" and hasattr(K, "toarray"):
        advice = "Pass the studbook's population, which needs no matrix."
        require_memory(
            int(np.prod(K.shape, dtype=float)) * K.dtype.itemsize, "A dense copy of K", advice
        )
        K = K.toarray()
    if np.ma.is_masked(K):
        raise InputError("K has masked entries: every pair needs a kinship.")
    try:
        entries = np.asarray(K)
        if entries.dtype.kind == "O":
            entries = entries.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"K must be a square matrix of numbers: {error}.") from None
    if entries.dtype.kind not in "fiub":
        raise InputError(f"K must hold real numbers, not {entries.dtype.name}.")
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or entries.size == 0:
        raise InputError(f"K must be a square matrix, but its shape is {entries.shape}.")
    return entries


@lru_cache(maxsize=1)
def _row_numbers(size: int) -> tuple[str, ...]:
    return tuple(map(str, range(size)))


def _ids_of(K: object, ids: Iterable[object] | None, size: int) -> tuple[str, ...]:
    labels = None
    if isinstance(K, pd.DataFrame):
        labels = tuple(map(id_text, K.index))
        for position, (row, column) in enumerate(zip(labels, map(id_text, K.columns), strict=True)):
            if row != column:
                raise InputError(
                    f"K's row and column labels disagree: row {position + 1} is {row!r}, "
                    f"but column {position + 1} is {column!r}."
                )
    names = labels if ids is None else tuple(map(id_text, as_list(ids)))
    if names is None:
        return _row_numbers(size)
    if len(names) != size:
        raise InputError(f"K has {size:,} rows, but {len(names):,} ids were given.")
    if labels not in (None, names, _row_numbers(size)):
        raise InputError("The ids disagree with K's own labels: give one or the other.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Ids must be unique, but there is more than one {listing(twice)}.")
    return names
