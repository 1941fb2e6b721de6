"""Animals listed more than once: repeats that agree merge, and the others are faults."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from kinsplit.population.studbook.dates import NO_DATE, Dates
from kinsplit.population.studbook.faults import Fault, Harm
from kinsplit.population.studbook.parentage import is_marker, says_nothing, whole_number
from kinsplit.population.studbook.records import Records, Status
from kinsplit.population.studbook.wording import places


def merge_repeats(records: Records) -> tuple[Records, list[Fault]]:
    """One row per id, in the place of its first. A fact that is in dispute becomes unknown."""
    animal, _ = pd.factorize(records.ids)
    groups: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(np.bincount(animal)[animal] > 1).tolist():
        groups[int(animal[row])].append(row)
    merger = _Merger(records, np.unique(animal, return_index=True)[1])
    for index, rows in groups.items():
        merger.merge(index, rows)
    return merger.result(), merger.faults


class _Merger:
    def __init__(self, records: Records, firsts: np.ndarray) -> None:
        self.records = records
        self.ids = set(records.ids)
        self.merged = records.take(firsts)
        self.others = {name: column.to_numpy() for name, column in records.others.items()}
        self.merged_others = {name: column[firsts] for name, column in self.others.items()}
        self.blank = {name: pd.isna(column) for name, column in self.others.items()}
        self.faults: list[Fault] = []

    def result(self) -> Records:
        others = pd.DataFrame(self.merged_others, index=pd.RangeIndex(len(self.merged)))
        return replace(self.merged, others=others)

    def merge(self, index: int, rows: list[int]) -> None:
        records, merged = self.records, self.merged

        def agreed(what: str, shown: dict[int, str], harm: Harm = Harm.NEVER) -> int | None:
            return self.agreed(index, what, shown, harm)

        merged.parent_rows[index] = -1
        for role in ("sire", "dam"):
            cells = getattr(records, role)
            named = {row: self.parent(cells[row]) for row in rows}
            row = agreed(role, {row: name for row, name in named.items() if name}, Harm.IN_LINEAGE)
            # With nobody named, UNK says more than an empty cell.
            unknown = "UNK" if any(named.values()) else max(cells[rows], key=_is_unknown)
            getattr(merged, role)[index] = unknown if row is None else cells[row]

        row = agreed("sex", {row: records.sex[row] for row in rows if records.sex[row] != "U"})
        merged.sex[index] = "U" if row is None else records.sex[row]

        statuses = {row: Status(records.status[row]) for row in rows if records.status[row]}
        words = {row: status.name.lower() for row, status in statuses.items()}
        agreed("status", words, Harm.UNLESS_EXCLUDED if "alive" in words.values() else Harm.NEVER)
        merged.status[index] = min(statuses.values(), default=Status.BLANK)
        merged.died[index] = records.died[rows].any()

        for event in ("birth", "death", "departure"):
            self.merge_dates(index, rows, event)
        for name, column in self.others.items():
            shown = {row: _shown(column[row]) for row in rows if not self.blank[name][row]}
            row = agreed(str(name), shown)
            if row is not None:
                self.merged_others[name][index] = column[row]
            elif shown:
                if column.dtype.kind in "ib":
                    self.merged_others[name] = self.merged_others[name].astype(float)
                self.merged_others[name][index] = np.nan

    def merge_dates(self, index: int, rows: list[int], event: str) -> None:
        dates: Dates = getattr(self.records, event)
        merged: Dates = getattr(self.merged, event)
        dated = [row for row in rows if not np.isnat(dates.first[row])]
        if not dated:
            return
        first, last = dates.first[dated].max(), dates.last[dated].min()
        if first > last:
            self.agreed(index, f"{event} date", {row: dates.text(row) for row in dated}, Harm.NEVER)
            first = last = NO_DATE
        merged.first[index], merged.last[index] = first, last
        merged.unsettled[index] = first < last and dates.unsettled[dated].any()

    def agreed(self, index: int, what: str, shown: dict[int, str], harm: Harm) -> int | None:
        """A row with the value that all give; None if none gives one, or if they differ."""
        versions: dict[str, list[int]] = defaultdict(list)
        for row, text in shown.items():
            key = text if harm is Harm.IN_LINEAGE else "".join(text.casefold().split())
            versions[key].append(row)
        if len(versions) <= 1:
            return min(shown, key=shown.__getitem__, default=None)
        claims = " but ".join(
            f"{shown[rows[0]]!r} on {places(self.records.unit, self.records.lines[rows])}"
            for rows in versions.values()
        )
        outcome = "" if harm is not Harm.NEVER or what == "status" else "; it counts as unknown"
        text = f"the {what} of {self.merged.ids[index]} is {claims}{outcome}"
        self.faults.append(Fault("conflicting duplicates", text, (index,), harm))
        return None

    def parent(self, cell: str) -> str:
        """The parent that a cell names, in one spelling; empty if it names none."""
        if cell in self.ids or (cell := whole_number(cell)) in self.ids:
            return cell
        return "" if says_nothing(cell) else "WILD" if is_marker(cell) else cell


def _is_unknown(cell: str) -> bool:
    return cell.casefold().startswith(("un", "?"))


def _shown(value: object) -> str:
    return whole_number(str(value))
