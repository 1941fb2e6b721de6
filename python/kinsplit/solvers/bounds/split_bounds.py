"""Bounds for a problem whose sizes are free, or whose animals may leave any group.

Write K = P + D, with P convex and D diagonal, and let z hold the shares of a group's members. For
any t, the group's mean kinship z'Kz is at least 2 t'Pz - t'Pt + the sum of D_i z_i^2. Once the head
count is chosen, that is a constant plus a cost for each member. The linear rules, and the fact that
an animal ends in one group, are then priced, so that each group can take its cheapest by itself.

This holds for any t and prices. The core only suggests them, from a fractional plan for one split.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from heapq import heappop, heappush

import numpy as np

from kinsplit import _core
from kinsplit._util.arrays import Floats, Ints
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Split
from kinsplit.model.size_changes import balanced_choices, size_changes
from kinsplit.solvers.bounds.dense_underestimators import shift_is_affordable
from kinsplit.solvers.bounds.diagonal_ascent import DiagonalAscent
from kinsplit.solvers.bounds.diagonal_shift import diagonal_shift
from kinsplit.solvers.bounds.split_mixture import mixed_bound
from kinsplit.solvers.move_search import MoveSearch
from kinsplit.solvers.proof import Case

_MOST_ENTRIES = 2_500_000  # splits times groups, for each split to get a bound of its own
_PATIENCE = 3  # splits in a row that may together close no more than _STALLED of the gap
_STALLED = 0.03
_TUNING_STEPS = 14
_TUNING_SECONDS = 4e-9  # per animal cubed
_LONGEST_TUNING = 20.0
_MOST_SWEEPS = 150
_ROUNDING = 1e-12  # of the size of the terms that are added up


@dataclass(frozen=True, eq=False)
class _Certificate:
    constant: float
    by_choice: list[Floats]  # by group: added to the constant, these bound any split
    by_move: Floats  # at the split that it was made for: a bound on the plans with each move
    per_spare_move: float  # what those bounds rise by for each move that a plan does not make
    per_slack: Floats  # by animal, about what they would rise by for each unit of D


def convex_slack(problem: Problem, in_time: Callable[[], bool]) -> Floats:
    """A D that leaves K convex among the animals that are in groups."""
    kinship, animals = problem.kinship, np.flatnonzero(problem.origin >= 0)
    if kinship.factors is None and kinship.largest and shift_is_affordable(len(animals), math.inf):
        with suppress(TimeoutError):
            block, shift = kinship.block(animals, animals) / kinship.largest, np.zeros(kinship.size)
            shift[animals] = diagonal_shift(block, in_time) - 1e-15 * len(animals)
            return shift * kinship.largest
    if kinship.factors is not None and (slack := kinship.convex_slack(animals)) is not None:
        return slack
    return np.full(kinship.size, -len(animals) * kinship.largest)


class SplitBounds:
    """A bound for each split or, where those are too many to list, one for them all.

    `slack` is D. `plan` is a good destination, at whose split the work starts.
    """

    def __init__(
        self,
        search: MoveSearch,
        slack: Floats,
        plan: Ints,
        in_time: Callable[[], bool] = lambda: True,
    ) -> None:
        self._search, self._reduced, self._problem = search, search.reduced, search.problem
        problem, reduced = self._problem, self._reduced
        self._changes = size_changes(reduced)
        self._choices = _listed(balanced_choices(self._changes, problem.d), in_time)
        self._floor = 0.0 if problem.kinship.is_nonnegative else -problem.scale
        self._bounds = np.full(1 if self._choices is None else len(self._choices), self._floor)
        self._certificates: dict[int, _Certificate] = {}

        self._movable = np.flatnonzero(reduced.class_of >= 0)
        self._set_slack(slack)

        rows = search.variables
        self._priced = np.zeros(len(rows.low), bool)  # head counts and classes are held otherwise
        self._spare_row = len(problem.sites) + len(reduced.move_rows[1])
        self._priced[len(problem.sites) : self._spare_row + (problem.exchange is not None)] = True
        self._state = (
            np.bincount(search.moves_of(plan), minlength=len(rows.site)).astype(np.float64),
            np.zeros(len(rows.low)),
            np.zeros(len(problem.groups) * problem.sex_classes),
        )
        counts = [
            np.bincount(problem.sex_class[members], minlength=problem.sex_classes)
            for members in problem.members(plan)
        ]
        self._plan_gains: Ints = np.array(counts) - np.array([one.counts for one in reduced.groups])

    @property
    def lists_splits(self) -> bool:
        return self._choices is not None

    @property
    def value(self) -> float:
        """No plan is below this."""
        return float(self._bounds.min())

    def tune_slack(self, cutoff: float, control: _core.Control, seconds: float) -> None:
        """Fit D to the plan's own split, if time allows. It serves the others nearly as well."""
        kinship, animals = self._problem.kinship, np.flatnonzero(self._problem.origin >= 0)
        too_slow = _TUNING_SECONDS * len(animals) ** 3 > min(seconds, _LONGEST_TUNING)
        if too_slow or not kinship.largest:
            return
        block = kinship.block(animals, animals) / kinship.largest
        ascent = DiagonalAscent(block, self._slack[animals] / kinship.largest)
        best, best_slack = -math.inf, self._slack
        with suppress(np.linalg.LinAlgError):
            for _ in range(_TUNING_STEPS):
                certificate = self._certify(self._plan_gains, control)
                if (value := float(certificate.by_move.min())) > best:
                    best, best_slack = value, self._slack
                if control.stopped or best >= cutoff:
                    break
                slack = self._slack.copy()
                slack[animals] = kinship.largest * ascent.step(certificate.per_slack[animals])
                self._set_slack(slack)
        self._set_slack(best_slack)

    def tighten(self, cutoff: float, control: _core.Control) -> None:
        """Work on the split whose bound is lowest, until that has had its turn."""
        first = self._certify(self._plan_gains, control)
        if self._choices is None:
            self._mix(first, cutoff, control)
        while self._choices is not None and not control.stopped:
            lowest = int(self._bounds.argmin())
            if self._bounds[lowest] >= cutoff or lowest in self._certificates:
                return
            self._certificates[lowest] = self._certify(self._gains(lowest), control)

    def cases(self, cutoff: Callable[[], float], in_time: Callable[[], bool]) -> Iterator[Case]:
        """What is left for a proof, lowest bound first. The plan with no move is not among them."""
        waiting: list[tuple[float, int, int]] = []  # the bound, the split and the number of moves
        opened = np.zeros(len(self._bounds), bool)
        while True:
            unopened = np.where(opened, np.inf, self._bounds)
            split = int(unopened.argmin())
            if min(unopened[split], waiting[0][0] if waiting else math.inf) >= cutoff():
                return
            if waiting and waiting[0][0] <= unopened[split]:
                bound, split, total = heappop(waiting)
                columns = np.flatnonzero(self._by_move(split, total) < cutoff())
                yield Case(self._gains(split)[:-1], total, columns, bound)
            elif split in self._certificates or not in_time():
                opened[split] = True
                for total in self._totals(split):
                    least = float(self._by_move(split, total).min())
                    heappush(waiting, (max(float(self._bounds[split]), least), split, total))
            else:
                self._certificates[split] = self._certify(self._gains(split), _core.Control(1))

    def _set_slack(self, slack: Floats) -> None:
        """The core needs one slack for a class, and any smaller one keeps P convex."""
        classes = self._reduced.class_of[self._movable]
        self._class_slack = np.full(len(self._reduced), np.inf)
        np.minimum.at(self._class_slack, classes, slack[self._movable])
        self._slack = slack.copy()
        self._slack[self._movable] = self._class_slack[classes]

    def _mix(self, certificate: _Certificate, cutoff: float, control: _core.Control) -> None:
        """Add certificates, each at a split towards where those before it are weakest."""
        values, tried, aim = [], {self._plan_gains.tobytes()}, self._plan_gains.astype(np.float64)
        reached = [-math.inf] * _PATIENCE
        while True:
            values.append(np.concatenate(certificate.by_choice) + certificate.constant / len(aim))
            bound, weakest = mixed_bound(self._changes, np.array(values), self._problem.d)
            np.fmax(self._bounds, bound, out=self._bounds)
            reached.append(self.value)
            aim += (weakest - aim) / 2
            gains = np.array(
                [
                    of[np.abs(of - at).sum(axis=1).argmin()]
                    for of, at in zip(self._changes, aim, strict=True)
                ]
            )
            stalled = reached[-1] - reached[-1 - _PATIENCE] <= _STALLED * (cutoff - self.value)
            if control.stopped or stalled or self.value >= cutoff or gains.tobytes() in tried:
                return
            tried.add(gains.tobytes())
            certificate = self._certify(gains, control)

    def _by_move(self, split: int, total: int) -> Floats:
        if (certificate := self._certificates.get(split)) is None:
            return np.full(len(self._search.variables.site), self._floor)
        return certificate.by_move + certificate.per_spare_move * (self._problem.d - total)

    def _totals(self, split: int) -> range:
        fewest = int(np.maximum(self._gains(split), 0).sum())
        return range(max(fewest, 1), (self._problem.d if self._problem.exchange else fewest) + 1)

    def _gains(self, split: int) -> Split:
        assert self._choices is not None
        return np.array(
            [of[at] for of, at in zip(self._changes, self._choices[split], strict=True)]
        )

    def _certify(self, gains: Ints, control: _core.Control) -> _Certificate:
        made, multipliers, head_prices = self._search.core.relax(
            control,
            gains=gains,
            slack=self._class_slack,
            priced=self._priced,
            most_sweeps=_MOST_SWEEPS,
            made=self._state[0],
            multipliers=self._state[1],
            head_prices=self._state[2],
        )
        if gains is self._plan_gains:  # others may have no plan, and prices beyond reason
            self._state = made, multipliers, head_prices
        certificate = self._certificate(gains, made, multipliers, head_prices.reshape(gains.shape))
        if self._choices is not None:
            parts = zip(certificate.by_choice, self._choices.T, strict=True)
            bounds = certificate.constant + sum(values[at] for values, at in parts)
            np.fmax(self._bounds, bounds, out=self._bounds)
        return certificate

    def _certificate(
        self, gains: Ints, made: Floats, multipliers: Floats, head_prices: Floats
    ) -> _Certificate:
        problem, reduced, rows = self._problem, self._reduced, self._search.variables
        sex, origin, movable = problem.sex_class, problem.origin, self._movable
        groups, classes = np.arange(len(problem.groups)), reduced.class_of[movable]
        weights = np.array([group.weight for group in problem.groups])[:, None]
        before = np.array([group.counts for group in reduced.groups])
        home = origin == groups[:, None]

        def by_animal(by_move: Floats, otherwise: float) -> Floats:
            by_class = np.full((len(groups), len(reduced)), otherwise)
            by_class[rows.site, rows.class_index] = by_move
            spread = np.full(home.shape, otherwise)
            spread[:, movable] = by_class[:, classes]
            return spread

        end = np.where(multipliers > 0, rows.high, rows.low)
        multipliers, end = np.where(np.isfinite(end), [multipliers, end], 0)
        extra = np.where(home, 0, by_animal(rows.A.T @ multipliers, np.inf))

        arriving = by_animal(made / reduced.size[rows.class_index], 0.0)
        share = _shares(before + gains)[:, sex]
        t = share * (arriving + home * (1 - arriving.sum(axis=0)))
        slope = np.array([problem.kinship.core.times(row) for row in t]) - self._slack * t
        offsets = -weights[:, 0] * (slope * t).sum(axis=1)
        linear, square = 2 * weights * slope, weights * self._slack

        # An animal's price lies halfway between its two best groups, as it would at an auction.
        cost = (linear + square * share) * share + extra + head_prices[:, sex]
        best, second = np.partition(cost, 1, axis=0)[:2]
        free = np.isfinite(second)
        price = np.where(free, (best + second) / 2, 0)
        extra -= price
        by_choice = []
        for group, changes in enumerate(self._changes):
            after = before[group] + changes
            least = np.where(after.any(axis=1), offsets[group], 0)
            for sex_class, counts in enumerate(after.T):
                able = np.isfinite(extra[group]) & (sex == sex_class)
                terms = np.array([linear[group], square[group], extra[group]])
                least += _least_sums(
                    terms[:, able & ~free], terms[:, able & free], counts, problem.sex_classes
                )
            by_choice.append(least)

        size = np.abs(multipliers * end).sum() + np.abs(head_prices * (before + gains)).sum()
        size += problem.scale + np.abs(price).sum() + np.abs(offsets).sum()
        constant = -float(multipliers @ end + _ROUNDING * size)
        at_split = best[origin >= 0].sum() - (head_prices * (before + gains)).sum() + offsets.sum()
        animal = reduced.representative[rows.class_index]
        by_move = constant + at_split + cost[rows.site, animal] - best[animal]
        per_spare_move = float(multipliers[self._spare_row]) if problem.exchange else 0.0
        by_move = np.where(np.isfinite(by_move), by_move, self._floor)  # an overflow proves nothing
        per_slack = np.maximum(weights * t * (share - t), 0).sum(axis=0)
        return _Certificate(
            constant + float(price.sum()), by_choice, by_move, per_spare_move, per_slack
        )


def _shares(counts: Ints) -> Floats:
    """By group and sex class, the weight of one animal. A group has every sex class, or nobody."""
    return np.where(counts > 0, 1 / np.maximum(counts.shape[1] * counts, 1), 0.0)


def _least_sums(fixed: Floats, free: Floats, counts: Ints, sex_classes: int) -> Floats:
    """For each head count, the least cost of all the fixed animals and enough of the free ones.

    Their rows are the parts of a cost that go with an animal's share, its square, and neither.
    """
    distinct, inverse = np.unique(counts, return_inverse=True)
    sums, of_fixed = np.full(len(distinct), np.inf), fixed.sum(axis=1)
    for at, count in enumerate(distinct.tolist()):
        share, wanted = 1 / (sex_classes * count) if count else 0.0, count - fixed.shape[1]
        if 0 <= wanted <= free.shape[1]:
            powers = np.array([share, share**2, 1])
            cheapest = np.partition(powers @ free, wanted - 1)[:wanted].sum() if wanted else 0
            sums[at] = powers @ of_fixed + cheapest
    return np.asarray(sums[inverse])


def _listed(blocks: Iterator[Ints], in_time: Callable[[], bool]) -> Ints | None:
    listed, count = [], 0
    for block in blocks:
        listed.append(block)
        if (count := count + block.size) > _MOST_ENTRIES or (len(listed) > 1 and not in_time()):
            return None
    return np.asfortranarray(np.concatenate(listed))
