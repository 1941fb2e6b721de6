"""A cap on the source's mean kinship, as linear rows that no plan within the cap breaks.

With y marking who moves, s their weights in the source and u = s * y, the mean kinship is
constant + linear'y + u'Ku. Since y * y = y, any diagonal may be moved from K to the linear part.
If what is left is convex, each of its tangents lies below it.
"""

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints
from kinsplit.model.quadratic_form import group_form
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.solvers.backends.program import Constraints


class SourceCap:
    """For binary variables that each send an animal (a class of one) to a site.

    `moving` is how many of each sex class leave the source.
    """

    def __init__(self, reduced: ReducedProblem, class_index: Ints, moving: Ints) -> None:
        form = group_form(reduced, -1, moving)
        self._kinship = reduced.problem.kinship
        self._d = int(moving.sum())
        self._animal = reduced.representative[class_index]
        self._share, self._linear = form.share[class_index], form.linear[class_index]
        self._room = reduced.source_cap - form.constant
        self._diagonal: Floats | None = None

        # No pair's kinship is below the least entry of K, and the movers' shares have a known sum.
        least = self._kinship.entry_lower_bound()
        sex_class = reduced.sex_class[class_index]
        total_share = sum(
            n * self._share[sex_class == k].max(initial=0) for k, n in enumerate(moving)
        )
        self.cost: Floats = self._linear + self._share**2 * (
            reduced.self_kinship[class_index] - least
        )
        self._room_for_cost = self._room - least * total_share**2

    def relaxed_row(self) -> Constraints:
        """The cap, as if those who move were as little related to each other as any pair."""
        return self._row(self.cost, self._room_for_cost)

    def not_ruled_out(self) -> Ints:
        """The variables that the relaxed row lets be 1, given the best of companions."""
        companions = np.sort(self.cost)[: self._d - 1].sum()
        margin = 1e-9 * self._d * np.abs(self.cost).max()
        return np.flatnonzero(self.cost + companions <= self._room_for_cost + margin)

    def cuts(self, x: Floats) -> list[Constraints]:
        """The tangent at x, which may be fractional, if it shows x to be over the cap."""
        if self._diagonal is None:
            self._diagonal = self._kinship.convex_slack(np.unique(self._animal))
            if self._diagonal is None:
                return []
        u = np.bincount(self._animal, self._share * x, self._kinship.size)
        pull = self._kinship.core.times(u) - self._diagonal * u
        own = self._share * self._diagonal[self._animal]
        slope = self._linear + self._share * (own + 2 * pull[self._animal])
        cut = self._row(slope, self._room + float(pull @ u))
        return [cut] if (cut.A @ x > cut.high + 1e-6).all() else []

    def _row(self, amounts: Floats, high: float) -> Constraints:
        # The number who move is fixed, so only the differences between animals need precision.
        middle = float(np.median(amounts))
        blur = 1e-13 * self._d * float(np.abs(amounts).max())
        differences = np.where(np.abs(amounts - middle) * self._d > blur, amounts - middle, 0)
        row = sparse.csr_array(differences[None])
        high += 2 * blur - self._d * middle
        return Constraints.at_most(row, high if row.nnz else np.sign(high)).conditioned()
