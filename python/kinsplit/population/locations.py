"""The `location` column: its values, and those that may be one place under two spellings."""

import difflib
from collections.abc import Iterable

import pandas as pd

from kinsplit._util.text import id_text

_ALIKE = 0.85  # PAICINES and PACINES have 0.93; SAN SIM and SAN DIEGO have 0.57


def locations(animals: pd.DataFrame) -> "pd.Series[str]":
    """Each animal's location as filters spell it, and "" where it has none."""
    if "location" not in animals:
        return pd.Series("", animals.index, object)
    codes, values = pd.factorize(animals["location"])
    names = pd.array([*map(id_text, values), ""], object)
    return pd.Series(names[codes], animals.index, object)


def spelt_like(name: str, others: Iterable[str]) -> list[str]:
    """Those that differ from the name by case, punctuation or a slip, or not at all.

    A number or a lone letter tells places apart, as in "Aviary 2" and "Aviary B".
    """
    letters, labels = _letters(name), _labels(name)
    matcher = difflib.SequenceMatcher(b=letters)

    def alike(other: str) -> bool:
        matcher.set_seq1(its := _letters(other))
        if its == letters:
            return bool(letters) or other == name
        near = matcher.quick_ratio() >= _ALIKE and matcher.ratio() >= _ALIKE
        return near and _labels(other) == labels

    return [other for other in others if alike(other)]


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _labels(name: str) -> tuple[str, list[str]]:
    words = "".join(mark if mark.isalnum() else " " for mark in name.casefold()).split()
    short = [word for word in words[1:] if len(word) == 1 or not word.strip("ivx")]
    return "".join(filter(str.isdigit, name)), short
