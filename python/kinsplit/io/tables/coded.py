"""Cells as numbers into a list of distinct words, so that each word is looked at only once."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kinsplit._util.arrays import Ints, Mask
from kinsplit.population.studbook.records import Texts

Codes = NDArray[np.int32]


@dataclass(frozen=True)
class CodedRows:
    """Rows of any widths."""

    words: Texts  # distinct, and the first is the empty one
    codes: Codes  # each cell's place in `words`, row after row
    widths: Codes
    lines: Codes

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]]) -> Self:
        flat, widths, lines = [""], [], []
        for line, cells in rows:
            flat += cells
            widths.append(len(cells))
            lines.append(line)
        codes, words = pd.factorize(np.array(flat, object))
        return cls(words, codes[1:].astype(np.int32), *np.array([widths, lines], np.int32))

    @property
    def starts(self) -> Ints:
        """Where each row begins in `codes`."""
        return np.cumsum(self.widths, dtype=np.intp) - self.widths

    def take(self, rows: Mask) -> Self:
        cells = np.repeat(rows, self.widths)
        return type(self)(self.words, self.codes[cells], self.widths[rows], self.lines[rows])


@dataclass(frozen=True)
class Column:
    places: Ints  # for each row, its place in `words`
    words: Texts  # distinct, in order of appearance

    @property
    def cells(self) -> Texts:
        return self.words[self.places]
