"""An underestimator of z'Kz that is a sum over animals, where z_i is share_i if i is chosen and
else 0.

Its `dual` is an array that tunes it. It holds for every dual, however that was found.
"""

from collections.abc import Callable
from typing import Protocol

from kinsplit._util.arrays import Floats

# Given each animal's share and the sum of z: costs, and a constant, such that
# z'Kz >= constant + the costs of the chosen.
Minorant = Callable[[Floats, float], tuple[Floats, float]]

# Given how far each animal is chosen, from 0 to 1: a smoothed value of the highest underestimator
# there, and the dual that reaches it.
Response = Callable[[Floats], tuple[float, Floats]]


class Underestimator(Protocol):
    def plain_dual(self) -> Floats:
        """A dual to start from."""

    def minorant(self, dual: Floats) -> Minorant: ...

    def response(
        self, share: Floats, total: float, near: Floats, dual: Floats, sharpness: float
    ) -> Response:
        """The smoothing suits choices like `near`, and pulls towards `dual`."""
