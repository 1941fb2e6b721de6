"""The animals that a plan divides, with their kinship."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.text import id_text, listing, suggestion
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.population.animals import animal_table
from kinsplit.population.background import Background
from kinsplit.population.given_matrix import doubt_about_scale, entries_and_ids
from kinsplit.population.kinship.base import Kinship
from kinsplit.population.kinship.dense import DenseKinship
from kinsplit.population.kinship.pedigree import PedigreeKinship
from kinsplit.population.pedigree import Pedigree


@dataclass(frozen=True, eq=False)
class OtherAssumption:
    """Another reading of the gaps in a pedigree, to test a plan under."""

    unknown_parents: str
    founders_until: str | None  # given only where it differs from the population's own
    kinship: Callable[[], Kinship]  # of the same animals; it is worked out on each call
    doubted: tuple[str, ...] = ()  # the founders that this date makes into gaps, youngest first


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
    other_assumption: OtherAssumption | None = None  # None where no gap bears on the living
    background: Background | None = None  # None without a studbook or a table of animals


class PopulationData:
    """N animals, their kinship and what else is known of them: the inside of a `Population`."""

    def __init__(
        self,
        kinship: Kinship,
        ids: tuple[str, ...],
        animals: pd.DataFrame | None = None,
        origin: Origin | None = None,
    ) -> None:
        self.kinship = kinship
        self.ids = ids
        self.origin = origin or Origin()
        self._animals = animals

    @classmethod
    def from_matrix(
        cls,
        K: ArrayLike | pd.DataFrame,
        ids: Iterable[object] | None = None,
        animals: pd.DataFrame | None = None,
        *,
        scale_is_known: bool = False,
    ) -> Self:
        entries, names, labelled = entries_and_ids(K, ids)
        kinship = DenseKinship(entries, names)
        if animals is not None:
            # A table without ids is in K's order, unless K has labels that it could disagree with.
            animals = animal_table(animals, names, labelled)
        if scale_is_known or (doubt := doubt_about_scale(kinship.diagonal)) is None:
            return cls(kinship, names, animals)
        warnings.warn(doubt, KinsplitWarning, stacklevel=3)
        return cls(kinship, names, animals, Origin(notices=(doubt,)))

    @classmethod
    def from_pedigree(
        cls, pedigree: Pedigree, animals: pd.DataFrame | None, origin: Origin | None = None
    ) -> Self:
        if len(pedigree.living) == 0:
            raise InputError("The population has no animals.")
        ids = tuple(pedigree.names[pedigree.living])
        table = animal_table(animals, ids, labelled=True)
        return cls(PedigreeKinship(pedigree), ids, table, origin)

    def __len__(self) -> int:
        return len(self.ids)

    def __reduce__(self) -> tuple[Any, ...]:
        return PopulationData, (self.kinship, self.ids, self._animals, self.origin)

    @property
    def animals(self) -> pd.DataFrame:
        """By id: `sex`, `age` and any other columns."""
        if self._animals is None:
            self._animals = animal_table(None, self.ids, labelled=True)
        return self._animals

    def has_column(self, name: str) -> bool:
        """Whether the animals were given with this column. It builds no table."""
        return self._animals is not None and name in self._animals

    @property
    def mean_kinship(self) -> "pd.Series[float]":
        """Each animal's mean kinship with the whole population, itself included."""
        return self._series(self.kinship.row_sums / len(self), "mean_kinship")

    @property
    def inbreeding(self) -> "pd.Series[float]":
        """Each animal's inbreeding coefficient."""
        return self._series(2 * self.kinship.diagonal - 1, "inbreeding")

    def _series(self, values: Floats, name: str) -> "pd.Series[float]":
        return pd.Series(values, index=pd.Index(self.ids, name="id"), name=name)

    @property
    def gene_diversity(self) -> float | None:
        """None where K is centred on its sample, or below that, so that 1 - mk means nothing."""
        mean = float(self.kinship.row_sums.sum()) / len(self) ** 2
        # Unrelated animals reach the mean diagonal over N, and no true kinships give less.
        unrelated = float(np.abs(self.kinship.diagonal).mean()) / len(self)
        return 1 - mean if mean > unrelated / 2 else None

    @cached_property
    def row_of(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.ids)}

    def rows(self, ids: Iterable[object], named_by: str) -> Ints:
        """The rows of K that hold these ids."""
        names = [id_text(value) for value in ids]
        if unknown := [name for name in names if name not in self.row_of]:
            raise InputError(
                f"{named_by} names {listing(map(repr, unknown))}, but the population has no such "
                f"animal.{suggestion(unknown[0], self.ids)}"
            )
        return np.array([self.row_of[name] for name in names], np.intp)
