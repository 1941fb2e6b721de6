"""A cap on the kinship of any two who move to one site, as linear rows."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Ints, Mask
from kinsplit._util.run_control import Deadline
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.solvers.backends.program import Constraints

_MOST_ANIMALS = 3000  # in one matrix
_CLIQUES_PER_ANIMAL = 5
_NEIGHBOURHOOD = 400  # animals around a plan's clashes, among which cliques are sought


def cliques(conflict: Mask) -> Iterator[Ints]:
    """Sets whose members all clash with each other, until every clashing pair is in one."""
    neighbours = [int.from_bytes(np.packbits(row, bitorder="little"), "little") for row in conflict]
    uncovered = neighbours.copy()
    # Taking the animals in turn makes the first few cliques cover them all.
    while waiting := [animal for animal, partners in enumerate(uncovered) if partners]:
        fresh = (1 << len(conflict)) - 1
        for animal in waiting:
            if not (fresh >> animal & 1 and uncovered[animal]):
                continue
            members, bits, candidates = [animal], 1 << animal, neighbours[animal]
            while candidates:
                needed = candidates & uncovered[animal]
                joining = (needed & fresh or needed or candidates).bit_length() - 1
                members.append(joining)
                bits |= 1 << joining
                candidates &= neighbours[joining]
            for member in members:
                uncovered[member] &= ~bits
            fresh &= ~bits
            yield np.sort(members)


class PairCap:
    """For binary variables that each send an animal to a site."""

    def __init__(
        self, reduced: ReducedProblem, site: Ints, animal: Ints, deadline: Deadline
    ) -> None:
        self._problem, self._caps = reduced.problem, reduced.pair_cap
        self._site, self._animal, self._clock = site, animal, deadline
        self._capped = [np.flatnonzero(site == s) for s in np.flatnonzero(self._caps < math.inf)]

    def first_rows(self) -> Iterator[Constraints]:
        """Rows that hold the whole cap at each site where a matrix is affordable."""
        for columns in self._capped:
            if 0 < len(columns) <= _MOST_ANIMALS:
                yield from self._rows_among(columns)

    def cuts(self, chosen: Ints) -> Iterator[Constraints]:
        """Rows that a plan breaks, if it breaks the cap."""
        for columns in self._capped:
            if not len(there := np.intersect1d(chosen, columns)):
                continue
            if not len(conflicting := there[self._conflicts(there, there).any(axis=1)]):
                continue
            around = self._conflicts(conflicting, columns)
            yield self._stars(conflicting, columns, around)
            share = max(_NEIGHBOURHOOD // len(conflicting), 1)
            near = [columns[row][:share] for row in around]
            yield from self._rows_among(np.unique(np.concatenate([conflicting, *near])))

    def _rows_among(self, columns: Ints) -> Iterator[Constraints]:
        conflict = self._conflicts(columns, columns)
        found = []
        for clique in islice(cliques(conflict), most := _CLIQUES_PER_ANIMAL * len(columns)):
            self._clock.check()
            found.append(columns[clique])
        yield Constraints.on_sums(found, 1, len(self._site))
        if len(found) == most:
            yield self._stars(columns, columns, conflict)

    def _conflicts(self, rows: Ints, columns: Ints) -> Mask:
        kinship = self._problem.kinship.block(self._animal[rows], self._animal[columns])
        conflict: Mask = (kinship > self._caps[self._site[rows[0]]]) & (rows[:, None] != columns)
        return conflict

    def _stars(self, centres: Ints, columns: Ints, conflict: Mask) -> Constraints:
        """If a centre moves, none that clashes with it does."""
        size = self._problem.sizes[self._site[centres[0]]]
        row, column = np.nonzero(conflict)
        amounts = np.append(np.ones(len(row)), np.full(len(centres), size))
        places = np.append(row, np.arange(len(centres))), np.append(columns[column], centres)
        A = sparse.csr_array((amounts, places), (len(centres), len(self._site)))
        return Constraints.at_most(A, size)
