"""Taking each unknown parent from those that were breeding at the time.

An unknown sire is one of the recorded sires of the animals born in the offspring's year or the
years on either side, weighted by how many of those each sired, and older than the offspring. The
window widens until it has someone. Likewise for dams. Years with too few records are made up by
`adults`. The choice is a tree of blends, as a MULT parent is a chain of them, so the result is a
pedigree like any other. It has no loop, since every new arc leads to an earlier birth.
"""

from dataclasses import replace

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.text import count
from kinsplit.population.studbook.adults import Adults, Births, Lives, thin_periods
from kinsplit.population.studbook.birth_order import birth_order
from kinsplit.population.studbook.parentage import Parentage


def with_likely_parents(graph: Parentage, lives: Lives) -> tuple[Parentage, list[str]]:
    """The graph with its unknown parents filled in, but for those that have no candidate.

    Only usable nodes are given parents or taken as candidates. With it come any notices.
    """
    usable, notices = lives.usable, []
    order = birth_order(graph, lives.born, usable)
    time, parents = order.time.copy(), np.stack([graph.sire, graph.dam])
    entries, nodes = np.nonzero(graph.unknown & usable)

    # What a MULT cell leaves over is a gap in its offspring's parentage, in the cell's role.
    animals = int(graph.is_animal.sum())
    roles, offspring = entries.copy(), nodes.copy()
    in_blend = nodes >= animals
    roles[in_blend], offspring[in_blend] = graph.blend_cells[nodes[in_blend] - animals].T
    sound = usable[offspring]
    entries, nodes, roles, offspring = (a[sound] for a in (entries, nodes, roles, offspring))
    open_cell = np.zeros(parents.shape, bool)
    open_cell[roles, offspring] = True
    blends = np.flatnonzero(open_cell[tuple(graph.blend_cells.T)])
    time[animals + blends] = time[graph.blend_cells[blends, 1]]

    added = _Blends(len(graph.names))
    filled, width = parents.copy(), int(order.in_years)
    for role, recorded in enumerate(parents):
        if not (gaps := roles == role).any():
            continue
        young = np.flatnonzero(usable & graph.is_animal & (recorded >= 0))
        births = Births(recorded[young], np.floor(time[young]), np.ones(len(young)))
        missing = np.floor(time[offspring[gaps & ~in_blend[sound]]])
        if len(thin := thin_periods(births.period, missing, width)):
            adults = Adults(graph, lives, order, role)
            seasons = np.unique([births.parent, births.period], axis=1).shape[1]
            usual = len(young) / seasons if seasons else 1.0
            for period in thin.tolist():
                births += adults.share(period, int(np.sum(missing == period)), usual)
            notices.append(_thin_notice(role, thin, order.in_years))
        if len(births.parent):
            choices = _Breeders(births, time).choices(time[offspring[gaps]], width, added)
            filled[entries[gaps], nodes[gaps]] = choices
    graph = replace(graph, sire=filled[0], dam=filled[1], unknown=graph.unknown & (filled < 0))
    return added.appended_to(graph), notices


def _thin_notice(role: int, periods: Floats, in_years: bool) -> str:
    parents, sex = (("sires", "males"), ("dams", "females"))[role]
    first, last = int(periods[0]), int(periods[-1])
    when = count(len(periods), "generation")
    if in_years:
        when = f"{len(periods)} years from {first} to {last}" if last > first else str(first)
    return (
        f"too few {parents} are recorded in {when} to tell who was breeding. The unknown ones are "
        f"taken from all the {sex} of breeding age, and as unrelated founders where those are "
        "too few"
    )


class _Blends:
    """New nodes, each a choice between two others."""

    def __init__(self, first: int) -> None:
        self._next = first
        self._parts: list[tuple[Ints, Ints, Floats]] = []

    def choice(self, nodes: Ints, weights: Floats) -> int:
        """A node that is one of these, by weight. The tree is balanced, to keep it shallow."""
        while len(nodes) > 1:
            pairs = len(nodes) // 2
            left, right = slice(0, 2 * pairs, 2), slice(1, 2 * pairs, 2)
            totals = weights[left] + weights[right]
            self._parts.append((nodes[left], nodes[right], weights[left] / totals))
            nodes = np.append(self._next + np.arange(pairs), nodes[2 * pairs :])
            weights = np.append(totals, weights[2 * pairs :])
            self._next += pairs
        return int(nodes[0])

    def appended_to(self, graph: Parentage) -> Parentage:
        if not self._parts:
            return graph
        sire, dam, blend = map(np.concatenate, zip(*self._parts, strict=True))
        return replace(
            graph,
            names=np.append(graph.names, np.array(["MULT"], object).repeat(len(blend))),
            sire=np.append(graph.sire, sire),
            dam=np.append(graph.dam, dam),
            blend=np.append(graph.blend, blend),
            known=np.pad(graph.known, (0, len(blend))),
            unknown=np.pad(graph.unknown, ((0, 0), (0, len(blend)))),
            blank=np.pad(graph.blank, (0, len(blend))),
        )


class _Breeders:
    """The parents in one role: for each period with births, oldest first."""

    def __init__(self, births: Births, time: Floats) -> None:
        time = np.append(time, -np.inf)  # an unrelated founder is old enough for anyone
        self._periods, position = np.unique(births.period, return_inverse=True)
        pairs, pair = np.unique(position * len(time) + births.parent + 1, return_inverse=True)
        young = np.bincount(pair, births.young).astype(float)
        position, parent = np.divmod(pairs, len(time))
        parent -= 1
        order = np.lexsort((time[parent], position))
        starts = np.searchsorted(position[order], np.arange(1, len(self._periods)))
        self._parents = np.split(parent[order], starts)
        self._births = np.split(young[order], starts)
        self._times = [time[parents] for parents in self._parents]
        self._oldest = np.array([times[0] for times in self._times])

    def choices(self, times: Floats, width: int, blends: _Blends) -> Ints:
        """For an offspring born at each time, the node of its likely parent, or -1."""
        distinct, inverse = np.unique(times, return_inverse=True)
        windows = [self._window(time, width) for time in distinct.tolist()]

        # Each period's parents are blended once, and the windows that overlap there share them.
        oldest: dict[tuple[int, int], tuple[int, float]] = {}
        done: dict[int, tuple[int, int, float]] = {}
        for period, size in sorted({part for window in windows for part in window}):
            start, node, weight = done.get(period, (0, -1, 0.0))
            more = self._births[period][start:size]
            new = blends.choice(self._parents[period][start:size], more)
            if start:
                new = blends.choice(np.array([node, new]), np.array([weight, more.sum()]))
            oldest[period, size] = new, weight + more.sum()
            done[period] = size, *oldest[period, size]

        cohorts = dict.fromkeys(windows, -1)
        for window in filter(None, cohorts):
            nodes, weights = zip(*(oldest[part] for part in window), strict=True)
            cohorts[window] = blends.choice(np.array(nodes), np.array(weights))
        return np.array([cohorts[window] for window in windows], np.intp)[inverse]

    def _window(self, time: float, width: int) -> tuple[tuple[int, int], ...]:
        """The periods to draw from, each with how many of its parents are old enough."""
        open_periods = np.flatnonzero(self._oldest < time)
        if not len(open_periods):
            return ()
        distance = np.abs(self._periods[open_periods] - np.floor(time))
        near = open_periods[distance <= max(width, distance.min())].tolist()
        return tuple((at, int(np.searchsorted(self._times[at], time))) for at in near)
