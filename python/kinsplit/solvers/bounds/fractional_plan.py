"""A plan in fractions: how much of each animal goes to each site, with every site just full."""

from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats
from kinsplit.model.quadratic_form import Split
from kinsplit.solvers.bounds.choices import Choices

_LEAST_LOG = -30.0  # a fraction that fell further would take too long to come back
_NEWTON_STEPS = 30


@dataclass(frozen=True, eq=False)
class FractionalPlan:
    parts: Floats  # [site, animal], with a last row for staying
    logs: Floats

    @property
    def moving(self) -> Floats:
        return self.parts[:-1]

    def distance(self, earlier: "FractionalPlan") -> float:
        """The relative entropy."""
        return float(np.vdot(self.parts, self.logs - earlier.logs))


class Projection:
    """Makes fractional plans that keep the bans, the forced moves and a split."""

    def __init__(self, choices: Choices, split: Split) -> None:
        self._choices, self._split = choices, split
        self._open = np.vstack([choices.allowed, ~choices.forced])
        self._of_sex_class = choices.of_sex_class.astype(np.float64)

    def start(self, near: Floats) -> FractionalPlan:
        """From `near`, which fills a part of the places. The rest are spread evenly."""
        choices = self._choices
        candidates = np.maximum(choices.allowed @ self._of_sex_class.T, 1)
        rest = 1 - near.sum() / choices.problem.d
        moving = near + rest * (self._split / candidates) @ self._of_sex_class
        parts = np.vstack([moving, 1 - moving.sum(axis=0)])
        return self.fill(np.log(np.maximum(parts, np.exp(_LEAST_LOG))))[0]

    def fill(self, logs: Floats) -> tuple[FractionalPlan, Floats, bool]:
        """Fractions in proportion to exp(logs + shift), the shifts by site and sex class, and
        whether Newton's method found the shifts that fill the sites."""
        split, sites = self._split, self._choices.sites
        logs = np.where(self._open, logs, -np.inf)
        logs = np.maximum(logs - logs.max(axis=0), _LEAST_LOG)
        parts = np.exp(logs) * self._open
        shifts = np.zeros(split.shape)
        for attempt in range(_NEWTON_STEPS):
            parts /= parts.sum(axis=0)
            moving = parts[:-1]
            held = moving @ self._of_sex_class.T
            if filled := bool(np.abs(held - split).max() < 1e-4):
                break
            overlap = (moving * self._of_sex_class[:, None]) @ moving.T
            slope = (held.T[:, None] + 1e-9) * np.eye(sites) - overlap
            step = np.linalg.solve(slope, (split - held).T[:, :, None])[:, :, 0].T
            step /= np.maximum(1, np.abs(step).max(axis=0) * (0.5 + attempt / 20))
            shifts += step
            moving *= np.exp(step) @ self._of_sex_class
        return FractionalPlan(parts, np.log(parts + ~self._open)), shifts, filled
