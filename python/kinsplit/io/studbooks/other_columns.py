"""The columns that kinship does not need and rules may: numbers where they hold numbers."""

import re

import numpy as np
from numpy.typing import NDArray

from kinsplit.io.reading import Reading
from kinsplit.io.tables.coded import Column
from kinsplit.io.tables.numbers import DECIMAL_ADVICE, MISSING, decimal_marks, parse_number
from kinsplit.io.tables.table import Table
from kinsplit.population.studbook.records import Texts

Values = NDArray[np.float64] | NDArray[np.int64] | NDArray[np.bool_] | Texts

_PADDED_OR_LONG = re.compile(r"0\d+|\d{16,}")  # a tag or a chip number, not a quantity
_WITH_UNIT = re.compile(r"(.*\d)( [^\W\d]{1,8}| ?%)")
_MOSTLY = 0.75


def as_text(cells: Texts) -> Texts:
    return np.array([None if cell in ("", "NA") else cell for cell in cells], object)


def read_others(columns: dict[str, Column], table: Table, reading: Reading) -> dict[str, Values]:
    marks = {name: decimal_marks(column.words) for name, column in columns.items()}
    in_file: set[str] = set().union(*marks.values())
    values = {}
    for name, written in columns.items():
        decimal = reading.options.decimal
        if not decimal and len(found := marks[name] or in_file) == 1:
            decimal = min(found)
        column = _Column(name, written.words.tolist(), written.places, table, reading)
        values[name] = column.values(decimal)[written.places]
    return values


class _Column:
    def __init__(
        self, name: str, words: list[str], rows: NDArray[np.intp], table: Table, reading: Reading
    ) -> None:
        self.name, self.words, self.rows = name, words, rows
        self.table, self.reading = table, reading

    def values(self, decimal: str | None) -> Values:
        """A value for each distinct word."""
        text = as_text(np.array(self.words, object))
        filled = [word for word in self.words if word.casefold() not in MISSING]
        if {word.upper() for word in self.words} <= {"TRUE", "FALSE"}:
            return np.array([word.upper() == "TRUE" for word in self.words], bool)
        if any(map(_PADDED_OR_LONG.fullmatch, filled)):
            return text

        figures = self.without_unit(filled)
        numbers = {word: parse_number(figures[word], decimal or ".") for word in filled}
        wrong = [word for word in filled if numbers[word] is None]
        if wrong:
            either = [
                word
                for word in wrong
                if parse_number(word, ",") is None and parse_number(word, ".") is None
            ]
            if len(either) <= (1 - _MOSTLY) * len(filled):
                self.keep_as_text((either or wrong)[0], "is not a number like the others")
            return text
        if decimal is None:
            doubtful = ",." if self.table.comma_locale else ","
            for word in filled:
                if (
                    any(mark in word for mark in doubtful)
                    and parse_number(figures[word], ",") is not None
                ):
                    self.keep_as_text(
                        word, f"may have a decimal or a thousands mark; {DECIMAL_ADVICE}"
                    )
                    return text
        if decimal == "," and any("," in word for word in filled):
            self.reading.facts["decimal mark"] = "comma"
        values = np.array([numbers.get(word, np.nan) for word in self.words], float)
        whole = np.all((values == np.round(values)) & (np.abs(values) < 2**53))
        return values.astype(np.int64) if whole else values

    def without_unit(self, words: list[str]) -> dict[str, str]:
        """`12 kg` is 12 if every cell is in kg."""
        if words and _WITH_UNIT.fullmatch(words[0]):
            matches = [match for word in words if (match := _WITH_UNIT.fullmatch(word))]
            units = {match[2].strip().casefold() for match in matches}
            if len(matches) == len(words) and len(units) == 1:
                return {match[0]: match[1] for match in matches}
        return dict(zip(words, words, strict=True))

    def keep_as_text(self, word: str, reason: str) -> None:
        where = self.table.where([int(np.argmax(self.rows == self.words.index(word)))])
        self.reading.notice(
            f"the column {self.name!r} stays text, so rules cannot add or compare it: "
            f"{word!r} ({where}) {reason}"
        )
