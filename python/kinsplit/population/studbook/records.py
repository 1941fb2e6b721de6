"""A studbook's rows once the readers have made sense of the cells: one entry per animal."""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kinsplit.population.studbook.dates import Dates

Texts = NDArray[np.object_]


class Status(IntEnum):
    """What a file says of an animal's being in the population."""

    BLANK = 0
    ALIVE = 1
    DEAD = 2
    DEPARTED = 3  # shipped, released or lost to follow-up, and not known to be dead
    UNBORN = 4
    UNSELECTED = 5  # left out of a SPARKS or PMx selection


@dataclass(frozen=True)
class Records:
    ids: Texts
    lines: NDArray[np.intp]
    unit: str  # what `lines` counts: "line", "row" or "record"
    sire: Texts  # as written
    dam: Texts
    parent_rows: NDArray[np.int32]  # [row, sire or dam]; -1 where the text has yet to be matched
    sex: Texts  # M, F or U
    status: NDArray[np.int8]
    died: NDArray[np.bool_]  # a death is recorded, with or without a date
    birth: Dates
    death: Dates
    departure: Dates
    others: pd.DataFrame  # the remaining columns, row for row

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: NDArray[np.intp]) -> "Records":
        """A copy of these rows."""
        arrays = {
            field.name: getattr(self, field.name)[rows]
            for field in fields(self)
            if field.name not in ("unit", "others")
        }
        new_row = np.full(len(self) + 1, -1, np.int32)  # the spare entry takes -1 to -1
        new_row[rows] = np.arange(len(rows))
        arrays["parent_rows"] = new_row[arrays["parent_rows"]]
        return Records(unit=self.unit, others=self.others.take(rows), **arrays)

    def describe(self, rows: NDArray[np.intp], day: np.datetime64) -> pd.DataFrame:
        """The table of `Population.animals` for these rows, with ages on `day`."""
        table = self.others.take(rows).set_axis(pd.Index(self.ids[rows], name="id"))
        # There is a column of ages only if the file has no birth dates.
        age = table.pop("age") if "age" in table else self.birth[rows].years_until(day)
        table.insert(0, "sex", self.sex[rows])
        table.insert(1, "age", age)
        return table
