"""Dates in the spellings that studbooks use."""

import calendar
import datetime
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from kinsplit.io.reading import Reading
from kinsplit.io.tables.coded import Column
from kinsplit.io.tables.numbers import MISSING
from kinsplit.io.tables.table import Table
from kinsplit.population.studbook.dates import Dates
from kinsplit.population.studbook.wording import date_orders

Span = tuple[datetime.date, datetime.date]

# An empty date as programs show it: day 0 of Excel's two calendars, and the ends of databases'.
_NO_EVENT = re.compile(
    r"[0/.\s:-]*|alive|living|12:00(:00)? ?am|nat"
    r"|00?\W(0?1|jan\w*)\W(19)?0[04]|(0?1|jan\w*)\W00?,?\W(19)?0[04]|190[04]\W?0?1\W?00"
    r"|1899\W?12\W?3[01]|(3[01]\W(12|de[cz]\w*)|(12|dec\w*)\W3[01],?)\W(1899|9999)"
    r"|0001\W?01\W?01|0?1\W0?1\W0001|9999(\W?(12\W?31|99\W?99))?|99\W99\W(99)?99|-(1|9+)"
)
_NO_DATE = re.compile(r"undetermined|unknown|unk\.?|und|not (known|recorded)|n\W?k\.?|[?/.-]*\?")
_FIRST_DAY = datetime.date(1900, 1, 1)
_ROUGHLY = re.compile(r"^(?:~|ca?\b\.?|circa|about|approx\.?|est\.?)\s*|\s*(?:\+/-|±).*$|\s*[?~]$")
_TIME = re.compile(r"(?:t|,? )\d{1,2}:\d\d.*$")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. ]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?", re.ASCII)
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d", re.ASCII)
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


class _Months(parser.parserinfo):
    """Month names, also as Excel writes them in other West European languages."""

    JUMP = [*parser.parserinfo.JUMP, "de", "er"]  # noqa: RUF012
    MONTHS = [  # noqa: RUF012
        tuple(names.split())  # type: ignore[misc]
        for names in (
            "jan january januar januari janv janvier ene enero gen",
            "feb february februar februari fev fevr fevrier febrero",
            "mar march marz mrz mrt maart mars marzo",
            "apr april avr avril abr abril",
            "may mai mei mayo mag",
            "jun june juni juin junio giu",
            "jul july juli juil juillet julio lug",
            "aug august augustus aout ago agosto",
            "sep sept september septembre septiembre set",
            "oct october okt oktober octobre octubre ott out",
            "nov november novembre noviembre",
            "dec december dez dezember decembre dic diciembre",
        )
    ]


_MONTHS = _Months()


@dataclass(frozen=True)
class DateColumn:
    dates: Dates
    stated: NDArray[np.bool_]  # the cell says that the event happened, even if not when
    unreadable: NDArray[np.bool_]


def read_dates(
    columns: Mapping[str, Column], table: Table, reading: Reading
) -> dict[str, DateColumn]:
    """Read columns together, since one may settle whether day or month comes first in all."""
    texts = {role: [_bare(word) for word in column.words] for role, column in columns.items()}
    everywhere = [text for column in texts.values() for text in column]
    result = {}
    for role, written in columns.items():
        codes = written.places
        orders = _orders(texts[role], reading) or {"dmy"}
        if len(orders) > 1:
            orders = _orders(everywhere, reading, strict=False) or orders
        column = _read_column(texts[role], sorted(orders))
        first_day = (column.dates.first == _FIRST_DAY) & (column.dates.last == _FIRST_DAY)
        if role != "birth" and first_day.any() and column.stated.all():
            # In a column with no empty cell, this is how a database has filled them.
            reading.notice(f"the {role} date {written.words[first_day][0]} was read as none")
            column = _read_column(np.where(first_day, "", texts[role]).tolist(), sorted(orders))
        result[role] = DateColumn(
            column.dates[codes], column.stated[codes], column.unreadable[codes]
        )
        unsettled = np.flatnonzero(result[role].dates.unsettled)
        if role == "birth" and len(unsettled):
            reading.notice(
                f"{written.cells[unsettled[0]]} ({table.where(unsettled[:1])}) can be read in more "
                "than one order, so animals born on such dates have no age; "
                + date_orders(sorted(orders))
            )
        _describe(role, texts[role], orders, reading)
    return result


def _describe(role: str, texts: list[str], orders: set[str], reading: Reading) -> None:
    if len(orders) == 1 and any(map(_needs_order, texts)):
        reading.facts["date order"] = min(orders)
    if any(re.fullmatch(r"\d\d?\W\w+\W\d\d", text) for text in texts):
        year = datetime.date.today().year
        reading.facts["two-digit years"] = f"{year - 99} to {year}"
    for serial in list(filter(_is_serial, texts))[:1]:
        day = _single_span(serial, "dmy")[0]
        reading.notice(f"{role} dates were read as Excel numbers its days: {serial} is {day}")


def _read_column(texts: list[str], orders: list[str]) -> DateColumn:
    days = np.full((len(texts), 2), None, object)
    unsettled, stated, unreadable = (np.zeros(len(texts), bool) for _ in range(3))
    for place, text in enumerate(texts):
        if (text in MISSING and text != "?") or _NO_EVENT.fullmatch(text):
            continue
        stated[place] = True
        tried = orders if _needs_order(text) or len(orders) == 1 else ["dmy"]
        spans = {span for order in tried if (span := _span(text, order))}
        if spans:
            days[place] = min(spans)[0], max(spans)[1]
        unsettled[place] = len(spans) > 1
        unreadable[place] = not spans and not _NO_DATE.fullmatch(text)
    first, last = days.astype("datetime64[D]").T
    return DateColumn(Dates(first, last, unsettled), stated, unreadable)


def _bare(text: str) -> str:
    """A date without its accents, time of day and signs of doubt."""
    if _ISO.fullmatch(text):
        return text
    if not text.isascii():
        text = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
        text = re.sub("[年月]", "-", text).removesuffix("日")
    text = " ".join(text[:100].casefold().split())
    if text in MISSING or _NO_DATE.fullmatch(text):
        return text
    return re.sub(r"^(\d+)[.,]0+$", r"\1", _TIME.sub("", _ROUGHLY.sub("", text)))


def _needs_order(text: str) -> bool:
    match = _NUMERIC.fullmatch(text)
    return match is not None and len(match[1]) <= 2


def _orders(texts: list[str], reading: Reading, strict: bool = True) -> set[str]:
    """The orders of day, month and year that fit the dates written in digits alone."""
    if reading.options.date_order:
        return {reading.options.date_order}
    numeric = list(filter(_needs_order, texts))
    fits = {order: {text for text in numeric if _span(text, order)} for order in ("dmy", "mdy")}
    day_first, month_first = fits["dmy"] - fits["mdy"], fits["mdy"] - fits["dmy"]
    if day_first and month_first:
        if not strict:
            return set()
        raise reading.error(
            f"{min(day_first)} has the day first and {min(month_first)} the month; write all "
            "the dates of the column in one order"
        )
    # Nobody writes the month first with points, and 14-03-25 may be an ISO date cut short.
    dotted = bool(numeric) and all("." in text for text in numeric)
    orders = {"mdy"} if month_first else {"dmy"} if day_first or dotted else set(fits)
    if numeric and all(
        re.fullmatch(r"\d\d-\d\d-\d\d", text) and _span(text, "ymd") for text in numeric
    ):
        return {"ymd"} | {order for order in orders if len(fits[order]) == len(set(numeric))}
    return orders


def _is_serial(text: str) -> bool:
    return re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", text, re.ASCII) is not None


def _span(text: str, order: str) -> Span | None:
    if _ISO.fullmatch(text):
        with suppress(ValueError):  # 2004-00-00 is read below
            day = datetime.date.fromisoformat(text)
            return day, day
    try:
        if between := re.fullmatch(r"(?:from )?(.+?) to (.+)|(\d{4}) ?- ?(\d{4})", text):
            ends = [_single_span(end, order) for end in between.groups() if end]
            return min(ends)[0], max(ends)[1]
        return _single_span(text, order)
    except (ValueError, OverflowError):
        return None


def _single_span(text: str, order: str) -> Span:
    if match := _NUMERIC.fullmatch(text):
        parts = dict(zip("ymd" if len(match[1]) > 2 else order, match.group(1, 3, 4), strict=True))
        return _period(parts["y"], int(parts["m"]), int(parts["d"]))
    if match := re.fullmatch(r"(\d{4})(?:(\d\d)(\d\d)?|[-/](\d\d?)-?)?", text):
        return _period(match[1], int(match[2] or match[4] or 0), int(match[3] or 0))
    if match := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _period(match[2], int(match[1]), 0)
    if _is_serial(text):
        day = _SPREADSHEET_EPOCH + datetime.timedelta(int(text[:5]))
        return day, day

    words = [
        word
        for word in re.findall(r"\d+|[^\W\d]+", text)
        if not _MONTHS.jump(word) and _MONTHS.weekday(word) is None
    ]
    months = [month for word in words if (month := _MONTHS.month(word))]
    figures = [word for word in words if word.isdigit()]
    if len(months) != 1 or len(figures) != len(words) - 1 or len(figures) not in (1, 2):
        raise ValueError(text)
    if len(figures[0]) > 2 or (order == "ymd" and len(figures[-1]) <= 2):
        figures.reverse()
    if len(figures) == 1 and words[0].isdigit() and len(figures[0]) <= 2:
        raise ValueError(text)  # 9-Apr, which has no year
    return _period(figures[-1], months[0], int(figures[0]) if len(figures) == 2 else 0)


def _period(year_text: str, month: int, day: int) -> Span:
    """A day, or the whole month or year where the smaller parts are 0."""
    year = int(year_text)
    if len(year_text) == 2:  # the latest such year that has begun
        year += 2000 if 2000 + year <= datetime.date.today().year else 1900
    if year < 1000 or (day and not month):
        raise ValueError(year_text)
    first = datetime.date(year, month or 1, day or 1)
    return first, datetime.date(year, month or 12, day or calendar.monthrange(year, month or 12)[1])
