"""The Studbook: every recorded animal, from which a Population of the living is taken."""

import dataclasses
import textwrap
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from kinsplit._util.text import count, listing, sentence
from kinsplit.errors import InputError, KinsplitWarning
from kinsplit.population.animals import animal_table
from kinsplit.population.data import Origin, OtherAssumption, PopulationData
from kinsplit.population.exclusion import ids_to_exclude
from kinsplit.population.kinship.pedigree import PedigreeKinship
from kinsplit.population.studbook.adults import Lives
from kinsplit.population.studbook.assumptions import Ancestry, Assumptions
from kinsplit.population.studbook.background import background
from kinsplit.population.studbook.dates import DateLike, as_date, as_day, today
from kinsplit.population.studbook.faults import Fault, Harm, find_faults
from kinsplit.population.studbook.founding import LIKELY_ADVICE, find_founding
from kinsplit.population.studbook.living import find_excluded, find_living, why_not_living
from kinsplit.population.studbook.parentage import link
from kinsplit.population.studbook.records import Records

_WELL_KNOWN = 0.9  # a population with a lower mean share of known ancestry gets a warning
_FAULTS_SHOWN = 20
_FAULT_WIDTH = 500
_DEFAULTS = Assumptions()


@dataclass(frozen=True)
class Census:
    """The living on one day, and the faults sorted by what they mean for those animals."""

    day: np.datetime64 | None
    living: NDArray[np.intp]
    excluded: NDArray[np.bool_]
    lineage: NDArray[np.bool_]  # the living and their ancestors, among all nodes
    stopping: list[Fault]
    harmless: list[Fault]
    notices: list[str]


class StudbookData:
    """Every animal in a pedigree file, living or not. It is the inside of a `Studbook`."""

    def __init__(
        self,
        records: Records,
        origin: Origin,
        *,
        faults: Sequence[Fault] = (),
        allow_selfing: bool = False,
        include_departed: bool = False,
    ) -> None:
        self.records = records
        self.origin = origin
        self._include_departed = include_departed
        self.parentage = link(records)
        self._faults = [*find_faults(records, self.parentage, allow_selfing), *faults]

    def __len__(self) -> int:
        return len(self.records)

    def population(
        self,
        as_of: DateLike | None = None,
        exclude: Iterable[object] = (),
        assumptions: Assumptions = _DEFAULTS,
    ) -> PopulationData:
        """The living animals. Faults that do not change their kinship are warnings."""
        census = self.census(as_of, exclude)
        population, notices = self.population_of(census, assumptions, _summaries(census.harmless))
        for notice in notices:
            warnings.warn(notice, KinsplitWarning, stacklevel=3)
        return population

    def absences(self, as_of: DateLike | None, exclude: Iterable[object]) -> dict[str, str]:
        """By id, why an animal is not in the population; empty for those that are."""
        census = self.census(as_of, exclude)
        records = self.records
        reasons = dict.fromkeys(records.ids[census.living], "")
        reasons |= dict.fromkeys(records.ids[census.excluded], "excluded")
        for row, name in enumerate(records.ids):
            if name not in reasons:
                reasons[name] = why_not_living(records, row, census.day)
        return reasons

    def census(self, as_of: DateLike | None, exclude: Iterable[object]) -> Census:
        day = as_day(as_of)
        alive, notices = find_living(self.records, day, self._include_departed)
        everyone = partial(
            self.records.describe, np.arange(len(self)), today() if day is None else day
        )
        excluded = find_excluded(self.records.ids, ids_to_exclude(exclude, everyone, alive))
        living = np.flatnonzero(alive & ~excluded)
        lineage = self.parentage.lineage(living)
        harmed = {Harm.IN_LINEAGE: lineage, Harm.UNLESS_EXCLUDED: ~excluded}
        stopping: list[Fault] = []
        harmless: list[Fault] = []
        for fault in self._faults:
            stops = fault.harm in harmed and harmed[fault.harm][list(fault.rows)].any()
            (stopping if stops else harmless).append(fault)
        return Census(day, living, excluded, lineage, stopping, harmless, notices)

    def population_of(
        self,
        census: Census,
        assumptions: Assumptions = _DEFAULTS,
        fault_notices: Sequence[str] = (),
    ) -> tuple[PopulationData, list[str]]:
        self._require_sound(census)
        markers, marker_notices = assumptions.markers_in(self.parentage, self._usable)
        founding = find_founding(
            self.records.birth, self.parentage, census.lineage, assumptions.last_founder_day
        )
        ancestry = Ancestry(founding.graph, self._lives(founding.born), census.living, markers)
        kinship, kinship_notices = ancestry.kinship_and_notices(assumptions.likely)
        if isinstance(kinship, PedigreeKinship) and not assumptions.likely:
            pedigree = kinship.pedigree
        else:
            pedigree = founding.graph.pedigree(census.living)
        known = np.round(pedigree.inherit(founding.graph.known), 12)
        animals = self.records.describe(
            census.living, today() if census.day is None else census.day
        )
        animals.insert(2, "known_ancestry", known)

        notices = [
            *census.notices,
            *fault_notices,
            *self._ancestry_notices(known.mean(), assumptions.likely),
            *founding.notices,
            *marker_notices,
            *kinship_notices,
        ]

        other = None
        if founding.late.any():
            stricter = partial(ancestry.without_founders(founding.late).kinship, True)
            other = OtherAssumption("likely", founding.end, stricter, founding.doubted)
        elif (founding.graph.unknown & census.lineage).any():
            name = "founders" if assumptions.likely else "likely"
            other = OtherAssumption(name, None, partial(ancestry.kinship, not assumptions.likely))

        measured = Origin() if assumptions.markers is None else assumptions.markers.origin
        notices = [sentence(f"{self.origin.name}: {notice}") for notice in notices]
        excluded = self.records.ids[census.excluded].tolist()
        origin = dataclasses.replace(
            self.origin,
            options={
                **self.origin.options,
                **({"exclude": excluded} if excluded else {}),
                **assumptions.record(),
            },
            notices=(*self.origin.notices, *measured.notices, *notices),
            paths=(*self.origin.paths, *measured.paths),
            other_assumption=other,
            as_of=as_date(census.day),
            background=background(self.records, census.day, census.living, census.excluded),
        )
        ids = tuple(self.records.ids[census.living])
        return PopulationData(
            kinship, ids, animal_table(animals, ids, labelled=True), origin
        ), notices

    def _lives(self, born: NDArray[np.float64]) -> Lives:
        records, others = self.records, (0, len(born) - len(self))
        gone = np.fmin(records.death.in_years(), records.departure.in_years())
        sex = np.stack([np.pad(records.sex == code, others) for code in "MF"])
        return Lives(born, np.pad(gone, others, constant_values=np.nan), sex, self._usable)

    @cached_property
    def _usable(self) -> NDArray[np.bool_]:
        """The nodes whose kinships no fault would change."""
        rows = [
            row for fault in self._faults if fault.harm is Harm.IN_LINEAGE for row in fault.rows
        ]
        return ~self.parentage.descendants(np.array(rows, np.intp))

    def _require_sound(self, census: Census) -> None:
        if faults := census.stopping:
            shown = [textwrap.shorten(str(fault), _FAULT_WIDTH) for fault in faults[:_FAULTS_SHOWN]]
            if len(faults) > _FAULTS_SHOWN:
                shown.append("`kinsplit check` lists the rest")
            raise InputError(
                f"{self.origin.name} has {count(len(faults), 'fault')} that would change the "
                "kinship of the living:\n  " + "\n  ".join(shown)
            )
        if not len(census.living):
            when = "" if census.day is None else f" on {census.day}"
            but = " and not excluded" if census.excluded.any() else ""
            raise InputError(
                f"{self.origin.name}: none of its {len(self):,} animals is alive{when}{but}."
            )

    def _ancestry_notices(self, known: float, likely: bool) -> list[str]:
        graph, recorded = self.parentage, len(self)
        notices = []
        unrecorded = graph.names[recorded:][graph.is_animal[recorded:]].tolist()
        if unrecorded:
            notices.append(
                f"{count(len(unrecorded), 'parent has', 'parents have')} no row; each counts as a "
                f"founder, and not as living: {listing(unrecorded)}"
            )
        if known < _WELL_KNOWN:
            meaning = (
                "Their kinships rest on who the likely parents are"
                if likely
                else "Unknown parents count as unrelated founders, so their descendants look more "
                f"valuable than they may be. {LIKELY_ADVICE}"
            )
            notices.append(
                f"much ancestry is unknown: only {known:.1%} of that of the living is known. "
                + meaning
            )
        return notices


def _summaries(faults: list[Fault]) -> list[str]:
    """One notice for each kind of fault, so that a thousand of one kind hide no other."""
    by_kind: dict[str, list[Fault]] = defaultdict(list)
    for fault in faults:
        by_kind[fault.kind].append(fault)
    return [
        textwrap.shorten(str(first), _FAULT_WIDTH)
        + (f" (`kinsplit check` lists {len(rest):,} more like it)" if rest else "")
        for first, *rest in by_kind.values()
    ]
