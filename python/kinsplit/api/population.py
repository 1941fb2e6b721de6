"""`Population` and `Studbook`. The functions at the end are the only ways to their insides."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from kinsplit._util.run_control import RunControl
from kinsplit._util.text import count
from kinsplit.errors import InputError
from kinsplit.population.data import PopulationData
from kinsplit.population.studbook.assumptions import Assumptions
from kinsplit.population.studbook.book import StudbookData


class Population:
    """N animals, their kinship matrix and what else is known of them.

    `Studbook.population` and `read_kinship` make one from a file.

    Args:
        K: The kinship matrix: a square array or sparse matrix, or a table of pandas, polars or
            xarray that is labelled by id. It is read where it lies, so leave it unchanged while
            the population is in use.
        ids: An id for each row of K. By default, K's labels or else its row numbers.
        animals: A DataFrame with a row per id, and columns such as sex and age for rules to use.

    Raises:
        InputError: K is not square, finite and symmetric, or the ids or animals do not match it.

    Examples:
        >>> sibs = ks.Population([[0.5, 0.25], [0.25, 0.5]], ids=["Ada", "Bo"])
        >>> sibs.mean_kinship.to_dict()
        {'Ada': 0.375, 'Bo': 0.375}
    """

    def __init__(
        self,
        K: ArrayLike | pd.DataFrame,
        ids: Iterable[object] | None = None,
        animals: pd.DataFrame | None = None,
    ) -> None:
        self._data = PopulationData.from_matrix(K, ids, animals)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return f"<Population of {len(self):,} animals>"

    def _repr_html_(self) -> str:
        from kinsplit.report.notebook import population_html  # slow to load

        return population_html(self._data)

    def __getstate__(self) -> dict[str, Any]:
        return {"_data": self._data}

    @property
    def ids(self) -> tuple[str, ...]:
        """The animals' ids, in the order of the rows of K."""
        return self._data.ids

    @property
    def animals(self) -> pd.DataFrame:
        """By id: `sex` (M, F or U), `age` in years, and any other columns. You may add more."""
        return self._data.animals

    @cached_property
    def kinship(self) -> NDArray[np.float64]:
        """K as a read-only float64 array, built on first use."""
        matrix = self._data.kinship.dense().view()
        matrix.flags.writeable = False
        return matrix

    @property
    def mean_kinship(self) -> pd.Series[float]:
        """Each animal's mean kinship with the whole population, itself included."""
        return self._data.mean_kinship

    @property
    def inbreeding(self) -> pd.Series[float]:
        """Each animal's inbreeding coefficient."""
        return self._data.inbreeding


class Studbook:
    """Every animal in a pedigree file, living or not. `read_studbook` makes one.

    Examples:
        >>> table = pd.DataFrame({"id": [1, 2], "sire": "WILD", "dam": "WILD", "alive": [0, 1]})
        >>> book = ks.read_studbook(table)
        >>> len(book), len(book.population())
        (2, 1)
    """

    def __init__(self, data: StudbookData) -> None:
        self._data = data

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        return f"<Studbook of {count(len(self), 'animal')} from {self._data.origin.name!r}>"

    def population(
        self,
        as_of: str | date | None = None,
        exclude: Iterable[object] = (),
        *,
        unknown_parents: str = "founders",
        founders_until: str | date | None = None,
        markers: Population | pd.DataFrame | None = None,
        marker_weight: float = 1.0,
    ) -> Population:
        """The living animals, with the kinships that the pedigree gives them.

        Args:
            as_of: The date on which they are alive, and of their ages. By default, today.
            exclude: Animals that count in neither group, as ids, a `Filter`, or a list of both.
                They remain ancestors of others.
            unknown_parents: "founders" takes each unknown parent to be unrelated to everyone.
                "likely" takes it to be one of the recorded parents of the animals born at about
                the same time, which is the better choice for a closed population.
            founders_until: An animal born after this date with both parents left empty has unknown
                parents, and is no founder. By default, all such animals are founders.
            markers: Kinships measured on some of the animals, living or dead: the result of
                `read_kinship`, or a DataFrame labelled by id. They correct the pedigree's kinships
                of those animals and of their relatives.
            marker_weight: How far the markers replace the pedigree, from 0 to 1.

        Returns:
            The population, which the solvers take in place of K.

        Raises:
            InputError: An argument cannot be used, nobody is alive, or a fault in the records would
                change the kinship of the living. Other faults are warnings.

        Examples:
            >>> table = pd.DataFrame({"id": [1, 2], "sire": "WILD", "dam": "WILD", "alive": 1})
            >>> ks.read_studbook(table).population(exclude=[1]).ids
            ('2',)
        """
        if not isinstance(markers, Population | pd.DataFrame | None):
            raise InputError(
                "markers must be the result of read_kinship or a DataFrame labelled by id, "
                f"not {type(markers).__name__}."
            )
        measured = None if markers is None else population_data(markers)
        assumptions = Assumptions(unknown_parents, founders_until, measured, marker_weight)
        return wrap_population(self._data.population(as_of, exclude, assumptions))


def wrap_population(data: PopulationData) -> Population:
    population = Population.__new__(Population)
    population._data = data
    return population


def population_data(
    K: ArrayLike | pd.DataFrame | Population, run_control: RunControl | None = None
) -> PopulationData:
    """The population that a solver's first argument stands for, ready to be solved."""
    if isinstance(K, Population):
        data = K._data
        data.kinship.require_unchanged()  # or its sums would be those of another matrix
    else:
        data = PopulationData.from_matrix(K)
    if run_control is not None:
        data.kinship.prepare(run_control)
    return data
