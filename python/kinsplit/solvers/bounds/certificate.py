"""From duals to a bound. The bound holds whatever the duals and thresholds are, so its validity
rests on this file, the choices and the underestimators, and not on how they were found."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.quadratic_form import Split
from kinsplit.solvers.bounds.choices import Choices, Expansion
from kinsplit.solvers.bounds.underestimator import Underestimator

_ROUNDING = 1e-12  # of the size of the terms that are added up

Cheapest = tuple[float, list[Ints]]  # a least sum of costs, and the split that has it


def plain_duals(choices: Choices, underestimator: Underestimator) -> list[Floats]:
    multipliers = np.zeros(len(choices.reduced.rows.low))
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
            rows = choices.reduced.rows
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
        prices = np.zeros(len(choices.forced))
        if thresholds is not None and (choices.sites > 1 or choices.forced.any()):
            prices = self._prices(self.costs(choices.expansions(split)), thresholds)
        if choices.sites == 1:
            cheapest = self._one_site(prices, wanted, in_time)
        else:
            cheapest = self._several_sites(split, prices, wanted, in_time)
        size = choices.problem.scale + np.abs(self._row_terms).sum() + np.abs(prices).sum()
        constant = float(self._row_terms.sum() - prices.sum() - _ROUNDING * size)
        return ((value + constant, np.array(taken)) for value, taken in cheapest)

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
        choices = self._choices
        cost, value = self._group(group, choices.expansion(group, moving))
        cost += extra
        allowed = choices.movable
        if group < choices.sites:
            cost += self._row_costs[group]
            allowed = choices.allowed[group]
        for count, of_sex_class in zip(moving, choices.of_sex_class, strict=True):
            if count > len(candidates := cost[allowed & of_sex_class]):
                return math.inf
            if count:
                value += float(np.partition(candidates, count - 1)[:count].sum())
        return value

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

    def _prices(self, costs: Floats, thresholds: Floats) -> Floats:
        """Multipliers of "this animal moves at most once", negative only if it has to move.

        As at an auction, the price is the second bid. A lone bidder is paid just enough to bid.
        """
        choices = self._choices
        bids = np.where(choices.allowed, thresholds[:, choices.problem.sex_class] - costs, -np.inf)
        *_, second, first = np.sort(np.vstack([bids, np.full(costs.shape[1], -np.inf)]), axis=0)
        forced_price = np.where(np.isfinite(second), second, np.minimum(first, 0))
        return np.where(choices.forced, forced_price, np.maximum(second, 0))
