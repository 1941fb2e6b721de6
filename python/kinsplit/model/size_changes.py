"""The ways in which the groups' head counts could change, where the question leaves them open."""

from collections.abc import Iterator

import numpy as np

from kinsplit._util.arrays import Ints
from kinsplit.model.reduced_problem import ReducedProblem

_BLOCK = 4000  # choices that are tested at once


def size_changes(reduced: ReducedProblem) -> list[Ints]:
    """By group, the gains that it could make, taken alone: [choice, sex class], least first."""
    problem, by_group = reduced.problem, []
    of_sex_class = reduced.sex_class == np.arange(problem.sex_classes)[:, None]
    movable = reduced.size * reduced.upper_bound.any(axis=0)
    for group, (low, high) in enumerate(reduced.final_sizes.tolist()):
        counts = reduced.groups[group].counts
        most_in = np.zeros_like(counts)
        if group < len(problem.sites):
            most_in = np.minimum(of_sex_class @ reduced.upper_bound[group], problem.sizes[group])
        most_out = np.minimum(of_sex_class @ (movable * (reduced.origin == group)), problem.d)
        totals = np.arange(
            max(low - counts.sum(), -problem.d), min(high - counts.sum(), problem.d) + 1
        )
        gains: Ints = totals[:, None]
        if problem.sex_classes > 1:
            males, both = np.meshgrid(np.arange(-most_out[0], most_in[0] + 1), totals)
            gains = np.column_stack([males.ravel(), (both - males).ravel()])
        after = counts + gains
        possible = ((-most_out <= gains) & (gains <= most_in)).all(axis=1)
        possible &= (after > 0).all(axis=1) | ~after.any(axis=1)
        # No move both joins and leaves one group.
        moves = np.abs(gains).sum(axis=1)
        gains, moves = (
            gains[possible & (moves <= problem.d)],
            moves[possible & (moves <= problem.d)],
        )
        by_group.append(gains[np.argsort(moves, kind="stable")])
    return by_group


def balanced_splits(reduced: ReducedProblem) -> Iterator[Ints]:
    """Each way for the sites to gain that the groups' losses can meet: [site, sex class]."""
    changes = size_changes(reduced)
    for block in balanced_choices(changes, reduced.problem.d):
        yield from np.stack([gains[block[:, at]] for at, gains in enumerate(changes[:-1])], axis=1)


def balanced_choices(changes: list[Ints], most_moves: int) -> Iterator[Ints]:
    """In blocks of [split, group]: a choice for each group, such that the gains cancel."""
    if not all(map(len, changes)):
        return
    # With the total as a further column, what the later groups can make up is a box.
    wide = [np.column_stack([gains, gains.sum(axis=1)]) for gains in changes]
    zero = np.zeros_like(wide[0][0])
    least = np.cumsum([zero, *(gains.min(axis=0) for gains in wide[::-1])], axis=0)[::-1]
    most = np.cumsum([zero, *(gains.max(axis=0) for gains in wide[::-1])], axis=0)[::-1]

    waiting: list[tuple[Ints, Ints, Ints]] = [
        (np.empty((1, 0), np.intp), zero[None], np.zeros(1, np.intp))
    ]
    while waiting:
        chosen, totals, arrivals = waiting.pop()
        if (group := chosen.shape[1]) == len(changes):
            yield chosen
            continue
        totals = totals[:, None] + wide[group]
        arrivals = arrivals[:, None] + np.maximum(changes[group], 0).sum(axis=1)
        possible = ((least[group + 1] <= -totals) & (-totals <= most[group + 1])).all(axis=2)
        possible &= arrivals + np.maximum(-totals[:, :, :-1], 0).sum(axis=2) <= most_moves
        earlier, choice = np.nonzero(possible)
        longer = np.column_stack([chosen[earlier], choice])
        totals, arrivals = totals[possible], arrivals[possible]
        step = _BLOCK // len(changes[min(group + 1, len(changes) - 1)]) + 1
        for at in reversed(range(0, len(longer), step)):
            waiting.append(
                (longer[at : at + step], totals[at : at + step], arrivals[at : at + step])
            )
