"""The underestimator for a pedigree, where z'Kz is the sum of D_k v_k^2 and v = T'z.

Each v_k^2 is at least both of these, and so at least any mixture of them:

    the sum of T_ik^2 z_i^2                        since no product T_ik z_i is negative
    2 t v_k - t^2 + (z_k - t)_+^2, for any t       since v_k >= z_k

The dual holds, for each parent, the part given to the second, and that part times t. For the
childless the first is exact.

A pass down the pedigree with squared shares gives T_ik^2 only where one path leads from k to i. It
gives less for the common ancestors of an inbred animal's parents, so that the inbred look cheap.
What it misses are the *loop terms*, which cost as much to find as the inbreeding itself.
"""

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit.population.kinship.base import PedigreeFactors
from kinsplit.population.pedigree import Pedigree
from kinsplit.solvers.bounds.underestimator import Minorant, Response

_TINY = 1e-100


class PedigreeUnderestimator:
    """With `loop_terms`, by animal, it is a true underestimator only at the dual that gave them.
    At other duals it is a guide for tuning."""

    def __init__(self, factors: PedigreeFactors, loop_terms: Floats | None = None) -> None:
        self._core, self._living = factors.pedigree.core, factors.pedigree.living
        self._pedigree, self._variance = factors.pedigree, factors.variance
        self._parents = self._core.parent_count
        self._breeders = np.flatnonzero(self._living < self._parents)  # rows of K
        self._loop_terms = np.zeros(len(self._living)) if loop_terms is None else loop_terms
        self._breeder_nodes = self._living[self._breeders]

    def restricted(self, animals: Ints) -> tuple["PedigreeUnderestimator", Ints]:
        """The underestimator for these animals alone, and where its dual's entries lie in ours."""
        whole = self._pedigree
        part = Pedigree(whole.names, whole.sire, whole.dam, self._living[animals], whole.blend)
        nodes = part.core.position.astype(np.intp)
        factors = PedigreeFactors(part, self._variance[nodes])
        few = PedigreeUnderestimator(factors, self._loop_terms[animals])
        return few, nodes[: part.core.parent_count]

    def _tangent_variance(self, dual: Floats) -> Floats:
        """By node: the part of D that is given to the second underestimator."""
        weight = np.zeros(len(self._variance))
        weight[: self._parents] = self._variance[: self._parents] * np.clip(dual[0], 0, 1)
        return weight

    def plain_dual(self) -> Floats:
        return np.zeros((2, self._parents))

    def minorant(self, dual: Floats) -> Minorant:
        tangent = dual[1] / np.maximum(np.clip(dual[0], 0, 1), _TINY)
        weight = self._tangent_variance(dual)
        square = self._core.pass_down(self._variance - weight, squared=True)[self._living]
        square += self._loop_terms
        own_weight, own_tangent = weight[self._breeder_nodes], tangent[self._breeder_nodes]
        weight[: self._parents] *= tangent
        linear = 2 * self._core.pass_down(weight)[self._living]
        constant = -float(weight[: self._parents] @ tangent)

        def costs(share: Floats, total: float) -> tuple[Floats, float]:
            cost = (square * share + linear) * share
            above = np.maximum(share[self._breeders] - own_tangent, 0)
            cost[self._breeders] += own_weight * above**2
            return cost, constant

        return costs

    def response(
        self, share: Floats, total: float, near: Floats, dual: Floats, sharpness: float
    ) -> Response:
        parents, variance = slice(self._parents), self._variance[: self._parents]
        own_share = self._of_parents(share)
        # The two underestimators meet where v_k is about this, so it sets the width of the rounded
        # corner.
        meeting = self._up(share**2 * near, True) / np.maximum(self._up(share * near), _TINY)
        softness = np.maximum(meeting[parents] ** 2 / sharpness, _TINY)

        def respond(chosen: Floats) -> tuple[float, Floats]:
            weights = share * chosen
            v, squares = self._up(weights)[parents], self._up(share * weights, True)
            own = self._of_parents(chosen)
            tangent = np.clip((v - own * own_share) / np.maximum(1 - own, _TINY), 0, v)
            gain = tangent * (2 * v - tangent) + own * np.maximum(own_share - tangent, 0) ** 2
            gain -= squares[parents]
            part = np.clip(dual[0] + gain / softness, 0, 1)
            smoothed = part * gain - softness / 2 * (part - dual[0]) ** 2
            value = self._variance @ squares + variance @ smoothed
            value += self._loop_terms @ (share * weights)
            return float(value), np.array([part, part * tangent])

        return respond

    def _up(self, by_animal: Floats, squared: bool = False) -> Floats:
        values = np.zeros(len(self._variance))
        values[self._living] = by_animal
        return self._core.pass_up(values, squared)

    def _of_parents(self, by_animal: Floats) -> Floats:
        values = np.zeros(self._parents)
        values[self._breeder_nodes] = by_animal[self._breeders]
        return values


class TracedUnderestimator(PedigreeUnderestimator):
    """It finds the loop terms of each dual that it is given, so it is closer and far slower."""

    def __init__(self, factors: PedigreeFactors, self_kinship: Floats, control: _core.Control):
        super().__init__(factors)
        self._factors, self._control = factors, control
        # For the plain dual, the inbreeding has done the work already.
        self._plain_terms = self_kinship - self._core.pass_down(self._variance, True)[self._living]
        self.guide = PedigreeUnderestimator(factors, self._plain_terms)  # with the latest terms

    def minorant(self, dual: Floats) -> Minorant:
        if not dual[0].any():
            return PedigreeUnderestimator(self._factors, self._plain_terms).minorant(dual)
        self.guide = PedigreeUnderestimator(self._factors, self._trace(dual))
        return self.guide.minorant(dual)

    def _trace(self, dual: Floats) -> Floats:
        """The loop terms, or zeros if the work is stopped first."""
        variance = self._variance - self._tangent_variance(dual)
        squares = self._core.self_kinships_under(variance, self._control)[:-1]
        terms: Floats = (squares - self._core.pass_down(variance, squared=True))[self._living]
        return np.zeros_like(terms) if self._control.stopped else terms
