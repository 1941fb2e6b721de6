"""What a rule's filters and columns come to for one population."""

import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.arrays import Floats
from kinsplit._util.text import listing
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.model.constraints import LARGEST
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import (
    NOT,
    Filter,
    Selection,
    as_numbers,
    by_animal,
    column_of,
    select_among,
)


class Matched(tuple[str, ...]):
    """Ids that remember the filter which they stand for."""

    where: Filter


def select(population: PopulationData, where: Filter) -> Selection:
    if not isinstance(where, Mapping):
        mask = by_animal(population.ids, where, "A mask")
        if mask.dtype != bool:
            raise InputError(
                "A filter is a mapping such as {'sex': 'F'}, or an array of True and False."
            )
        words = f"of the {mask.sum():,} marked animals"
        return Selection(mask, words, words)
    return select_among(population.animals, where)


def negates(population: PopulationData, key: str) -> bool:
    """Whether a filter's key turns a filter round, and does not name a column."""
    return key == NOT and not population.has_column(NOT)


def matching_ids(population: PopulationData, where: Filter, named_by: str) -> Matched:
    """The ids that a filter stands for, with a warning of those whom it cannot judge."""
    selection = select(population, where)
    ids = np.array(population.ids, object)
    for column, undecided in selection.undecided.items():
        if undecided.any():
            message = f"{named_by} does not take in {listing(ids[undecided])}: {column} is missing."
            warnings.warn(message, KinsplitWarning, stacklevel=2)
    matched = Matched(ids[selection.picked])
    matched.where = where
    return matched


def amounts(population: PopulationData, source: str | ArrayLike) -> Floats:
    """A number per animal, from a column or an array; NaN where it is missing."""
    if isinstance(source, str):
        values = as_numbers(column_of(population.animals, source), source)
    else:
        values = as_numbers(
            pd.Series(by_animal(population.ids, source, "A total's array")), "the array"
        )
    if (np.abs(values) > LARGEST).any():
        raise InputError(f"The amounts of a total must be finite, and no larger than {LARGEST:g}.")
    return values
