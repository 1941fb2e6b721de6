"""Finding what cannot be true in a studbook."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from kinsplit._util.text import listing
from kinsplit.population.studbook.dates import today
from kinsplit.population.studbook.parentage import Parentage, is_marker
from kinsplit.population.studbook.records import Records, Status
from kinsplit.population.studbook.wording import option, places


class Harm(Enum):
    """When a fault changes the kinship of the living, and so stops the run."""

    NEVER = auto()
    IN_LINEAGE = auto()  # if one of its animals is alive or an ancestor of the living
    UNLESS_EXCLUDED = auto()  # it leaves open whether the animal is alive


@dataclass(frozen=True)
class Fault:
    kind: str
    text: str  # names the ids and the lines
    rows: tuple[int, ...] = ()
    harm: Harm = Harm.NEVER

    def __str__(self) -> str:
        return f"{self.kind}: {self.text}"


def find_faults(records: Records, parentage: Parentage, allow_selfing: bool) -> list[Fault]:
    finder = _Finder(records, parentage)
    return [
        *finder.loops(),
        *([] if allow_selfing else finder.both_parents()),
        *finder.wrong_sexes(allow_selfing),
        *finder.late_parents(),
        *finder.impossible_lives(),
        *finder.near_matches(),
        *finder.odd_ids(),
        *finder.candidate_lists(),
    ]


class _Finder:
    def __init__(self, records: Records, parentage: Parentage) -> None:
        self.records = records
        self.parentage = parentage
        self.size = len(records)
        self.roles = {"sire": parentage.sire[: self.size], "dam": parentage.dam[: self.size]}

    def name(self, node: int) -> str:
        name: str = self.parentage.names[node]
        if node >= self.size:
            return name
        return f"{name} ({self.records.unit} {self.records.lines[node]})"

    def offspring(self, role: str, parents: NDArray[np.bool_]) -> dict[int, str]:
        """For each marked node that has this role, the words that say whose parent it is."""
        nodes = self.roles[role]
        rows: dict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero((nodes >= 0) & parents[nodes]).tolist():
            rows[int(nodes[row])].append(row)
        return {
            parent: f"the {role} of {listing(self.records.ids[young].tolist())} "
            f"({places(self.records.unit, self.records.lines[young])})"
            for parent, young in rows.items()
        }

    def marking(self, nodes: Iterable[int] | NDArray[np.intp]) -> NDArray[np.bool_]:
        marks = np.zeros(len(self.parentage.names), bool)
        marks[nodes if isinstance(nodes, np.ndarray) else list(nodes)] = True
        return marks

    def loops(self) -> Iterator[Fault]:
        _, labels = csgraph.connected_components(self.parentage.graph(), connection="strong")
        rows = np.arange(self.size)
        own = (self.roles["sire"] == rows) | (self.roles["dam"] == rows)
        groups: dict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero(np.bincount(labels)[labels[: self.size]] > 1).tolist():
            groups[labels[row]].append(row)
        for group in groups.values():
            if len(group) == 1:  # the rest of the loop is the animal's own list of candidates
                own[group] = True
                continue
            names = ", ".join(map(self.name, sorted(group, key=self.records.ids.__getitem__)))
            text = f"these {len(group):,} animals are their own ancestors: {names}"
            yield Fault("loop", text, tuple(group), Harm.IN_LINEAGE)
        for row in np.flatnonzero(own).tolist():
            yield Fault(
                "own parent", f"{self.name(row)} is its own parent", (row,), Harm.IN_LINEAGE
            )

    def both_parents(self) -> Iterator[Fault]:
        sire, dam = self.roles.values()
        for row in np.flatnonzero((sire >= 0) & (sire == dam)).tolist():
            parent = self.parentage.names[sire[row]]
            text = f"{self.name(row)} has {parent} as both sire and dam"
            if sire[row] >= self.size:  # as selfing, a code would make its young all sibs
                text += (
                    f"; if that stands for an unknown parent, give "
                    f"{option('unknown_codes', [parent])}, and if it was selfed, give it a row"
                )
            elif self.records.sex[sire[row]] == "U":
                text += f"; if that is selfing, give {option('allow_selfing', True)}"
            yield Fault("same sire and dam", text, (row,), Harm.IN_LINEAGE)

    def wrong_sexes(self, allow_selfing: bool) -> Iterator[Fault]:
        sex = self.records.sex
        for role, code, word in (("sire", "F", "female"), ("dam", "M", "male")):
            wrong = self.marking(np.flatnonzero(sex == code))
            for parent, whose in self.offspring(role, wrong).items():
                yield Fault(f"{word} {role}", f"{self.name(parent)} is {word}, but is {whose}")
        if allow_selfing:
            return
        sire, dam = (
            parents[self.roles["sire"] != self.roles["dam"]] for parents in self.roles.values()
        )
        both = self.marking(sire[sire >= 0]) & self.marking(dam[dam >= 0])
        both[: self.size] &= sex == "U"  # the others were named above
        as_dam = self.offspring("dam", both)
        for parent, whose in self.offspring("sire", both).items():
            yield Fault("both sire and dam", f"{self.name(parent)} is {whose} and {as_dam[parent]}")

    def late_parents(self) -> Iterator[Fault]:
        birth = self.records.birth
        for role, parents in self.roles.items():
            rows = np.flatnonzero((parents >= 0) & (parents < self.size))
            late = (birth.first[parents[rows]] >= birth.last[rows]) & (parents[rows] != rows)
            for row in rows[late].tolist():
                parent = int(parents[row])
                text = (
                    f"{self.name(parent)}, born {birth.text(parent)}, is the {role} of "
                    f"{self.name(row)}, born {birth.text(row)}"
                )
                yield Fault("parent born after offspring", text)

    def impossible_lives(self) -> Iterator[Fault]:
        birth, death = self.records.birth, self.records.death
        for row in np.flatnonzero(death.last < birth.first).tolist():
            text = f"{self.name(row)} was born {birth.text(row)} and died {death.text(row)}"
            yield Fault("death before birth", text)
        for row in np.flatnonzero(death.known & (self.records.status == Status.ALIVE)).tolist():
            text = f"{self.name(row)} is marked as alive, but died {death.text(row)}"
            yield Fault("alive with a death date", text)
        for event, dates in (("birth", birth), ("death", death)):
            for row in np.flatnonzero(dates.first > today()).tolist():
                text = f"{self.name(row)} has the {event} date {dates.text(row)}"
                yield Fault("date in the future", text)

    def near_matches(self) -> Iterator[Fault]:
        """Parents with no row that may be another spelling of an id, or a list of ids."""
        names = self.parentage.names
        unrecorded = np.flatnonzero(self.parentage.is_animal)[self.size :].tolist()
        if not unrecorded:
            return
        plain = _normalised(names[: unrecorded[-1] + 1])
        nodes = dict(zip(reversed(plain), reversed(range(len(plain))), strict=True))
        hints = {}
        for node in unrecorded:
            parts = _normalised(filter(None, re.split(r"[/|,;+?]|\bor\b", names[node])))
            matches = [nodes.get(part, node) for part in parts]
            if nodes[plain[node]] != node:
                hints[node] = f"is it {self.name(nodes[plain[node]])}?"
            elif matches and node not in matches:
                listed = "; ".join(names[matches])
                hints[node] = f"if it is one of several candidates, write MULT({listed})"
        for role in self.roles:
            for node, whose in self.offspring(role, self.marking(hints)).items():
                text = f"{names[node]}, {whose}, has no row and counts as a founder; {hints[node]}"
                yield Fault("parent nearly matches an id", text)

    def odd_ids(self) -> Iterator[Fault]:
        ids = self.records.ids
        lines = "\n".join(ids)
        # Every marker but 0 is without digits, and most ids have one.
        suspects = set(re.findall(r"\n([^\d\n]+|0)(?=\n)", f"\n{lines}\n"))
        found = {name for name in suspects if is_marker(name)}
        markers = [row for row, name in enumerate(ids) if name in found] if found else []
        for role in self.roles:
            for node, whose in self.offspring(role, self.marking(markers)).items():
                text = f"{self.name(node)} has a row, so it counts as one animal, {whose}"
                yield Fault("id that usually means no parent", text)
        if "E+" in lines and (rounded := re.findall(r"(?m)^\d[.,]\d+E\+\d+$", lines)):
            text = f"a spreadsheet seems to have cut the last digits off {listing(rounded)}"
            yield Fault("rounded id", text)

    def candidate_lists(self) -> Iterator[Fault]:
        for row in self.parentage.unlisted:
            text = f"{self.name(row)} has a MULT parent that lists nobody, and so counts as unknown"
            yield Fault("no candidates", text)
        for row in self.parentage.unweighable:
            text = (
                f"those of the candidate parents of {self.name(row)} must be numbers that add up "
                "to at most 1, as in MULT(12=0.7; 15=0.3)"
            )
            yield Fault("bad probabilities", text, (row,), Harm.IN_LINEAGE)


def _normalised(names: Iterable[str]) -> list[str]:
    """Ids without what typists and spreadsheets change: case, spaces and padding zeros."""
    text = "\0".join(names).casefold().replace(" ", "").replace("'", "")
    return re.sub(r"0(?<!\d0)0*(?=\d)", "", re.sub(r"\.0+(?=\0|$)", "", text)).split("\0")
