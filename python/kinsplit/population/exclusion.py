"""The animals that a user excludes, by id or by filter."""

import warnings
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Mask
from kinsplit._util.text import listing
from kinsplit._util.validation import one_or_several
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.population.selection import by_animal, is_filter, select_strictly
from kinsplit.population.typed_filter import TypedFilter


class FormerId(str):
    """An id that an earlier plan excluded. A newer file need not have it."""


def ids_to_exclude(
    exclude: Any, describe: Callable[[], pd.DataFrame], living: Mask
) -> list[object]:
    """The ids that are named, and those of the living that match any of the filters.

    `describe` gives the table of every animal in the file, and is called only for a filter.
    """
    if exclude is None:
        return []
    animals = cache(describe)
    ids: list[object] = []
    for item in [exclude] if is_filter(exclude) else one_or_several(exclude):
        if isinstance(item, TypedFilter):
            listed = item.ids_among(animals().index)
            ids += listed or _matching(item.conditions(animals()), animals(), living)
        elif isinstance(item, FormerId):
            ids += [item] * (item in animals().index)
        elif isinstance(item, Mapping):
            ids += _matching(item, animals(), living)
        elif is_filter(item):
            index = animals().index[living]
            ids += index[by_animal(tuple(index), item, "A mask to exclude").astype(bool)].tolist()
        else:
            ids.append(item)
    return ids


def _matching(where: Mapping[str, object], animals: pd.DataFrame, living: Mask) -> list[object]:
    if "known_ancestry" in where and "known_ancestry" not in animals:
        raise InputError(
            "known_ancestry is worked out after the exclusions, so they cannot use it. Name the "
            "animals by id, or keep them from moving with an Only rule."
        )
    selection = select_strictly(animals, where)
    for column, undecided in selection.undecided.items():
        if len(rows := np.flatnonzero(undecided & living)):
            names = listing(animals.index[rows])
            message = f"The exclusion does not take in {names}: {column} is missing."
            warnings.warn(message, KinsplitWarning, stacklevel=2)
    if not selection.picked.any():
        raise InputError(f"Cannot exclude {selection.words}: the file has none.")
    return list(animals.index[selection.picked & living])
