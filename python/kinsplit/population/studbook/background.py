"""From a file's records to the background of a population."""

from datetime import date

import numpy as np

from kinsplit._util.arrays import Ints, Mask
from kinsplit.population.background import DEPARTED, EXCLUDED, UNSELECTED, Background
from kinsplit.population.studbook.dates import as_date, today
from kinsplit.population.studbook.living import find_living
from kinsplit.population.studbook.records import Records, Status


def background(
    records: Records, day: np.datetime64 | None, members: Ints, excluded: Mask
) -> Background:
    """The background of the population in these rows, on `day` or else today."""
    ages_on = today() if day is None else day
    unselected = (records.status == Status.UNSELECTED) & ~(records.birth.first > ages_on)
    unselected &= ~records.died | (records.death.last > ages_on)
    outside = find_living(records, day, include_departed=True)[0] | unselected
    outside[members] = False
    rows = np.flatnonzero(outside)
    reasons = np.select([excluded[rows], unselected[rows]], [EXCLUDED, UNSELECTED], DEPARTED)
    from_births = "age" not in records.others and records.birth.known[members].any()
    return Background(
        records.sire[members],
        records.dam[members],
        records.describe(rows, ages_on),
        reasons.astype(object),
        as_date(ages_on) if from_births else None,
        _last_record(records),
    )


def _last_record(records: Records) -> date | None:
    """A date in the future is a slip, and says nothing of when the file was written."""
    now, events = today(), (records.birth, records.death, records.departure)
    days = np.concatenate([dates.last[dates.first <= now] for dates in events])
    return as_date(min(days.max(), now)) if len(days) else None
