"""Finding good duals, by accelerated mirror descent on the highest underestimator of fractional
plans.

Each step answers the present fractions with the duals that are best for them, and the weighted mean
of those answers is the certificate (Nesterov's method of similar triangles, with backtracking). The
work comes in stages. Each restarts from the last, is longer, and smooths the corners less.
"""

import math
from collections.abc import Callable

import numpy as np

from kinsplit._util.arrays import Floats
from kinsplit.model.quadratic_form import Split
from kinsplit.solvers.bounds.certificate import Certificate
from kinsplit.solvers.bounds.choices import Choices
from kinsplit.solvers.bounds.fractional_plan import Projection
from kinsplit.solvers.bounds.underestimator import Underestimator

Answer = Callable[[Floats], tuple[float, list[Floats]]]


class DualAscent:
    """The search for duals that suit one split, starting from fractions `near` and `duals`."""

    def __init__(
        self,
        choices: Choices,
        underestimator: Underestimator,
        split: Split,
        near: Floats,
        duals: list[Floats],
    ) -> None:
        self._choices, self._underestimator = choices, underestimator
        self._expansions = choices.expansions(split)
        self._projection = Projection(choices, split)
        self._leader = self._projection.start(near)
        self._unit = choices.problem.scale / choices.problem.d / 10  # a usual curvature
        self._curvature, self._easing = self._unit, 0.3
        self._value = math.inf
        self.mean = self._leader.moving
        self.duals = duals
        self.thresholds = np.zeros(split.shape)
        self.ceiling = math.inf  # about the most that further stages could prove
        self.stages = 0

    def run_stage(self, in_time: Callable[[], bool]) -> None:
        if self.stages:  # animals that were written off too soon get another chance
            self._leader = self._projection.start((1 - 0.1 / self.stages**2) * self._leader.moving)
        answer = self._answer(sharpness=0.7 * 1.3**self.stages)
        weight, before = 0.0, self._value
        for _ in range(round(8 * 1.5**self.stages)):
            if in_time():
                weight += self._step(answer, weight)
        # Smoothing lowers the value, so allow for it to go on rising.
        self.ceiling = self._value + 2 * abs(self._value - before) if weight else math.inf
        self.stages += 1

    def _step(self, answer: Answer, weight: float) -> float:
        """Take a step and return its weight, or 0 if it proved too long."""
        choices = self._choices
        step = (1 + math.sqrt(1 + 4 * weight * self._curvature)) / (2 * self._curvature)
        part = step / (weight + step)
        probe = self.mean + part * (self._leader.moving - self.mean)
        at_probe, duals = answer(probe)
        costs = Certificate(choices, self._underestimator, duals).costs(self._expansions)

        # Guess the thresholds from the undecided animals, so that the filler has little to do.
        undecided = self._leader.moving * (1 - self._leader.moving) + 1e-30
        guess = ((undecided * costs) @ choices.of_sex_class.T) / (
            undecided @ choices.of_sex_class.T
        )
        logs = self._leader.logs.copy()
        logs[:-1] -= step * (costs - guess[:, choices.problem.sex_class])
        leader, shifts, filled = self._projection.fill(logs)

        mean = self.mean + part * (leader.moving - self.mean)
        at_mean, _ = answer(mean)
        bend = at_mean - at_probe - np.vdot(costs, mean - probe)
        if not filled or bend > leader.distance(self._leader) / (weight + step):
            self._curvature, self._easing = 2 * self._curvature, 0.85
            return 0.0
        self._curvature = max(self._curvature * self._easing, 1e-9 * self._unit)
        self._leader, self.mean, self._value = leader, mean, at_mean
        self.thresholds += part * (guess + shifts / step - self.thresholds)
        self.duals = [old + part * (new - old) for old, new in zip(self.duals, duals, strict=True)]
        return step

    def _answer(self, sharpness: float) -> Answer:
        """The smoothed objective of fractions, with the rows as penalties, and its best duals."""
        choices, rows = self._choices, self._choices.reduced.rows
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
            stiffness = sharpness * self._unit / np.maximum(spread, 1e-100)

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
