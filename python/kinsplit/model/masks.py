"""A group given as a mark for every animal, such as `plan.x`, in place of its ids."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Ints
from kinsplit._util.frames import as_list
from kinsplit.errors import InputError
from kinsplit.population.data import PopulationData

_ROUNDING = 1e-5  # by which a MIP solver's values may miss 0 and 1
_BOOLEAN = (bool, np.bool_)


def rows_of_group(population: PopulationData, group: object, subject: str) -> Ints:
    """The rows of K that a list of ids names, or that a mask marks."""
    items = (
        as_list(group) if isinstance(group, Iterable) and not isinstance(group, str) else [group]
    )
    if not _is_mask(items, len(population)):
        return population.rows(items, subject)
    marks = np.array(items, float) > 0.5
    if isinstance(group, pd.Series) and not group.index.equals(pd.RangeIndex(len(marks))):
        return np.sort(population.rows(group.index[marks], subject))
    if len(marks) != len(population):
        raise InputError(
            f"{subject} is a mask with {len(marks):,} entries, but there are "
            f"{len(population):,} animals."
        )
    return np.flatnonzero(marks)


def _is_mask(items: list[Any], size: int) -> bool:
    if items and all(isinstance(item, _BOOLEAN) for item in items):
        return True
    # As ids, three or more zeros and ones would repeat an animal, and two of two would be all.
    if len(items) < (2 if size == 2 else 3):
        return False
    return all(
        isinstance(item, int | float | np.number)
        and min(abs(float(item)), abs(float(item) - 1)) < _ROUNDING
        for item in items
    )
