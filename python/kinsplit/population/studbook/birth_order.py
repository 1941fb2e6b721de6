"""When each animal was born, as nearly as the records tell, and always after its parents."""

import math
from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Mask
from kinsplit.population.pedigree import Pedigree
from kinsplit.population.studbook.parentage import Parentage

_MOMENT = 1e-6  # years by which a birth is put after a parent's that the records date later


@dataclass(frozen=True, eq=False)
class BirthOrder:
    time: Floats  # by node. A blend has that of its youngest candidate
    in_years: bool  # or else in generations


def generation_interval(graph: Parentage, born: Floats) -> float | None:
    """The median age of parents at their offspring's birth. `born` is by node, NaN if unknown."""
    ages = born - np.append(born, np.nan)[np.stack([graph.sire, graph.dam])]
    return float(np.median(ages[ages > 0])) if (ages > 0).any() else None


def birth_order(graph: Parentage, born: Floats, usable: Mask) -> BirthOrder:
    """The times of the `usable` nodes, which include their own ancestors and no loop.

    Years are used if at least half of the animals with a recorded parent have a date.
    """
    nodes = np.arange(len(born))
    order = Pedigree(nodes, graph.sire, graph.dam, nodes[usable], graph.blend).names.astype(np.intp)
    columns = order, graph.sire[order], graph.dam[order], graph.is_animal[order]
    lines = list(zip(*(column.tolist() for column in columns), strict=True))

    bred = usable & graph.is_animal & ((graph.sire >= 0) | (graph.dam >= 0))
    interval = generation_interval(graph, born)
    if interval is not None and 2 * np.isfinite(born[bred]).sum() >= bred.sum():
        return BirthOrder(_completed(lines, born, interval), in_years=True)
    generation = _after_parents(lines, np.where(bred | ~graph.is_animal, np.nan, 0), 1, 0)
    return BirthOrder(_completed(lines, np.where(bred, generation, np.nan), 1), in_years=False)


_Lines = list[tuple[int, int, int, bool]]  # node, sire, dam, is an animal; parents first


def _completed(lines: _Lines, given: Floats, interval: float) -> Floats:
    """An animal with no time is put a generation before its first offspring, or else a generation
    after its younger parent, or else with the latest births."""
    undated = [*np.isnan(given).tolist(), False]  # the spare entry is for a missing parent
    time = [*np.nan_to_num(given, nan=math.inf).tolist(), math.inf]
    for node, sire, dam, is_animal in reversed(lines):
        if undated[sire]:
            time[sire] = min(time[sire], time[node] - interval * is_animal)
        if undated[dam]:
            time[dam] = min(time[dam], time[node] - interval * is_animal)
    estimates = np.array(time[:-1])
    estimates[np.isinf(estimates)] = np.nan
    return _after_parents(lines, estimates, interval, max(given[np.isfinite(given)], default=0))


def _after_parents(lines: _Lines, given: Floats, interval: float, latest: float) -> Floats:
    time = [*given.tolist(), -math.inf]
    for node, sire, dam, is_animal in lines:
        parents = max(time[sire], time[dam])
        if not is_animal:
            time[node] = parents
        elif math.isnan(time[node]):
            time[node] = parents + interval if parents > -math.inf else latest
        elif time[node] <= parents:
            time[node] = parents + _MOMENT
    return np.array(time[:-1])
