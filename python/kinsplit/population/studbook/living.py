"""Who is in the population, now or on a date."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Mask
from kinsplit._util.text import count, id_text, listing, suggestion
from kinsplit._util.validation import one_or_several
from kinsplit.errors import InputError
from kinsplit.population.studbook.records import Records, Status, Texts
from kinsplit.population.studbook.wording import date_orders, option


def find_living(
    records: Records, day: np.datetime64 | None, include_departed: bool
) -> tuple[Mask, list[str]]:
    """Mark the living, and say what had to be assumed."""
    status = records.status
    departed = status == Status.DEPARTED
    living = (status == Status.ALIVE) | (departed & include_departed)
    doubts: list[tuple[Mask, str]] = []
    if day is not None:
        _require_settled_order(records, day)
        birth, death, departure = records.birth, records.death, records.departure
        born = ~(birth.first > day)
        ended = ((status == Status.DEAD) | departed) & ~living
        end = death.last if include_departed else np.fmin(departure.last, death.last)
        living = born & ((living & ~(death.last <= day)) | (ended & (end > day)))
        departed = departed & born
        vague = birth.spans(day) | death.spans(day) | (ended & departure.spans(day))
        doubts = [
            (living & ~birth.known, f"taken as born by {day}, having no birth date"),
            (living & vague, f"taken as alive on {day}, though the dates are too rough to be sure"),
            (
                born & ended & np.isnat(end),
                f"left out on {day}, being marked as not living with no date of death",
            ),
        ]
    doubts += [
        (
            departed & ~living,
            "left out as shipped, released or lost, with no death recorded; to count them, give "
            + option("include_departed", True),
        ),
        (status == Status.UNSELECTED, "left out as not selected in the file"),
    ]
    notices = [
        f"{count(int(marks.sum()), 'animal')} ({listing(records.ids[marks].tolist())}): {what}"
        for marks, what in doubts
        if marks.any()
    ]
    return living, notices


def _require_settled_order(records: Records, day: np.datetime64) -> None:
    for dates in (records.birth, records.death, records.departure):
        for row in np.flatnonzero(dates.unsettled & dates.spans(day))[:1]:
            raise InputError(
                f"Whether {records.ids[row]} was alive on {day} depends on whether the date on "
                f"{records.unit} {records.lines[row]} is {dates.text(int(row))}; "
                f"{date_orders()}."
            )


def find_excluded(ids: Texts, exclude: Iterable[object]) -> Mask:
    """Mark the ids that a user has excluded, all of which must be there."""
    exclude = () if exclude is None else exclude
    names = [id_text(name) for name in one_or_several(exclude)]
    marks = np.zeros(len(ids), bool)
    if names:
        rows = pd.Index(ids).get_indexer(pd.Index(names))
        for name in np.array(names, object)[rows < 0][:1]:
            hint = suggestion(name, ids.tolist())
            raise InputError(f"Cannot exclude {name!r}: the file has no such animal.{hint}")
        marks[rows] = True
    return marks


def why_not_living(records: Records, row: int, day: np.datetime64 | None) -> str:
    """Say of an animal that `find_living` left out why it did."""
    if day is not None and records.birth.first[row] > day:
        return f"not born until {records.birth.text(row)}"
    if records.death.known[row] and (day is None or records.death.last[row] <= day):
        return f"died {records.death.text(row)}"
    if records.departure.known[row]:
        return f"left the population {records.departure.text(row)}"
    return {
        Status.DEPARTED: "shipped, released or lost",
        Status.UNBORN: "not yet born",
        Status.UNSELECTED: "not selected in the file",
    }.get(Status(records.status[row]), "not marked as living")
