"""From duals to a bound. The bound holds whatever the duals and thresholds are, so its validity
rests on this file, the choices and the underestimators, and not on how they were found."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.quadratic_form import Split
from kinsplit.solvers.bounds.choices import Choices, Expansion
from kinsplit.solvers.bounds.underestimator import Underestimator

_ROUNDING = 1e-12  # of the size of the terms that are added up

Cheapest = tuple[float, list[Ints]]  # a least sum of costs, and the split that has it


def plain_duals(choices: Choices, underestimator: Underestimator) -> list[Floats]:
    multipliers = np.zeros(len(choices.rows.low))
    return [*[underestimator.plain_dual()] * (choices.sites + 1), multipliers]


class Certificate:
    """The objective of a plan that keeps the rules is at least a constant plus its animals' costs.

    `duals` tune each group's underestimator, and the last holds a multiplier for each linear row.
    """

    def __init__(
        self, choices: Choices, underestimator: Underestimator, duals: list[Floats]
    ) -> None:
        self._choices = choices
        self._minorants = [underestimator.minorant(dual) for dual in duals[:-1]]
        self._row_terms, self._row_costs = np.empty(0), np.zeros((choices.sites, 1))
        if duals[-1].any():
            rows = choices.rows
            end = np.where(duals[-1] > 0, rows.high, rows.low)
            multiplier, end = np.where(np.isfinite(end), [duals[-1], end], 0)
            self._row_terms = -multiplier * end
            self._row_costs = (rows.amounts.T @ (rows.sites * multiplier[:, None])).T

    def costs(self, expansions: list[Expansion]) -> Floats:
        """By site and animal."""
        *sites, source = (self._group(*pair)[0] for pair in enumerate(expansions))
        return np.array(sites) + source + self._row_costs

    def bounds(
        self, split: Split, thresholds: Floats | None, wanted: Mask, in_time: Callable[[], bool]
    ) -> Iterator[tuple[float, Split]]:
        """For each `wanted` number of the first sex class among those who move, while time lasts: a
        bound on all such plans, and the split at which it is reached.

        The duals were tuned at `split`. There `thresholds`, by site and sex class, estimate the
        highest cost that a site has to accept.
        """
        choices = self._choices
        prices = self._prices(split, thresholds)
        if choices.sites == 1:
            cheapest = self._one_site(prices, wanted, in_time)
        else:
            cheapest = self._several_sites(split, prices, wanted, in_time)
        size = choices.problem.scale + np.abs(self._row_terms).sum() + np.abs(prices).sum()
        constant = float(self._row_terms.sum() - prices.sum() - _ROUNDING * size)
        return ((value + constant, np.array(taken)) for value, taken in cheapest)

    def bounds_by_move(
        self,
        split: Split,
        thresholds: Floats | None,
        proved: Mapping[int, float],
        in_time: Callable[[], bool],
    ) -> Floats:
        """By site and animal: a bound on the plans that make that move, among those whose number of
        the first sex class is in `proved`. That holds what `bounds` gave for these arguments."""
        choices = self._choices
        prices, lowest = self._prices(split, thresholds), min(proved.values())
        leaving, _ = self._group(choices.sites, choices.expansion(choices.sites, split.sum(axis=0)))
        by_move = np.full(choices.allowed.shape, math.inf)
        for site, splits in enumerate(choices.site_splits):
            for moving in splits:
                bound = lowest
                if choices.sites == 1:
                    if (bound := proved.get(int(moving[0]), math.inf)) == math.inf:
                        continue
                    leaving, _ = self._group(1, choices.expansion(1, moving))
                if choices.problem.sex_classes > 1 and not in_time():
                    return np.full(by_move.shape, lowest)
                rise = self._reduced_costs(site, moving, leaving + prices)
                np.minimum(by_move[site], bound + rise, out=by_move[site])
        return by_move

    def _one_site(
        self, prices: Floats, wanted: Mask, in_time: Callable[[], bool]
    ) -> Iterator[Cheapest]:
        choices = self._choices
        for moving in choices.site_splits[0]:
            if wanted[moving[0]] and in_time():
                leaving, constant = self._group(1, choices.expansion(1, moving))
                yield constant + self._least(0, moving, leaving + prices), [moving]

    def _several_sites(
        self, split: Split, prices: Floats, wanted: Mask, in_time: Callable[[], bool]
    ) -> Iterator[Cheapest]:
        """The sites pay what leaving costs the source at `split`, and the source pays the
        difference at any other. Each group can then take its cheapest animals by itself."""
        choices, source = self._choices, self._choices.sites
        leaving, _ = self._group(source, choices.expansion(source, split.sum(axis=0)))
        so_far: dict[int, Cheapest] = {0: (0.0, [])}  # by the number of the first sex class moved
        for site in range(source):
            before, so_far = so_far, {}
            for moving in choices.site_splits[site]:
                if not in_time():
                    return
                value = self._least(site, moving, leaving + prices)
                for count, (earlier, taken) in before.items():
                    reached = count + int(moving[0])
                    if reached not in so_far or earlier + value < so_far[reached][0]:
                        so_far[reached] = earlier + value, [*taken, moving]
        for count, (value, taken) in so_far.items():
            if wanted[count] and in_time():
                yield value + self._least(source, np.sum(taken, axis=0), -leaving), taken

    def _least(self, group: int, moving: Ints, extra: Floats) -> float:
        """A group's constant, and the least sum of costs over `moving` animals of each sex
        class."""
        cost, value = self._full_costs(group, moving, extra)
        for count, of_sex_class in zip(moving, self._choices.of_sex_class, strict=True):
            if count:
                value += float(_cheapest(cost[of_sex_class], count).sum())
        return value

    def _reduced_costs(self, site: int, moving: Ints, extra: Floats) -> Floats:
        """How far `_least` rises if an animal has to be taken, in place of the dearest."""
        cost, _ = self._full_costs(site, moving, extra)
        rise: Floats = np.full(len(cost), math.inf)
        for count, of_sex_class in zip(moving, self._choices.of_sex_class, strict=True):
            if count and (dearest := _cheapest(cost[of_sex_class], count).max()) < math.inf:
                rise[of_sex_class] = np.maximum(cost[of_sex_class] - dearest, 0)
        return rise * (1 - _ROUNDING)

    def _full_costs(self, group: int, moving: Ints, extra: Floats) -> tuple[Floats, float]:
        """With the rules' prices, and infinite for an animal that the group cannot take."""
        choices = self._choices
        cost, constant = self._group(group, choices.expansion(group, moving))
        cost += extra
        allowed = choices.movable
        if group < choices.sites:
            cost += self._row_costs[group]
            allowed = choices.allowed[group]
        cost[~allowed] = math.inf
        return cost, constant

    def _group(self, group: int, expansion: Expansion) -> tuple[Floats, float]:
        """An underestimator of a group's part of the objective: the cost of each move, and a
        constant."""
        choices = self._choices
        cost, constant = self._minorants[group](expansion.share, expansion.total)
        if group == choices.sites and choices.counts_stayers:
            cost, constant = -cost, constant + float(cost @ choices.in_source)
        weight = choices.problem.groups[group].weight
        constant += expansion.constant - _ROUNDING * (abs(constant) + abs(expansion.constant))
        return weight * (cost + expansion.linear), weight * constant

    def _prices(self, split: Split, thresholds: Floats | None) -> Floats:
        """Multipliers of "this animal moves at most once", negative only if it has to move.

        As at an auction, the price is the second bid. A lone bidder is paid just enough to bid.
        """
        choices = self._choices
        if thresholds is None or (choices.sites == 1 and not choices.forced.any()):
            return np.zeros(len(choices.forced))
        costs = self.costs(choices.expansions(split))
        bids = np.where(choices.allowed, thresholds[:, choices.sex_class] - costs, -np.inf)
        *_, second, first = np.sort(np.vstack([bids, np.full(costs.shape[1], -np.inf)]), axis=0)
        forced_price = np.where(np.isfinite(second), second, np.minimum(first, 0))
        return np.where(choices.forced, forced_price, np.maximum(second, 0))


def _cheapest(costs: Floats, count: int) -> Floats:
    return np.partition(costs, count - 1)[:count] if count <= len(costs) else np.array([math.inf])
