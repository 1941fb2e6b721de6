"""Picking animals by their columns, and saying in words which were picked."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from kinsplit._util.arrays import Floats, Mask
from kinsplit._util.text import id_text, listing, printable, suggestion
from kinsplit._util.validation import one_or_several
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.population.animals import sex_code

Filter = Mapping[str, Any] | ArrayLike
"""Picks animals: conditions by column, such as `{"sex": "F", "age": (6, 30)}`, or a mask."""

NOT = "not"  # the key of a condition, or of a whole filter, that is to be turned round

_SEX_NOUNS = {"M": "males", "F": "females", "U": "animals of unknown sex"}


@dataclass(frozen=True)
class Selection:
    picked: Mask
    words: str  # a plural noun phrase, as "females aged 6 to 30"
    singular: str  # the same after "1"
    # By column, the animals that would be picked but that its value is missing.
    undecided: Mapping[str, Mask] = field(default_factory=dict)


def select_among(animals: pd.DataFrame, where: Mapping[str, Any]) -> Selection:
    """Pick by columns from a table like `Population.animals`."""
    possible = np.ones(len(animals), bool)
    missing: dict[str, Mask] = {}
    noun, phrases = "animals", []
    for name, wanted in where.items():
        if name == NOT and NOT not in animals:
            if not isinstance(wanted, Mapping) or not wanted:
                raise InputError("not takes a filter, as in {'not': {'location': 'ARIZONA'}}.")
            inner = select_among(animals, wanted)
            possible &= ~inner.picked
            for column, gaps in inner.undecided.items():
                missing[column] = missing.get(column, False) | gaps
            phrases.append(f"other than {inner.words}")
            continue
        values = column_of(animals, name)
        matches, words = _matches(values, name, wanted)
        gaps = values.isna().to_numpy()
        missing[name] = missing.get(name, False) | gaps
        possible &= matches | gaps
        if name == "sex":
            noun = words
        else:
            phrases.append(f"aged {words}" if name == "age" else f"with {name} {words}")
    undecided = {name: possible & gaps for name, gaps in missing.items()}
    picked = possible & ~np.any([*undecided.values()], axis=0)
    one = noun.replace("animals", "animal")
    one = one if "other than" in one else one.replace("males", "male")
    plural, singular = (printable(" ".join([form, *phrases])) for form in (noun, one))
    return Selection(picked, plural, singular, undecided)


def is_filter(who: object) -> bool:
    """Whether this picks animals by their columns or by a mask, and does not list their ids."""
    if isinstance(who, Mapping) or getattr(getattr(who, "dtype", None), "kind", None) == "b":
        return True
    listed = who if isinstance(who, list | tuple) else ()
    return bool(listed) and all(isinstance(item, bool | np.bool_) for item in listed)


def select_strictly(animals: pd.DataFrame, where: Mapping[str, Any]) -> Selection:
    """As `select_among`, but a value that no animal has is refused, as an unknown id would be."""
    try:
        with warnings.catch_warnings(action="error", category=KinsplitWarning):
            return select_among(animals, where)
    except KinsplitWarning as doubt:
        raise InputError(str(doubt)) from None


def by_animal(ids: Sequence[str], values: ArrayLike, what: str) -> NDArray[Any]:
    """An array in the population's order. A Series that is labelled by id may be in any order."""
    array = np.asarray(values)
    if isinstance(values, pd.Series) and not isinstance(values.index, pd.RangeIndex):
        labels = pd.Index([id_text(label) for label in values.index])
        if labels.has_duplicates or ((rows := labels.get_indexer(pd.Index(ids))) < 0).any():
            raise InputError(f"{what} is a Series, so its index must hold each animal's id once.")
        array = array[rows]
    if array.shape != (len(ids),):
        raise InputError(
            f"{what} needs one value for each of the {len(ids):,} animals, "
            f"but its shape is {array.shape}."
        )
    return array


def column_of(animals: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if name in animals.columns:
        return animals[name]
    if name == "id":
        return animals.index.to_series()
    raise InputError(
        f"A rule uses the column {name!r}, which the animals do not have."
        f"{suggestion(str(name), animals.columns)} They have {listing(animals.columns, 20)}."
    )


def as_numbers(values: "pd.Series[Any]", name: str) -> Floats:
    numbers = pd.to_numeric(values, errors="coerce")
    wrong = values[numbers.isna() & values.notna() | (values.dtype.kind in "mM")]
    if len(wrong):
        raise InputError(
            f"A rule needs numbers in {name}, "
            f"but it holds {wrong.iloc[0]!r} for {wrong.index[0]!r}."
        )
    return numbers.to_numpy(np.float64, na_value=np.nan)


def _matches(values: "pd.Series[Any]", name: str, wanted: object) -> tuple[Mask, str]:
    if isinstance(wanted, Mapping) and list(wanted) == [NOT]:
        matches, words = _matches(values, name, wanted[NOT])
        return ~matches, f"animals other than {words}" if name == "sex" else f"other than {words}"
    if isinstance(wanted, tuple):
        return _in_range(values, name, wanted)
    return _among(values, name, wanted)


def _in_range(values: "pd.Series[Any]", name: str, ends: tuple[Any, ...]) -> tuple[Mask, str]:
    advice = f"A range for {name} is (low, high); for a choice of values, use a list. Got {ends!r}."
    if len(ends) != 2 or name == "sex":
        raise InputError(advice)
    dates = values.dtype.kind == "M"
    try:
        low, high = (
            None if end is None else pd.Timestamp(str(end)) if dates else float(end) for end in ends
        )
    except (TypeError, ValueError):
        if not dates and any(re.match(r"\d{4}-\d", str(end)) for end in ends):
            advice = (
                f"The column {name!r} is not read as dates, so its range needs numbers, and not "
                f"{ends!r}. For dates of birth, use age."
            )
        raise InputError(advice) from None
    if any(end is not None and pd.isna(end) for end in (low, high)):
        raise InputError(advice)
    column: Any = values if dates else as_numbers(values, name)
    matches = np.ones(len(values), bool)
    if low is not None:
        matches &= np.asarray(column >= low)
        if high is not None and high < low:  # type: ignore[operator]
            raise InputError(f"The range for {name} runs backwards: {ends!r}.")
    if high is not None:
        matches &= np.asarray(column <= high)
    first, last = map(id_text, ends)
    if low is None:
        return matches, "anything" if high is None else f"up to {last}"
    return matches, f"{first} or more" if high is None else f"{first} to {last}"


def _among(values: "pd.Series[Any]", name: str, wanted: object) -> tuple[Mask, str]:
    choices = one_or_several(wanted)
    if isinstance(wanted, Mapping) or not choices or any(choice is None for choice in choices):
        raise InputError(
            f"A filter on {name} takes a value, a list or a (low, high) range, "
            "or {'not': one of these}."
        )
    if name == "sex":
        codes = [sex_code(choice) for choice in choices]
        if "U" not in codes and (values == "U").all():
            raise InputError(
                "A rule needs the animals' sex, and none is known. Give a studbook's column the "
                "role sex with --columns, or give a matrix a table with --animals (in Python, "
                "columns= and animals=)."
            )
        words = listing([_SEX_NOUNS[code] for code in codes], last="or")
        return values.isin(codes).to_numpy(), words
    words = listing(map(id_text, choices), last="or")
    try:
        if values.dtype.kind == "M":
            return values.isin([pd.Timestamp(str(choice)) for choice in choices]).to_numpy(), words
        numbers = [float(choice) for choice in choices] if values.dtype.kind in "fiub" else None
    except (TypeError, ValueError):
        raise InputError(f"The column {name!r} holds no text, so it cannot be {words}.") from None
    if numbers is not None:
        return _among_numbers(as_numbers(values, name), name, numbers), words
    text = values.map(id_text, na_action="ignore")
    present = set(text.dropna())
    for choice in map(id_text, choices):
        if choice not in present:
            message = f"No animal has {name} {choice!r}.{suggestion(choice, present)}"
            warnings.warn(message, KinsplitWarning, stacklevel=2)
    return text.isin([id_text(choice) for choice in choices]).to_numpy(), words


def _among_numbers(values: Floats, name: str, choices: list[float]) -> Mask:
    """A list is easily written for a range, and a whole number for an age with a fraction."""
    advice = "For a range, use (low, high), or `from` and `to` in a rules file."
    absent = listing((id_text(choice) for choice in choices if choice not in values), last="or")
    if name == "age" and absent and (values % 1 > 0).any():
        raise InputError(f"Ages have fractions, and none is {absent}: give a range. {advice}")
    if absent:
        message = f"No animal has {name} exactly {absent}. {advice}"
        warnings.warn(message, KinsplitWarning, stacklevel=2)
    return np.isin(values, choices)
