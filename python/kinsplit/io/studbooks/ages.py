"""A column of ages, in whatever unit its name or its cells give, as years."""

import re
from collections.abc import Iterable

import numpy as np

from kinsplit._util.arrays import Floats
from kinsplit.io.columns import AGE_UNITS, bracketed, plain_name
from kinsplit.io.reading import Reading
from kinsplit.io.tables.coded import Column
from kinsplit.io.tables.numbers import MISSING, decimal_marks, parse_number

_PART = re.compile(r"(\d+(?:[.,]\d+)?) ?([a-z]+)\.?,? ?")
_OLDEST = 250  # years; a larger number is in some other unit


def read_ages(
    column: Column, name: str, beside: Iterable[Column], reading: Reading
) -> Floats | None:
    """None, with a notice, unless every cell is an age in a known unit.

    The columns `beside` it may show which decimal mark the file has.
    """
    words = [
        *re.findall(r"[a-z]+", name.casefold()),
        re.sub("^age(in)?(?=..)", "", plain_name(name)),
    ]
    unit = next((word for word in words if word in AGE_UNITS), bracketed(name) or "years")
    marks = (
        set(reading.options.decimal or "")
        or decimal_marks(column.words)
        or decimal_marks(word for other in beside for word in other.words)
        or {".", ","}
    )
    ages = [_years(word.casefold(), AGE_UNITS.get(unit), marks) for word in column.words]
    for word, age in zip(column.words, ages, strict=True):
        if age is None or age < 0 or age > _OLDEST:
            reading.notice(
                f"the column {name!r} does not hold ages in years, to judge by {word!r}, so no "
                "animal has an age; if it has another unit, name it as in 'age (days)'"
            )
            return None
    if AGE_UNITS.get(unit, 1) != 1:
        reading.facts["ages in the file"] = f"in {_spelt_out(unit)}, and turned into years"
    return np.round(np.array(ages, float), 9)[column.places]


def _years(cell: str, unit: float | None, marks: set[str]) -> float | None:
    if cell in MISSING or cell in ("unknown", "unk"):
        return np.nan
    # In days an age can pass 1,000, so that `1,234` needs its decimal mark to be settled.
    numbers = {number for mark in marks if (number := parse_number(cell, mark)) is not None}
    if numbers:
        if unit is None:
            return None
        possible = {number * unit for number in numbers if number * unit <= _OLDEST}
        if len(possible) > 1 and "," not in cell:
            return float(cell) * unit
        return possible.pop() if len(possible) == 1 else None
    parts = _PART.findall(cell)
    if _PART.sub("", cell) or any(word not in AGE_UNITS for _, word in parts):
        return None
    return sum(float(figure.replace(",", ".")) * AGE_UNITS[word] for figure, word in parts)


def _spelt_out(unit: str) -> str:
    return next(name for name, years in AGE_UNITS.items() if years == AGE_UNITS[unit])
