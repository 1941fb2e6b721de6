"""Who descends from whom, as arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit.errors import InputError


class Pedigree:
    """The living animals and their ancestors.

    The arguments describe nodes in any order: `sire` and `dam` are node numbers or -1, and `living`
    lists the population's nodes. A parent that is one of several candidates is a chain of extra
    nodes whose `blend` is the probability of their `sire` entry; for an animal it is NaN.

    The attributes describe the nodes that were kept, parents first.
    """

    def __init__(
        self,
        names: ArrayLike,
        sire: ArrayLike,
        dam: ArrayLike,
        living: ArrayLike,
        blend: ArrayLike | None = None,
    ) -> None:
        sires, dams = np.asarray(sire, np.intp), np.asarray(dam, np.intp)
        blends = np.full(len(sires), np.nan) if blend is None else np.asarray(blend, np.float64)
        try:
            self.core = _core.Pedigree(sires, dams, blends, np.asarray(living, np.intp))
        except ValueError as error:
            raise InputError(f"Kinship cannot be worked out: {error}.") from None
        self._position = self.core.position
        node_of = np.full(len(sires) + 1, -1)  # the spare entry takes -1 to -1
        node_of[self._position] = np.arange(len(self._position))
        self.names: NDArray[np.object_] = np.asarray(names, object)[self._position]
        self.sire: Ints = node_of[sires[self._position]]
        self.dam: Ints = node_of[dams[self._position]]
        self.blend: Floats = blends[self._position]
        self.living: Ints = self.core.living.astype(np.intp)

    def __len__(self) -> int:
        return len(self.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return Pedigree, (self.names, self.sire, self.dam, self.living, self.blend)

    def inherit(self, own: ArrayLike) -> Floats:
        """Per living animal, `own` (by node, as first given) plus its parents' mean result."""
        return self.core.pass_down(np.asarray(own, np.float64)[self._position])[self.living]

    def founder_shares(self, weights: Floats) -> Floats:
        """Per node, the part of a weighted group's genes that enter the pedigree there."""
        values = np.zeros(len(self))
        values[self.living] = weights
        sire_share = np.nan_to_num(self.blend, nan=0.5)
        unrecorded = sire_share * (self.sire < 0) + (1 - sire_share) * (self.dam < 0)
        shares: Floats = self.core.pass_up(values) * unrecorded
        return shares
