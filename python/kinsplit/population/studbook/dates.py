"""Dates as studbooks know them: often only to the month or the year."""

import datetime
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from kinsplit.errors import InputError

Days = NDArray[np.datetime64]
DateLike = str | datetime.date | np.datetime64
NO_DATE = np.datetime64("NaT", "D")
ONE_DAY = np.timedelta64(1, "D")
_UNITS: Final = ("D", "M", "Y")


@dataclass(frozen=True)
class Dates:
    """For each animal, the first and last day on which an event may have happened."""

    first: Days
    last: Days
    unsettled: NDArray[np.bool_]  # first and last are the day-first and month-first readings

    @classmethod
    def unknown(cls, size: int) -> "Dates":
        return cls(np.full(size, NO_DATE), np.full(size, NO_DATE), np.zeros(size, bool))

    def __getitem__(self, rows: NDArray[np.intp]) -> "Dates":
        return Dates(self.first[rows], self.last[rows], self.unsettled[rows])

    @property
    def known(self) -> NDArray[np.bool_]:
        return ~np.isnat(self.first)

    def in_years(self) -> NDArray[np.float64]:
        """Each date's midpoint as a year and its fraction; NaN if unknown."""
        years, first = np.full(len(self.first), np.nan), self.first[self.known]
        years[self.known] = 1970 + _calendar_years(first + (self.last[self.known] - first) // 2)
        return years

    def spans(self, day: np.datetime64) -> NDArray[np.bool_]:
        """Where it cannot be said whether the event had happened by `day`."""
        return (self.first <= day) & (day < self.last)

    def text(self, row: int) -> str:
        """The date in ISO spelling, no more exact than it is known."""
        first, last = self.first[row], self.last[row]
        if np.isnat(first):
            return ""
        for unit in _UNITS:
            period = first.astype(f"datetime64[{unit}]")
            if period == first and period + np.timedelta64(1, unit) == last + ONE_DAY:
                return str(period)
        return f"{first} {'or' if self.unsettled[row] else 'to'} {last}"

    def years_until(self, day: np.datetime64) -> NDArray[np.float64]:
        """Years from each date's midpoint to `day`: whole on an anniversary, NaN if unknown."""
        years = np.full(len(self.first), np.nan)
        usable = (self.first <= day) & ~self.unsettled
        first = self.first[usable]
        middle = first + (np.minimum(self.last[usable], day) - first) // 2
        years[usable] = _calendar_years(np.array([day])) - _calendar_years(middle)
        return np.round(years, 6)


def _calendar_years(days: Days) -> NDArray[np.float64]:
    """Place days on a scale on which each calendar year, leap or not, is 1 long."""
    months = days.astype("datetime64[M]")
    start = months.astype("datetime64[D]")
    year, month = np.divmod(months.astype(np.int64), 12)
    month_starts = np.array([0, 31, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335])
    position: NDArray[np.float64] = year + (month_starts[month] + (days - start).astype(int)) / 366
    return position


def today() -> np.datetime64:
    return np.datetime64(datetime.date.today(), "D")


def as_date(day: np.datetime64 | None) -> datetime.date | None:
    return None if day is None else datetime.date.fromisoformat(str(day))


def as_day(as_of: DateLike | None, option: str = "as-of") -> np.datetime64 | None:
    """The day that a user's option names."""
    if as_of is None:
        return None
    try:
        day = datetime.date.fromisoformat(str(as_of).strip().replace("T", " ").split(" ")[0])
    except ValueError:
        raise InputError(
            f"The {option} date must be written year-month-day, like 2009-03-23, "
            f"not {str(as_of)!r}."
        ) from None
    return np.datetime64(day, "D")
