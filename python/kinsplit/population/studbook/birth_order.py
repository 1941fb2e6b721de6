"""When each animal was born, as nearly as the records tell, and always after its parents."""

import math
from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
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
    bred = usable & graph.is_animal & ((graph.sire >= 0) | (graph.dam >= 0))
    interval = generation_interval(graph, born)
    if interval is not None and 2 * np.isfinite(born[bred]).sum() >= bred.sum():
        return BirthOrder(_completed(graph, order, born, interval), in_years=True)
    generation = _after_parents(graph, order, np.where(bred | ~graph.is_animal, np.nan, 0), 1, 0)
    given = np.where(bred, generation, np.nan)
    return BirthOrder(_completed(graph, order, given, 1), in_years=False)


def _lines(graph: Parentage, order: Ints, wanted: Mask) -> list[tuple[int, int, int, bool]]:
    """For each wanted node, in this order: itself, its sire, its dam, and if it is an animal."""
    nodes = order[wanted[order]]
    columns = nodes, graph.sire[nodes], graph.dam[nodes], graph.is_animal[nodes]
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _completed(graph: Parentage, order: Ints, given: Floats, interval: float) -> Floats:
    """An animal with no time is put a generation before its first offspring, or else a generation
    after its younger parent, or else with the latest births. `order` has parents first."""
    undated = np.append(np.isnan(given), False)  # the spare entry is for a missing parent
    lines = _lines(graph, order, undated[graph.sire] | undated[graph.dam])
    time = np.nan_to_num(given, nan=math.inf).tolist()
    for node, sire, dam, is_animal in reversed(lines):
        for parent in (sire, dam):
            if undated[parent]:
                time[parent] = min(time[parent], time[node] - interval * is_animal)
    estimates = np.array(time)
    estimates[np.isinf(estimates)] = np.nan
    dated = given[np.isfinite(given)]
    return _after_parents(graph, order, estimates, interval, dated.max() if len(dated) else 0)


def _after_parents(
    graph: Parentage, order: Ints, given: Floats, interval: float, latest: float
) -> Floats:
    times = np.append(given, -math.inf)
    settled = graph.is_animal & (given > np.maximum(times[graph.sire], times[graph.dam]))
    time = times.tolist()
    open_to_change = graph.descendants(order[~settled[order]])
    for node, sire, dam, is_animal in _lines(graph, order, open_to_change):
        parents = max(time[sire], time[dam])
        if not is_animal:
            time[node] = parents
        elif math.isnan(time[node]):
            time[node] = parents + interval if parents > -math.inf else latest
        elif time[node] <= parents:
            time[node] = parents + _MOMENT
    return np.array(time[:-1])
