"""The `location` column: its values, and those that may be one place under two spellings."""

from collections.abc import Iterable
from itertools import takewhile
from operator import eq

import pandas as pd

from kinsplit._util.text import id_text

_SHORTEST_WITH_SLIP = 5  # letters: shorter names, such as codes, often differ by just one


def locations(animals: pd.DataFrame) -> "pd.Series[str]":
    """Each animal's location as filters spell it, and "" where it has none."""
    if "location" not in animals:
        return pd.Series("", animals.index, object)
    codes, values = pd.factorize(animals["location"])
    names = pd.array([*map(id_text, values), ""], object)
    return pd.Series(names[codes], animals.index, object)


def spelt_like(name: str, others: Iterable[str]) -> list[str]:
    """Those that differ from the name by case, punctuation or one slip, or not at all.

    A number or a lone letter tells places apart, as in "Aviary 2" and "Aviary B".
    """
    letters, labels = _letters(name), _labels(name)

    def alike(other: str) -> bool:
        if (its := _letters(other)) == letters:
            return bool(letters) or other == name
        return _one_slip_apart(letters, its) and _labels(other) == labels

    return [other for other in others if alike(other)]


def _one_slip_apart(one: str, other: str) -> bool:
    """A letter added, lost or changed, or two swapped. Two slips would make North into South."""
    if max(len(one), len(other)) < _SHORTEST_WITH_SLIP:
        return False
    same = sum(takewhile(bool, map(eq, one, other)))
    a, b = one[same:], other[same:]
    return a[1:] in (b, b[1:]) or a == b[1:] or (a[2:] == b[2:] and a[:2] == b[:2][::-1])


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def _labels(name: str) -> tuple[str, list[str]]:
    words = "".join(mark if mark.isalnum() else " " for mark in name.casefold()).split()
    short = [word for word in words[1:] if len(word) == 1 or not word.strip("ivx")]
    return "".join(filter(str.isdigit, name)), short
