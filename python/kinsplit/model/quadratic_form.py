"""The reduction to  minimise n'Qn + q'n + c  over whole counts n, under linear rows.

The objective is quadratic only once each group's size is fixed and, under sex weighting, its number
of males. So there is a model for each such split.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.problem import weight_divisors
from kinsplit.model.reduced_problem import ReducedProblem
from kinsplit.model.size_changes import balanced_splits

# How many animals of each sex class each site gains: [site, sex class]. In an exchange, that is its
# arrivals less its departures.
Split = Ints


@dataclass(frozen=True, eq=False)
class GroupForm:
    """A group's mean kinship, for the counts n that join or leave it:

    constant + linear'n + (share n)'B(share n) + (share^2 (self_kinship - sib_kinship))'n
    """

    share: Floats  # the weight of one animal of each class in the group
    linear: Floats
    constant: float


@dataclass(frozen=True, eq=False)
class Quadratic:
    """n'Qn + q'n + c."""

    Q: Floats
    q: Floats
    c: float


@dataclass(frozen=True, eq=False)
class Variables:
    """A count for each site and class that may go there, site by site, and the linear rules.

    The rows include each site's size, the number of moves where the sizes leave that open and, for
    several sites, each class's size.
    """

    site: Ints
    class_index: Ints
    upper: Ints
    A: sparse.csr_array
    low: Floats
    high: Floats

    def among(self, columns: Ints) -> "Variables":
        """These variables alone, with all others at 0."""
        parts = (self.site[columns], self.class_index[columns], self.upper[columns])
        return Variables(*parts, self.A[:, columns], self.low, self.high)

    def destination(self, reduced: ReducedProblem, counts: Ints) -> Ints:
        return reduced.destination(self.selection(counts), np.repeat(self.site, counts))

    def selection(self, counts: Ints) -> Ints:
        return np.repeat(self.class_index, counts)

    def counts(self, selection: Ints, sizes: tuple[int, ...]) -> Ints:
        span = int(self.class_index.max()) + 1
        keys = np.repeat(np.arange(len(sizes)), sizes) * span + selection
        taken = np.searchsorted(self.site * span + self.class_index, keys)
        return np.bincount(taken, minlength=len(self.site))


def site_splits(reduced: ReducedProblem, site: int) -> list[Ints]:
    """The numbers of each sex class that a site could take, judging by each of its rows alone."""
    size = reduced.problem.sizes[site]
    if reduced.problem.sex_classes == 1:
        return [np.array([size])]
    males = np.arange(size + 1)
    counts = np.array([males, size - males])
    each = [
        np.repeat(np.arange(len(reduced)), reduced.upper_bound[site] * (reduced.sex_class == k))
        for k in (0, 1)
    ]
    possible = (counts <= [[len(part)] for part in each]).all(axis=0)
    possible &= (counts + reduced.groups[site].counts[:, None] > 0).all(axis=0)
    counts = counts[:, possible]
    rows = reduced.rows
    for row in np.flatnonzero(rows.sites[:, site] & (rows.sites.sum(axis=1) == 1)):
        amounts = rows.amounts[[row]].toarray()[0]
        least, most = np.zeros((2, counts.shape[1]))
        for part, count in zip(each, counts, strict=True):
            ascending = np.sort(amounts[part])
            least += np.cumsum(np.append(0, ascending))[count]
            most += np.cumsum(np.append(0, ascending[::-1]))[count]
        counts = counts[:, (least <= rows.high[row]) & (most >= rows.low[row])]
    return list(counts.T)


def splits(reduced: ReducedProblem) -> Iterator[Split]:
    """Every split that is not plainly ruled out. Fixed sizes and equal weighting leave just one."""
    if not reduced.problem.is_fixed_transfer:
        yield from balanced_splits(reduced)
        return
    for choice in product(
        *(site_splits(reduced, site) for site in range(len(reduced.upper_bound)))
    ):
        split = np.array(choice)
        if (split.sum(axis=0) < reduced.groups[-1].counts).all():
            yield split


def group_form(reduced: ReducedProblem, group: int, moving: Ints) -> GroupForm:
    """The form of a site (or the source, -1) that `moving` of each sex class join or leave."""
    terms = reduced.groups[group]
    after = terms.counts + terms.sign * moving
    weights = 1 / weight_divisors(after)
    share = weights[reduced.sex_class]
    linear = 2 * terms.sign * share * (weights @ terms.kinship_sums)
    return GroupForm(share, linear, float(weights @ terms.sums @ weights))


def variables(reduced: ReducedProblem, split: Split | None = None) -> Variables:
    """The variables and rows; with a split, also the rows that hold each site to it."""
    (site, class_index), problem = reduced.moves, reduced.problem
    each, shape = np.arange(len(site)), (len(problem.groups), len(site))
    joined, left = (
        sparse.csr_array((np.ones(len(site)), (group, each)), shape)[:-1]
        for group in (site, reduced.origin[class_index])
    )
    gains = joined - left
    ends = (reduced.final_sizes - [[len(group.base)] for group in problem.groups])[:-1].T
    if split is not None:
        ends = np.array([split.sum(axis=1)] * 2)
    rules = reduced.move_rows
    blocks = [gains, rules[0]]
    low, high = [ends[0], rules[1]], [ends[1], rules[2]]
    if split is not None and problem.sex_classes > 1:
        blocks.append(sparse.csr_array(gains.multiply(reduced.sex_class[class_index] == 0)))
        low.append(split[:, 0])
        high.append(split[:, 0])
    if problem.exchange is not None or problem.d < ends[1].sum():
        blocks.append(sparse.csr_array(np.ones((1, len(site)))))
        low.append([-math.inf])
        high.append([problem.d])
    if len(shared := np.flatnonzero(reduced.upper_bound.sum(axis=0) > reduced.size)):
        entries = (np.ones(len(class_index)), (class_index, np.arange(len(class_index))))
        blocks.append(sparse.csr_array(entries, (len(reduced), len(class_index)))[shared])
        low.append(np.full(len(shared), -math.inf))
        high.append(reduced.size[shared])
    A = sparse.csr_array(sparse.vstack(blocks, dtype=np.float64))
    A.eliminate_zeros()
    limits = (np.concatenate(parts, dtype=np.float64) for parts in (low, high))
    return Variables(site, class_index, reduced.upper_bound[site, class_index], A, *limits)


def objective(reduced: ReducedProblem, B: Floats, counts: Variables, split: Split) -> Quadratic:
    """The objective. `B` is `reduced.kinship()`."""
    weights = [terms.weight for terms in reduced.groups]
    return _weighted_sum(reduced, B, counts, split, weights)


def source_kinship(
    reduced: ReducedProblem, B: Floats, counts: Variables, split: Split
) -> Quadratic:
    """The source's mean kinship, which may be at most `reduced.source_cap`."""
    return _weighted_sum(reduced, B, counts, split, [0.0] * len(split) + [1.0])


def caps_source(reduced: ReducedProblem, split: Split) -> bool:
    """Whether there is a cap on the source, and anyone left for it to cover."""
    return math.isfinite(reduced.source_cap) and int(split.sum()) < len(reduced.problem.source.base)


def conflicts(reduced: ReducedProblem, B: Floats, counts: Variables) -> Mask:
    """The pairs of variables that a pair cap keeps from both being above 0.

    A mark on the diagonal keeps a variable from being above 1.
    """
    too_close = B[np.ix_(counts.class_index, counts.class_index)] > reduced.pair_cap[counts.site]
    marked: Mask = too_close & (counts.site[:, None] == counts.site)
    np.fill_diagonal(marked, marked.diagonal() & (counts.upper > 1))
    return marked


def _weighted_sum(
    reduced: ReducedProblem, B: Floats, counts: Variables, split: Split, weights: list[float]
) -> Quadratic:
    shares = np.zeros((len(weights), len(counts.site)))
    q, c = np.zeros(len(counts.site)), 0.0
    excess = (reduced.self_kinship - reduced.sib_kinship)[counts.class_index]
    origin = reduced.origin[counts.class_index]
    for group, moving in enumerate([*split, split.sum(axis=0)]):
        form = group_form(reduced, group, moving)
        # 1 for the moves that the form is in terms of, and -1 for those that go the other way.
        involved = reduced.groups[group].sign * ((counts.site == group) * 1.0 - (origin == group))
        shares[group] = involved * form.share[counts.class_index]
        q += weights[group] * (
            involved * form.linear[counts.class_index] + shares[group] ** 2 * excess
        )
        c += weights[group] * form.constant
    Q = B[np.ix_(counts.class_index, counts.class_index)] * ((shares.T * weights) @ shares)
    return Quadratic((Q + Q.T) / 2, q, c)
