"""The simulated studbook behind `--example`: 150 living birds of a condor-like species."""

import dataclasses
from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.random import RandomState

from kinsplit._util.arrays import Ints
from kinsplit.api.population import Population, wrap_population
from kinsplit.io.document import open_document
from kinsplit.io.options import Options
from kinsplit.io.studbook_file import studbook_from
from kinsplit.population.data import PopulationData
from kinsplit.population.studbook.assumptions import Assumptions
from kinsplit.population.studbook.dates import DateLike, Days
from kinsplit.simulate import ALIVE, Species, simulate

NAME = "the simulated example"
_LAST_DAY = "2024-12-31"  # of the records; a fixed day keeps the ages from changing
_YEARS = 32
_SEED = 1
_CONDOR = Species(maturity=6, lifespan=50, mortality=0.02, fidelity=0.95, brood=1.0)

# Each place, and what it costs to move a bird from there before crating and vet's fees.
_ZOOS = {"Exampleton Zoo": 900, "Mockford Aviary": 1400, "Samplebury Park": 2100}
_RELEASE_SITES = {"Fable Canyon": 2600, "Makebelieve Ridge": 3200}


def example_table() -> pd.DataFrame:
    """The studbook, a row per bird. It is the same on every machine."""
    history = simulate(150, years=_YEARS, founders=16, species=_CONDOR, seed=_SEED)
    random, birds = RandomState(_SEED), len(history.sire)

    def draw(low: int, high: int) -> Ints:
        return low + (random.rand(birds) * (high - low)).astype(np.intp)

    first_year = np.datetime64(_LAST_DAY, "Y") - np.timedelta64(_YEARS - 1, "Y")

    def day_in(years: Ints, earliest: int, latest: int) -> Days:
        starts = (first_year + years.astype("m8[Y]")).astype("M8[D]")
        days: Days = starts + draw(earliest, latest).astype("m8[D]")
        return days

    hatched, died = day_in(history.born, 80, 150), day_in(history.died, 150, 365)
    alive = history.died == ALIVE

    # Some of the birds that never bred were released when young.
    ids = np.arange(1, birds + 1)
    years_lived = np.where(alive, _YEARS - 1, history.died) - history.born
    release_age = draw(1, 4)
    kept = np.isin(ids - 1, [history.sire, history.dam]) | (history.sire < 0)
    released = ~kept & (release_age <= years_lived) & (random.rand(birds) < 0.5)
    places = _ZOOS | _RELEASE_SITES
    place = np.where(released, draw(len(_ZOOS), len(places)), draw(0, len(_ZOOS)))
    in_captivity = years_lived + np.minimum(history.born, 0)  # founders were caught in year 0
    return pd.DataFrame(
        {
            "id": ids.astype(str),
            "sire": np.where(history.sire < 0, "WILD", ids[history.sire].astype(str)),
            "dam": np.where(history.dam < 0, "WILD", ids[history.dam].astype(str)),
            "sex": np.where(history.male, "M", "F"),
            "birth_date": hatched.astype(str),
            "death_date": np.where(alive, "", died.astype(str)),
            "location": np.array(list(places))[place],
            "cost": np.array(list(places.values()))[place] + 50 * draw(0, 13),
            "years_captive": np.where(released, release_age, in_captivity),
        }
    )


def example_population(as_of: DateLike | None = None, exclude: Iterable[object] = ()) -> Population:
    """150 simulated birds to try things on, with sex, age, location and cost.

    Args:
        as_of: The date on which the birds are alive. By default, the last day of the records.
        exclude: Ids to leave out.

    Returns:
        The population, which the solvers take in place of K.

    Raises:
        InputError: The date or an id cannot be used.

    Examples:
        >>> len(example_population())
        150
    """
    return wrap_population(example_data(as_of, exclude, Assumptions()))


def example_data(
    as_of: DateLike | None, exclude: Iterable[object], assumptions: Assumptions
) -> PopulationData:
    """The inside of `example_population`, for the commands."""
    book = studbook_from(open_document(example_table(), Options()))
    book.origin = dataclasses.replace(book.origin, name=NAME, simulated=True)
    return book.population(_LAST_DAY if as_of is None else as_of, exclude, assumptions)
