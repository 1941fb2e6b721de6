"""What a user assumes where the records are silent, and the kinship that follows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from kinsplit._util.arrays import Ints, Mask
from kinsplit._util.text import count, listing, suggestion
from kinsplit._util.validation import number
from kinsplit.errors import InputError
from kinsplit.population.data import PopulationData
from kinsplit.population.kinship.base import Kinship
from kinsplit.population.kinship.markers import Markers, combine, digest
from kinsplit.population.kinship.pedigree import PedigreeKinship
from kinsplit.population.studbook.adults import Lives
from kinsplit.population.studbook.dates import DateLike, as_day
from kinsplit.population.studbook.likely_parents import with_likely_parents
from kinsplit.population.studbook.parentage import Parentage

UNKNOWN_PARENTS = ("founders", "likely")


@dataclass(frozen=True)
class Assumptions:
    """The arguments of `Studbook.population` that bear on kinship."""

    unknown_parents: str = "founders"
    founders_until: DateLike | None = None
    markers: PopulationData | None = None
    marker_weight: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.unknown_parents, str) or self.unknown_parents not in UNKNOWN_PARENTS:
            raise InputError(
                f"unknown_parents must be 'founders' or 'likely', not {self.unknown_parents!r}."
            )
        if number(self.marker_weight, "marker_weight", 0) > 1:
            raise InputError(f"marker_weight must be at most 1, not {self.marker_weight}.")
        if self.markers is None and self.marker_weight != 1:
            raise InputError("A marker weight needs markers: give --markers (in Python, markers=).")

    @property
    def likely(self) -> bool:
        return self.unknown_parents == "likely"

    @property
    def last_founder_day(self) -> np.datetime64 | None:
        return as_day(self.founders_until, "founders-until")

    def record(self) -> dict[str, Any]:
        """Those that differ from the defaults, as plain data."""
        record: dict[str, Any] = {}
        if self.likely:
            record["unknown_parents"] = self.unknown_parents
        if self.founders_until is not None:
            record["founders_until"] = str(self.last_founder_day)
        if (markers := self.markers) is not None:
            record["markers"] = {
                "name": markers.origin.name if markers.origin.sha256 else None,
                "options": dict(markers.origin.options),
                "digest": digest(markers.ids, markers.kinship.dense()),
            }
            record["marker_weight"] = float(self.marker_weight)
        return record

    def markers_in(self, graph: Parentage, usable: Mask) -> tuple[Markers | None, list[str]]:
        """The markers of the animals that the studbook has, and a notice of any others."""
        if self.markers is None:
            return None, []
        ids, names = np.array(self.markers.ids, object), graph.names[graph.is_animal]
        nodes = pd.Index(names).get_indexer(pd.Index(ids))
        found = np.flatnonzero(nodes >= 0)
        if nodes[0] < 0 and ids.tolist() == [str(row) for row in range(len(ids))]:
            raise InputError(
                "The markers have no ids, so they cannot be matched with the studbook. "
                "Label their rows and columns."
            )
        strangers = ids[nodes < 0]
        hint = suggestion(strangers[0], set(names) - set(ids)) if len(strangers) else ""
        if not len(found):
            raise InputError(
                f"The studbook has none of the animals with markers: {listing(ids)}.{hint}"
            )
        if len(faulty := ids[found][~usable[nodes[found]]]):
            raise InputError(
                f"The markers of {listing(faulty)} cannot be used, because of a fault in their "
                "ancestry. `kinsplit check` lists the faults."
            )
        notice = (
            f"left out the markers of {count(len(strangers), 'animal')} that the studbook does not "
            f"have: {listing(strangers)}.{hint}"
        )
        kinship = self.markers.kinship.block(found, found)
        markers = Markers(nodes[found], kinship, float(self.marker_weight))
        return markers, [notice] * bool(len(strangers))


@dataclass(frozen=True, eq=False)
class Ancestry:
    """All that kinship is worked out from, small enough for a population to keep."""

    graph: Parentage
    lives: Lives
    living: Ints
    markers: Markers | None

    def without_founders(self, animals: Mask) -> "Ancestry":
        return replace(self, graph=self.graph.with_unknown_parents(animals))

    def kinship(self, likely: bool) -> Kinship:
        return self.kinship_and_notices(likely)[0]

    def kinship_and_notices(self, likely: bool) -> tuple[Kinship, list[str]]:
        graph = self.graph
        notices: list[str] = []
        if likely and graph.unknown.any():
            graph, notices = with_likely_parents(graph, self.lives)
            left = graph.unknown.any(axis=0) & graph.lineage(self.living)
            if names := graph.names[graph.animals_of(np.flatnonzero(left))].tolist():
                notices.append(
                    f"no likely parent is older than {listing(names)}, whose unknown parents "
                    "therefore count as unrelated founders"
                )
        if self.markers is None or self.markers.weight == 0:
            return PedigreeKinship(graph.pedigree(self.living)), notices
        nodes = np.append(self.living, np.setdiff1d(self.markers.nodes, self.living))
        measured = pd.Index(nodes).get_indexer(pd.Index(self.markers.nodes))
        kinship, doubts = combine(
            PedigreeKinship(graph.pedigree(nodes)), len(self.living), measured, self.markers
        )
        return kinship, notices + doubts
