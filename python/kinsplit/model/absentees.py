"""Saying why a filter finds fewer animals than its writer meant: some are left out, or too old."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from kinsplit._util.arrays import Mask
from kinsplit._util.text import listing
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.population.background import DEPARTED, EXCLUDED, UNSELECTED
from kinsplit.population.data import PopulationData
from kinsplit.population.selection import NOT, Filter, select_among
from kinsplit.population.studbook.wording import option

_OLD = 365  # days from a file's last record, after which its animals' ages today mislead
_REASONS = {
    DEPARTED: "as shipped, released or lost",
    UNSELECTED: "as not selected in the file",
    EXCLUDED: "as excluded",
}


def uses_column(where: object, column: str) -> bool:
    return isinstance(where, Mapping) and (column in where or uses_column(where.get(NOT), column))


def left_out_matching(population: PopulationData, where: Mapping[str, Any]) -> Mask:
    """Which of the animals that were left out match. None does by a column that a user added."""
    if (background := population.origin.background) is None:
        return np.zeros(0, bool)
    try:
        with warnings.catch_warnings(action="ignore", category=KinsplitWarning):
            return select_among(background.left_out, where).picked
    except InputError:
        return np.zeros(len(background.left_out), bool)


def left_out_words(population: PopulationData, marks: Mask) -> str:
    """The end of a sentence on these animals: why they are out, and how to count them."""
    background = population.origin.background
    assert background is not None
    ids, reasons = background.left_out.index[marks], background.reasons[marks]
    parts = [
        f"{words} ({listing(ids[reasons == reason], 4)})"
        for reason, words in _REASONS.items()
        if reason in reasons
    ]
    text = f"{'was' if len(ids) == 1 else 'were'} left out {listing(parts)}."
    if DEPARTED in reasons:
        text += f" To count the shipped and released, give {option('include_departed', True)}."
    return text


def old_file_advice(population: PopulationData) -> str:
    """Sentences for ages that are taken today from a file whose records ended long ago; else ""."""
    origin = population.origin
    if origin.as_of is not None or origin.background is None:
        return ""
    day, last = origin.background.ages_on, origin.background.last_record
    if day is None or last is None or (day - last).days <= _OLD:
        return ""
    return (
        f"Ages are those on {day}, but the file's last birth, death or departure is of {last}. "
        f"For the ages on that day, give {option('as_of', str(last))}."
    )


def why_none_match(population: PopulationData, where: Filter) -> str:
    """Sentences, with a space before them, on the likely cause; "" if none is known."""
    if not isinstance(where, Mapping):
        return ""
    causes = []
    if (marks := left_out_matching(population, where)).any():
        number = int(marks.sum())
        which = "1 that matches" if number == 1 else f"{number:,} that match"
        causes.append(f"{which} {left_out_words(population, marks)}")
    if uses_column(where, "age"):
        causes.append(old_file_advice(population))
    return "".join(f" {cause}" for cause in causes if cause)
