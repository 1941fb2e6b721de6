"""An exchange's routes, laid out as a picture. Lengths are in pixels at full size.

A few groups get a flow diagram. With many, its bands would cross too often to be followed, so they
get a matrix, with a row for each group that sends and a column for each that receives.
"""

from dataclasses import dataclass
from os.path import commonprefix

from kinsplit._util.text import count, printable, text_width
from kinsplit.analysis.routes import Route
from kinsplit.report.exchange import GroupMoves

_MOST_IN_FLOW = 8  # groups
_MOST_IN_MATRIX = 100  # rows or columns, beyond which nothing could be read
_LONGEST_LABEL, _SHORTEST_MARGIN = 250, 90
_FLOW_HEIGHT = 260  # of all the bands together
_THICKEST_MOVE, _THINNEST_BAND = 18, 14
_LEAST_ROW, _GAP = 34, 12
# Okabe and Ito's colours, which stay apart for the colour-blind.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#b3a700", "#6b7480")


@dataclass(frozen=True)
class Node:
    """A group, on one side of the diagram."""

    name: str
    label: str
    moves: int
    top: float
    height: float
    colour: str


@dataclass(frozen=True)
class Band:
    title: str
    moves: int
    left: float  # the height of its middle at each end
    right: float
    thickness: float
    colour: str


@dataclass(frozen=True)
class Flow:
    senders: list[Node]
    receivers: list[Node]
    bands: list[Band]
    height: float
    margin: float  # for the labels on each side


@dataclass(frozen=True)
class Matrix:
    rows: list[tuple[str, str]]  # name and label
    columns: list[tuple[str, str]]
    cells: list[tuple[int, int, int, str]]  # row, column, moves and title
    margin: float


def route_picture(groups: list[GroupMoves]) -> Flow | Matrix | None:
    active = [at for at, group in enumerate(groups) if group.sends or group.receives]
    if not active:
        return None
    labels = _labels([group.name for group in groups])
    margin = max(_SHORTEST_MARGIN, *(_length(labels[at]) for at in active)) + 12
    if len(active) <= _MOST_IN_FLOW:
        return _flow(groups, active, labels, margin)
    rows = [at for at in active if groups[at].sends]
    columns = [at for at in active if groups[at].receives]
    if max(len(rows), len(columns)) > _MOST_IN_MATRIX:
        return None
    cells = [
        (row, columns.index(route.destination), len(route.movers), _title(groups, route))
        for row, at in enumerate(rows)
        for route in groups[at].sends
    ]
    named = ([(groups[at].name, labels[at]) for at in side] for side in (rows, columns))
    return Matrix(next(named), next(named), cells, margin)


def _flow(groups: list[GroupMoves], active: list[int], labels: list[str], margin: float) -> Flow:
    moves = sum(len(route.movers) for group in groups for route in group.sends)
    unit = min(_THICKEST_MOVE, _FLOW_HEIGHT / moves)

    def thickness(route: Route) -> float:
        """In proportion to its moves, unless that leaves no room for their number."""
        return max(unit * len(route.movers), _THINNEST_BAND)

    senders: list[Node] = []
    receivers: list[Node] = []
    middles: dict[tuple[bool, int, int], float] = {}
    row_top = 0.0
    for at, colour in zip(active, _COLOURS, strict=False):
        group = groups[at]
        sides = ((senders, group.sends), (receivers, group.receives))
        row = max(_LEAST_ROW, *(sum(map(thickness, routes)) for _, routes in sides))
        for nodes, routes in sides:
            height = sum(map(thickness, routes))
            top = edge = row_top + (row - height) / 2
            for route in routes:
                edge += thickness(route)
                middle = edge - thickness(route) / 2
                middles[nodes is senders, route.origin, route.destination] = middle
            animals = sum(len(route.movers) for route in routes)
            nodes.append(Node(group.name, labels[at], animals, top, height, colour))
        row_top += row + _GAP
    bands = [
        Band(
            _title(groups, route),
            len(route.movers),
            middles[True, route.origin, route.destination],
            middles[False, route.origin, route.destination],
            thickness(route),
            node.colour,
        )
        for at, node in zip(active, senders, strict=True)
        for route in groups[at].sends
    ]
    return Flow(senders, receivers, bands, row_top - _GAP, margin)


def _title(groups: list[GroupMoves], route: Route) -> str:
    origin, destination = groups[route.origin].name, groups[route.destination].name
    return f"{count(len(route.movers), 'animal')} from {origin} to {destination}"


def _labels(names: list[str]) -> list[str]:
    """Long names lose their middles or, if that would make two alike, the words that they share."""
    names = list(map(printable, names))
    short, labels = list(map(_shortened, names)), []
    for name, label in zip(names, short, strict=True):
        if len(alike := [n for n, its in zip(names, short, strict=True) if its == label]) > 1:
            shared = commonprefix(alike)  # noqa: RUF071 (these are no paths)
            start = max(shared.rfind(" ") + 1, len(shared) - 8)
            label = _shortened("\u2026" + name[start:])
        labels.append(label)
    return labels


def _shortened(name: str) -> str:
    label, keep = name, min(len(name) - 1, 60)
    while _length(label) > _LONGEST_LABEL:
        label = f"{name[: keep - keep // 3].rstrip()}\u2026{name[-(keep // 3) :].lstrip()}"
        keep -= 1
    return label


def _length(text: str) -> float:
    """About the most that it takes in bold type. The reader's font is not known."""
    return sum(
        14.5 if mark in "MWmw@%\u2026" else 10.5 if mark.isupper() else 8 * text_width(mark)
        for mark in text
    )
