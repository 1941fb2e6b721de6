"""Finding good duals, by accelerated mirror descent on the highest underestimator of fractional
plans.

Each step answers the present fractions with the duals that are best for them, and the weighted mean
of those answers is the certificate (Nesterov's method of similar triangles, with backtracking). The
work comes in stages. Each restarts from the last, is longer, and smooths the corners less. In
a large pedigree, each stage but the first works on a few of the animals.
"""

import math
from collections.abc import Callable

import numpy as np

from kinsplit._util.arrays import Floats, Mask
from kinsplit.model.quadratic_form import Split
from kinsplit.solvers.bounds.certificate import Certificate
from kinsplit.solvers.bounds.choices import Choices
from kinsplit.solvers.bounds.fractional_plan import Projection
from kinsplit.solvers.bounds.pedigree_underestimator import PedigreeUnderestimator
from kinsplit.solvers.bounds.underestimator import Underestimator
from kinsplit.solvers.bounds.working_set import WorkingSet

Answer = Callable[[Floats], tuple[float, list[Floats]]]


class DualAscent:
    """The search for duals that suit one split, starting from fractions `near` and `duals`.

    `plan` marks the animals that move in some plan that keeps the rules.
    """

    def __init__(
        self,
        choices: Choices,
        underestimator: Underestimator,
        split: Split,
        near: Floats,
        duals: list[Floats],
        plan: Mask,
    ) -> None:
        self._choices, self._underestimator = choices, underestimator
        self._split, self._plan = split, plan
        self._leading = self.mean = near
        self._pace = _Pace(choices.problem.scale / choices.problem.d / 10)
        self._value = math.inf
        self.duals = duals
        self.thresholds = np.zeros(split.shape)
        self.ceiling = math.inf  # about the most that further stages could prove
        self.stages = 0

    def run_stage(self, in_time: Callable[[], bool]) -> None:
        choices, underestimator = self._choices, self._underestimator
        leading, mean, duals = self._leading, self.mean, self.duals
        if self.stages:  # animals that were written off too soon get another chance
            leading = (1 - 0.1 / self.stages**2) * leading
        few = None
        if (
            self.stages
            and isinstance(underestimator, PedigreeUnderestimator)
            and WorkingSet.pays(choices)
        ):
            costs = Certificate(choices, underestimator, duals).costs(
                choices.expansions(self._split)
            )
            few = WorkingSet(choices, underestimator, costs, leading, self._plan)
            choices, underestimator = few.choices, few.underestimator
            leading, mean, duals = few.narrow(leading), few.narrow(mean), few.narrow_duals(duals)

        stage = _Stage(choices, underestimator, self._split, leading, duals, self._pace)
        if self.stages:
            stage.mean = mean
        if stage.run(round(8 * 1.5**self.stages), 0.7 * 1.3**self.stages, in_time):
            # Smoothing lowers the value, so allow for it to go on rising.
            self.ceiling = stage.value + 2 * abs(stage.value - self._value)
            self._value, self.thresholds = stage.value, stage.thresholds
        else:
            self.ceiling = math.inf
        leading, mean, duals = stage.leader.moving, stage.mean, stage.duals
        if few:
            leading, mean, duals = few.widen(leading), few.widen(mean), few.widen_duals(duals)
        self._leading, self.mean, self.duals = leading, mean, duals
        self.stages += 1


class _Pace:
    """The curvature that sets the length of a step. It is eased until a step proves too long."""

    def __init__(self, usual: float) -> None:
        self.usual = self.curvature = usual
        self._easing = 0.3

    def ease(self) -> None:
        self.curvature = max(self.curvature * self._easing, 1e-9 * self.usual)

    def stiffen(self) -> None:
        self.curvature, self._easing = 2 * self.curvature, 0.85


class _Stage:
    """Steps with one smoothing, and the weighted means of what they find."""

    def __init__(
        self,
        choices: Choices,
        underestimator: Underestimator,
        split: Split,
        near: Floats,
        duals: list[Floats],
        pace: _Pace,
    ) -> None:
        self._choices, self._underestimator, self._pace = choices, underestimator, pace
        self._expansions = choices.expansions(split)
        self._projection = Projection(choices, split)
        self.leader = self._projection.start(near)
        self.mean = self.leader.moving
        self.duals = duals
        self.thresholds = np.zeros(split.shape)
        self.value = math.inf

    def run(self, steps: int, sharpness: float, in_time: Callable[[], bool]) -> bool:
        """Whether any step was taken."""
        answer, weight = self._answer(sharpness), 0.0
        for _ in range(steps):
            if in_time():
                weight += self._step(answer, weight)
        return weight > 0

    def _step(self, answer: Answer, weight: float) -> float:
        """Take a step and return its weight, or 0 if it proved too long."""
        choices, curvature = self._choices, self._pace.curvature
        step = (1 + math.sqrt(1 + 4 * weight * curvature)) / (2 * curvature)
        part = step / (weight + step)
        probe = self.mean + part * (self.leader.moving - self.mean)
        at_probe, duals = answer(probe)
        costs = Certificate(choices, self._underestimator, duals).costs(self._expansions)

        # Guess the thresholds from the undecided animals, so that the filler has little to do.
        undecided = self.leader.moving * (1 - self.leader.moving) + 1e-30
        guess = ((undecided * costs) @ choices.of_sex_class.T) / (
            undecided @ choices.of_sex_class.T
        )
        logs = self.leader.logs.copy()
        logs[:-1] -= step * (costs - guess[:, choices.sex_class])
        leader, shifts, filled = self._projection.fill(logs)

        mean = self.mean + part * (leader.moving - self.mean)
        at_mean, _ = answer(mean)
        bend = at_mean - at_probe - np.vdot(costs, mean - probe)
        if not filled or bend > leader.distance(self.leader) / (weight + step):
            self._pace.stiffen()
            return 0.0
        self._pace.ease()
        self.leader, self.mean, self.value = leader, mean, at_mean
        self.thresholds += part * (guess + shifts / step - self.thresholds)
        self.duals = [old + part * (new - old) for old, new in zip(self.duals, duals, strict=True)]
        return step

    def _answer(self, sharpness: float) -> Answer:
        """The smoothed objective of fractions, with the rows as penalties, and its best duals."""
        choices, rows = self._choices, self._choices.rows
        *duals, multipliers = self.duals
        near = choices.by_group(self.mean)
        responses = [
            self._underestimator.response(expansion.share, expansion.total, y, dual, sharpness)
            for expansion, y, dual in zip(self._expansions, near, duals, strict=True)
        ]
        stiffness = np.empty(0)
        if len(multipliers):
            squares = rows.amounts.power(2)
            spread = ((squares @ self.mean.T) * rows.sites).sum(axis=1)
            spread += squares.max(axis=1).toarray().ravel()
            stiffness = sharpness * self._pace.usual / np.maximum(spread, 1e-100)

        def answer(moving: Floats) -> tuple[float, list[Floats]]:
            value, best = 0.0, []
            for group, y in enumerate(choices.by_group(moving)):
                square, dual = responses[group](y)
                expansion, weight = self._expansions[group], choices.problem.groups[group].weight
                value += weight * (square + float(expansion.linear @ y) + expansion.constant)
                best.append(dual)
            if not len(multipliers):
                return value, [*best, multipliers]
            pushed = ((rows.amounts @ moving.T) * rows.sites).sum(axis=1) + multipliers / stiffness
            pull = stiffness * (pushed - np.clip(pushed, rows.low, rows.high))
            return value + float(np.sum((pull**2 - multipliers**2) / stiffness)) / 2, [*best, pull]

        return answer
