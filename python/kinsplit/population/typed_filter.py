"""A filter as it is typed in a flag: `location=A,B`, `age=30-`, `sex!=F,location=A`."""

import re
import warnings
from collections.abc import Container
from typing import Any

import pandas as pd

from kinsplit._util.text import id_text, listing, suggestion
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.population.selection import NOT

_NUMBER = r"\d+(?:\.\d+)?"
_RANGE = re.compile(rf"({_NUMBER})?\s*(?:[-:\u2013]|\.\.)\s*({_NUMBER})?")


class TypedFilter(str):
    """A flag's value with `=` in it. An id may hold one too, so only the animals can tell."""

    def ids_among(self, known: Container[str]) -> list[str] | None:
        """The ids that it lists, if it is not a filter after all."""
        ids = [name for part in self.split(",") if (name := part.strip())]
        return ids if all(name in known for name in ids if "=" in name) else None

    def conditions(self, animals: pd.DataFrame) -> dict[str, Any]:
        where: dict[str, Any] = {}
        for part in re.split(r",(?=[^,]*=)", self):
            left, sign, text = (piece.strip() for piece in part.partition("="))
            if not sign or not text:
                raise InputError(
                    f"{str(self)!r} is neither ids nor a filter such as location=A,B. To give "
                    "both, repeat the option."
                )
            name = self._column(left.removesuffix("!").strip(), animals)
            if name in where:
                raise InputError(f"{str(self)!r} names {name} twice. List its values: {name}=A,B.")
            wanted = _wanted(text, animals.index.to_series() if name == "id" else animals[name])
            if name == "age" and isinstance(wanted, list):
                _warn_of_exact_ages(wanted, animals[name])
            where[name] = {NOT: wanted} if left.endswith("!") else wanted
        return where

    def _column(self, name: str, animals: pd.DataFrame) -> str:
        alike = [one for one in animals.columns if str(one).casefold() == name.casefold()]
        if name == "id" or name in alike:
            return name
        if len(alike) == 1:
            return str(alike[0])
        raise InputError(
            f"{str(self)!r} is not an id, and there is no column {name!r} to filter on."
            f"{suggestion(name, animals.columns)} There are {listing(animals.columns, 20)}."
        )


def values_in(text: str, known: Container[str]) -> list[str]:
    """Values with commas between them, unless the comma is part of one."""
    return [text] if text in known else [part.strip() for part in text.split(",") if part.strip()]


def _warn_of_exact_ages(typed: list[str], ages: "pd.Series[Any]") -> None:
    """People call an animal 2 until its third birthday, but a studbook's ages have fractions."""
    whole = [int(text) for text in typed if re.fullmatch(r"[0-9]{1,3}", text)]
    matched = whole and all((ages == age).any() for age in whole)  # otherwise it is refused
    if matched and ages.dtype.kind == "f" and (ages % 1 > 0).any():
        age = whole[0]
        message = (
            f"An age of {age} matches only the animals that are exactly {age}.0 years old. For "
            f"those from {age} to {age + 1} years, give the range {age}-{age + 1}."
        )
        warnings.warn(message, KinsplitWarning, stacklevel=2)


def _wanted(text: str, values: "pd.Series[Any]") -> object:
    if values.dtype.kind == "b" and text.casefold() in ("true", "false"):
        return text.casefold() == "true"
    if values.dtype.kind in "fiu" and (ends := _RANGE.fullmatch(text)) and any(ends.groups()):
        return tuple(None if end is None else float(end) for end in ends.groups())
    return values_in(text, set(map(id_text, values.dropna().unique())))
