"""The kinship of those who move with one another, laid out as a picture."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.solution import Solution
from kinsplit.report.wording import kinship_text

MOST_ANIMALS = 240  # beyond which a cell is too small to see
_MOST_NAMED = 40
_MOST_WITH_VALUES = 12
_LONGEST_NAME = 16

# From each lower edge, a colour and its meaning. The edges are the kinships that keepers know.
SHADES = (
    (-np.inf, "#f6f8fa", "unrelated"),
    (1e-9, "#dbe9f6", "under 1/32"),
    (1 / 32, "#a9cbe8", "from 1/32"),
    (1 / 16, "#5fa0d2", "from 1/16 (first cousins)"),
    (1 / 8, "#2766a8", "from 1/8 (half sibs)"),
    (1 / 4, "#0b2c5c", "from 1/4 (full sibs, parent and offspring)"),
)
_FIRST_DARK_SHADE = 4


@dataclass(frozen=True, eq=False)
class HeatMap:
    """Lengths are in cells. The animals are site by site, with relatives next to each other."""

    ids: list[str]
    site: Ints
    kinships: Floats

    @property
    def shade(self) -> Ints:
        edges = [edge for edge, _, _ in SHADES]
        return np.searchsorted(edges, self.kinships + 1e-12, side="right") - 1

    @property
    def labels(self) -> list[str]:
        if len(self.ids) > _MOST_NAMED:
            return []
        cut = _LONGEST_NAME - 1
        return [name if len(name) <= _LONGEST_NAME else "\u2026" + name[-cut:] for name in self.ids]

    def strokes(self) -> list[tuple[str, str]]:
        """For each colour, an SVG path over its cells below the diagonal; the page mirrors it."""
        shade = np.tril(self.shade, -1)
        return [
            (colour, _runs(shade == level))
            for level, (_, colour, _) in enumerate(SHADES)
            if level and (shade == level).any()
        ]

    def values(self) -> list[tuple[int, int, str, bool]]:
        """Row, column, text and whether the cell is dark, where the cells are large enough."""
        if len(self.ids) > _MOST_WITH_VALUES:
            return []
        dark = self.shade >= _FIRST_DARK_SHADE
        return [
            (i, j, f"{value:z.4f}".removeprefix("0").replace("-0.", "-."), bool(dark[i, j]))
            for (i, j), value in np.ndenumerate(self.kinships)
            if i != j and abs(value) > 1e-9
        ]

    def blocks(self) -> list[tuple[int, int, int]]:
        """Each site's position, first row and size."""
        sites = np.unique(self.site, return_index=True, return_counts=True)
        return list(zip(*(part.tolist() for part in sites), strict=True))

    def closest_pair(self) -> str:
        together = np.triu(self.site[:, None] == self.site, 1)
        if not together.any():
            return ""
        among = np.where(together, self.kinships, -np.inf)
        i, j = np.unravel_index(among.argmax(), among.shape)
        if among[i, j] <= 0:
            return "No two animals that go to one site are related."
        ties = int(np.isclose(among, among[i, j], rtol=1e-9, atol=0).sum()) - 1
        others = f" and {ties:,} other pair{'s' * (ties > 1)}" if ties else ""
        return (
            f"The highest kinship of two that go to one site is {kinship_text(among[i, j])} "
            f"({self.ids[i]} with {self.ids[j]}{others})."
        )


def heat_map(plan: Solution) -> HeatMap:
    """Of everyone who moves or, beyond MOST_ANIMALS, of an even sample."""
    rows = plan.indices
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_ANIMALS)).round().astype(int)]
    kinships, site = plan.problem.kinship.block(rows, rows), plan.destination[rows]
    order = _relatives_together(kinships)
    order = order[np.argsort(site[order], kind="stable")]
    ids = plan.problem.population.ids
    return HeatMap([ids[row] for row in rows[order]], site[order], kinships[np.ix_(order, order)])


def _relatives_together(kinships: Floats) -> Ints:
    if len(kinships) < 3:
        return np.arange(len(kinships))
    distances = squareform(kinships.max() - kinships, checks=False)
    return np.asarray(hierarchy.leaves_list(hierarchy.linkage(distances, "average")), np.intp)


def _runs(marked: Mask) -> str:
    """A line one cell thick through each run of marked cells, in short relative steps."""
    edges = np.diff(np.pad(marked, ((0, 0), (1, 1))).astype(np.int8))
    rows, starts = np.nonzero(edges == 1)
    ends = np.nonzero(edges == -1)[1]
    steps = zip(
        starts - np.append(0, ends[:-1]), np.diff(rows, prepend=0), ends - starts, strict=True
    )
    return "M0 .5" + "".join(f"m{across} {down}h{length}" for across, down, length in steps)
