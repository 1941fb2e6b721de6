"""The animals that a plan divides, with their kinship."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.run_control import RunControl
from kinsplit._util.text import id_text, listing, suggestion
from kinsplit.errors import InputError
from kinsplit.population.animals import animal_table
from kinsplit.population.kinship.base import DenseKinship, Kinship, PedigreeKinship
from kinsplit.population.pedigree import Pedigree


@dataclass(frozen=True)
class Origin:
    """Where a population came from, so that a report can say how to repeat the run."""

    name: str | None = None
    sha256: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    as_of: date | None = None
    simulated: bool = False
    paths: tuple[Path, ...] = ()  # absolute: every file that was read, which no output may replace


class Population:
    """N animals, their kinship matrix and what else is known of them.

    `K` is a square array or a DataFrame labelled by id. It is read where it lies, so leave it
    unchanged while the population is in use. `animals` is a DataFrame with a row per id.
    """

    def __init__(
        self,
        K: ArrayLike | pd.DataFrame,
        ids: Iterable[object] | None = None,
        animals: pd.DataFrame | None = None,
    ) -> None:
        entries = _square(K)
        self._ids = _ids_of(K, ids, len(entries))
        self._kinship: Kinship = DenseKinship(entries, self._ids)
        self._origin = Origin()
        self._animals: pd.DataFrame | None = None
        if animals is not None:
            # A table without ids is in K's order, unless K has labels that it could disagree with.
            self._animals = animal_table(animals, self._ids, isinstance(K, pd.DataFrame))

    @classmethod
    def _from_pedigree(
        cls, pedigree: Pedigree, animals: pd.DataFrame | None, origin: Origin | None = None
    ) -> Self:
        if len(pedigree.living) == 0:
            raise InputError("The population has no animals.")
        population = cls.__new__(cls)
        population._ids = tuple(pedigree.names[pedigree.living])
        population._kinship = PedigreeKinship(pedigree)
        population._origin = origin or Origin()
        population._animals = animal_table(animals, population._ids, labelled=True)
        return population

    def __len__(self) -> int:
        return len(self._ids)

    def __repr__(self) -> str:
        return f"<Population of {len(self):,} animals>"

    def _repr_html_(self) -> str:
        from kinsplit.report.notebook import population_html

        return population_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_ids", "_kinship", "_origin", "_animals")}

    @property
    def ids(self) -> tuple[str, ...]:
        """The animals' ids, in the order of the rows of K."""
        return self._ids

    @property
    def animals(self) -> pd.DataFrame:
        """By id: `sex` (M, F or U), `age` in years, and any other columns. You may add more."""
        if self._animals is None:
            self._animals = animal_table(None, self._ids, labelled=True)
        return self._animals

    @cached_property
    def kinship(self) -> Floats:
        """K as a read-only float64 array, built on first use."""
        matrix = self._kinship.dense().view()
        matrix.flags.writeable = False
        return matrix

    @property
    def mean_kinship(self) -> "pd.Series[float]":
        """Each animal's mean kinship with the whole population, itself included."""
        return self._series(self._kinship.row_sums / len(self), "mean_kinship")

    @property
    def inbreeding(self) -> "pd.Series[float]":
        """Each animal's inbreeding coefficient."""
        return self._series(2 * self._kinship.diagonal - 1, "inbreeding")

    def _series(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=pd.Index(self._ids, name="id"), name=name)

    @property
    def _gene_diversity(self) -> float | None:
        """None where K is centred on its sample, or below that, so that 1 - mk means nothing."""
        mean = float(self._kinship.row_sums.sum()) / len(self) ** 2
        # Unrelated animals reach the mean diagonal over N, and no true kinships give less.
        unrelated = float(np.abs(self._kinship.diagonal).mean()) / len(self)
        return 1 - mean if mean > unrelated / 2 else None

    @cached_property
    def _row_of(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self._ids)}

    def _rows(self, ids: Iterable[object], named_by: str) -> Ints:
        """The rows of K that hold these ids."""
        names = [id_text(value) for value in ids]
        if unknown := [name for name in names if name not in self._row_of]:
            raise InputError(
                f"{named_by} names {listing(map(repr, unknown))}, but the population has no such "
                f"animal.{suggestion(unknown[0], self._ids)}"
            )
        return np.array([self._row_of[name] for name in names], np.intp)


Kinships = ArrayLike | pd.DataFrame | Population


def as_population(K: Kinships, run_control: RunControl | None = None) -> Population:
    """The population that a solver's first argument stands for, ready to be solved."""
    population = K if isinstance(K, Population) else Population(K)
    if run_control is not None:
        population._kinship.prepare(run_control)
    return population


def _square(K: ArrayLike | pd.DataFrame) -> NDArray[Any]:
    if hasattr(K, "population"):
        raise InputError("K is a studbook: pass its .population() in its place.")
    if isinstance(K, str | bytes) or hasattr(K, "__fspath__"):
        raise InputError("K is a file name: read it with read_studbook or read_kinship first.")
    if np.ma.is_masked(K):
        raise InputError("K has masked entries: every pair needs a kinship.")
    try:
        entries = np.asarray(K)
        if entries.dtype.kind == "O":
            entries = entries.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"K must be a square matrix of numbers: {error}.") from None
    if entries.dtype.kind not in "fiub":
        raise InputError(f"K must hold real numbers, not {entries.dtype.name}.")
    if entries.ndim != 2 or entries.shape[0] != entries.shape[1] or entries.size == 0:
        raise InputError(f"K must be a square matrix, but its shape is {entries.shape}.")
    return entries


@lru_cache(maxsize=1)
def _row_numbers(size: int) -> tuple[str, ...]:
    return tuple(map(str, range(size)))


def _ids_of(K: object, ids: Iterable[object] | None, size: int) -> tuple[str, ...]:
    labels = None
    if isinstance(K, pd.DataFrame):
        labels = tuple(map(id_text, K.index))
        for position, (row, column) in enumerate(zip(labels, map(id_text, K.columns), strict=True)):
            if row != column:
                raise InputError(
                    f"K's row and column labels disagree: row {position + 1} is {row!r}, "
                    f"but column {position + 1} is {column!r}."
                )
    names = labels if ids is None else tuple(map(id_text, ids))
    if names is None:
        return _row_numbers(size)
    if len(names) != size:
        raise InputError(f"K has {size:,} rows, but {len(names):,} ids were given.")
    if labels not in (None, names, _row_numbers(size)):
        raise InputError("The ids disagree with K's own labels: give one or the other.")
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"Ids must be unique, but there is more than one {listing(twice)}.")
    return names
