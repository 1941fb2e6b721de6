"""Tuning a bound on the animals that matter, as sifting does for a very wide linear program.

A good fractional plan uses a few animals for each that moves, however many there are. No bound
rests on the choice of them, since the duals that they give are certified against everyone.
"""

import numpy as np

from kinsplit._util.arrays import Floats, Mask
from kinsplit.solvers.bounds.choices import Choices
from kinsplit.solvers.bounds.pedigree_underestimator import PedigreeUnderestimator

_LEAST = 5000  # animals
_PER_MOVE = 50  # animals for each that moves
_SAVING = 3  # how many times as many there must be in all


class WorkingSet:
    """The choices and the underestimator among some of the animals."""

    @staticmethod
    def pays(choices: Choices) -> bool:
        return not choices.counts_stayers and len(choices.movable) > _SAVING * _size(choices)

    def __init__(
        self,
        choices: Choices,
        underestimator: PedigreeUnderestimator,
        costs: Floats,
        fractions: Floats,
        plan: Mask,
    ) -> None:
        """It has each site's cheapest animals, those with the largest `fractions`, and those of a
        `plan`, so that the rules can be kept."""
        kept = plan | choices.forced
        each = max(_size(choices) // (choices.sites * len(choices.of_sex_class)), choices.problem.d)
        for site, allowed in enumerate(choices.allowed):
            for of_sex_class in choices.of_sex_class:
                animals = np.flatnonzero(allowed & of_sex_class)
                for order in (costs[site, animals], -fractions[site, animals]):
                    few = len(animals) <= each
                    kept[animals if few else animals[np.argpartition(order, each)[:each]]] = True
        self._animals, self._whole = np.flatnonzero(kept), underestimator
        self._everyone = len(kept)
        self.choices = choices.restricted(self._animals)
        self.underestimator, self._parents = underestimator.restricted(self._animals)

    def narrow(self, fractions: Floats) -> Floats:
        return fractions[:, self._animals]

    def widen(self, fractions: Floats) -> Floats:
        wide = np.zeros((len(fractions), self._everyone))
        wide[:, self._animals] = fractions
        return wide

    def narrow_duals(self, duals: list[Floats]) -> list[Floats]:
        return [*(dual[:, self._parents] for dual in duals[:-1]), duals[-1]]

    def widen_duals(self, duals: list[Floats]) -> list[Floats]:
        """An ancestor of none of the set gets the plain dual, which is the best for it."""
        wide = [self._whole.plain_dual() for _ in duals[:-1]]
        for whole, part in zip(wide, duals, strict=False):
            whole[:, self._parents] = part
        return [*wide, duals[-1]]


def _size(choices: Choices) -> int:
    return max(_LEAST, _PER_MOVE * choices.problem.d)
