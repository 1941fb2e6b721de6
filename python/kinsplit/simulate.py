"""A seeded pedigree simulator, for the example, the tests and the benchmarks.

A closed population grows at a steady rate from a few founders. Each year its adults pair, some
pairs breed and some animals die. The draws come from `RandomState`, whose stream NumPy has frozen,
so a seed means the same pedigree in every version.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import RandomState

from kinsplit._util.arrays import Ints, Mask
from kinsplit._util.validation import whole_number
from kinsplit.api.population import Population, wrap_population
from kinsplit.population.data import Origin, PopulationData
from kinsplit.population.pedigree import Pedigree

ALIVE = -1  # the year of death of an animal that lives to the end
_NOBODY = -1


@dataclass(frozen=True)
class Species:
    maturity: int = 2  # the age of first breeding
    lifespan: int = 12
    mortality: float = 0.1  # the chance of dying in any earlier year
    fidelity: float = 0.3  # the chance that a pair stays together for another year
    brood: float = 2.0  # the mean number of young of a pair that is set to breed


@dataclass(frozen=True, eq=False)
class History:
    """Every animal that lived, in order of birth. Breeding starts in year 0."""

    sire: Ints  # a position in these arrays, or -1
    dam: Ints
    male: Mask
    born: Ints
    died: Ints

    def population(self) -> Population:
        """The living, without the cost of writing and reading a studbook."""
        names = np.arange(1, len(self.sire) + 1).astype(str).astype(object)
        living = np.flatnonzero(self.died == ALIVE)
        animals = pd.DataFrame(
            {"sex": np.where(self.male, "M", "F"), "age": self.born.max() - self.born}, index=names
        )
        data = PopulationData.from_pedigree(
            Pedigree(names, self.sire, self.dam, living),
            animals.iloc[living],
            Origin("a simulated population", simulated=True),
        )
        return wrap_population(data)


def simulate(
    living: int,
    *,
    years: int = 20,
    founders: int | None = None,
    species: Species | None = None,
    seed: int = 0,
) -> History:
    """A population that has exactly `living` animals after `years` of breeding."""
    living, years = whole_number(living, "living", 2), whole_number(years, "years", 1)
    if founders is None:
        founders = min(living, max(10, math.isqrt(living) // 2))
    founders = whole_number(founders, "founders", 2, living)
    species, random = species or Species(), RandomState(seed)

    sire, dam, mate = np.full((3, founders), _NOBODY)
    male = np.arange(founders) % 2 == 0
    born, died = np.full(founders, -species.maturity), np.full(founders, ALIVE)
    for year in range(years):
        alive, age = died == ALIVE, year - born
        adult = alive & (age >= species.maturity)
        females = _pair(mate, adult, male, sire, dam, species.fidelity, random)

        dying = alive & ((random.rand(len(age)) < species.mortality) | (age >= species.lifespan))
        for sex in (male, ~male):
            if dying[adult & sex].all():  # the line would end
                dying[np.flatnonzero(adult & sex)[-1]] = False
        died[dying] = year

        census = round(founders * (living / founders) ** ((year + 1) / years))
        births = census - np.count_nonzero(died == ALIVE)
        breeding = random.permutation(females)[: math.ceil(births / species.brood)]
        mothers = np.sort(breeding[(random.rand(births) * len(breeding)).astype(np.intp)])
        sire, dam = np.append(sire, mate[mothers]), np.append(dam, mothers)
        male = np.append(male, random.rand(births) < 0.5)
        born, died = np.append(born, np.full(births, year)), np.append(died, np.full(births, ALIVE))
        mate = np.append(mate, np.full(births, _NOBODY))
    return History(sire, dam, male, born, died)


def _pair(
    mate: Ints,
    adult: Mask,
    male: Mask,
    sire: Ints,
    dam: Ints,
    fidelity: float,
    random: RandomState,
) -> Ints:
    """Set each female's `mate` for this year, and return the females that have one."""
    faithful = adult & (mate != _NOBODY) & adult[mate] & (random.rand(len(mate)) < fidelity)
    mate[~faithful] = _NOBODY
    single = adult & ~faithful
    single[mate[faithful]] = False
    males, females = (random.permutation(np.flatnonzero(single & sex)) for sex in (male, ~male))
    males, females = males[: len(females)], females[: len(males)]
    # Keepers do not pair sibs, or a parent with its young, while they have any other choice.
    close = (sire[females] == males) | (dam[males] == females)
    for parent in (sire, dam):
        close |= (parent[males] == parent[females]) & (parent[males] != _NOBODY)
    if close.all() and not faithful.any():
        close[:] = False
    mate[females[~close]] = males[~close]
    return np.flatnonzero(mate != _NOBODY)
