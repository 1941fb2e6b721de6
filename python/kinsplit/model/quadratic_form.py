"""The reduction to  minimise n'Qn + q'n + c  over whole counts n, under linear rows.

Sex weighting is quadratic only once the number of males at each site is fixed, so there is a model
for each such split.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.reduced_problem import Classes

# How many animals of each kind each site takes: [site, kind].
Split = Ints


@dataclass(frozen=True, eq=False)
class GroupForm:
    """A group's mean kinship, for the counts n that join or leave it:

    constant + linear'n + (share n)'B(share n) + (share^2 (own - between))'n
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

    The rows include each site's size and, for several sites, each class's.
    """

    site: Ints
    klass: Ints
    upper: Ints
    A: sparse.csr_array
    low: Floats
    high: Floats

    def seats(self, counts: Ints) -> Ints:
        return np.repeat(self.klass, counts)

    def counts(self, seats: Ints, sizes: tuple[int, ...]) -> Ints:
        span = int(self.klass.max()) + 1
        keys = np.repeat(np.arange(len(sizes)), sizes) * span + seats
        taken = np.searchsorted(self.site * span + self.klass, keys)
        return np.bincount(taken, minlength=len(self.site))


def site_splits(classes: Classes, site: int) -> list[Ints]:
    """The numbers of each kind that a site could take, judging by each of its rows alone."""
    size = classes.problem.sizes[site]
    if classes.problem.kinds == 1:
        return [np.array([size])]
    males = np.arange(size + 1)
    counts = np.array([males, size - males])
    each = [
        np.repeat(np.arange(len(classes)), classes.room[site] * (classes.kind == k)) for k in (0, 1)
    ]
    possible = (counts <= [[len(part)] for part in each]).all(axis=0)
    possible &= (counts + classes.groups[site].counts[:, None] > 0).all(axis=0)
    counts = counts[:, possible]
    rows = classes.rows
    for row in np.flatnonzero(rows.sites[:, site] & (rows.sites.sum(axis=1) == 1)):
        amounts = rows.amounts[[row]].toarray()[0]
        least, most = np.zeros((2, counts.shape[1]))
        for part, count in zip(each, counts, strict=True):
            ascending = np.sort(amounts[part])
            least += np.cumsum(np.append(0, ascending))[count]
            most += np.cumsum(np.append(0, ascending[::-1]))[count]
        counts = counts[:, (least <= rows.high[row]) & (most >= rows.low[row])]
    return list(counts.T)


def splits(classes: Classes) -> Iterator[Split]:
    """Every split that is not plainly ruled out. Equal weighting has just one."""
    for choice in product(*(site_splits(classes, site) for site in range(len(classes.room)))):
        split = np.array(choice)
        if (split.sum(axis=0) < classes.groups[-1].counts).all():
            yield split


def group_form(classes: Classes, group: int, moving: Ints) -> GroupForm:
    """The form of a site (or the source, -1) that `moving` animals of each kind join or leave."""
    terms = classes.groups[group]
    after = terms.counts + terms.sign * moving
    weights = (after > 0) / (np.count_nonzero(after) * np.maximum(after, 1))
    share = weights[classes.kind]
    linear = 2 * terms.sign * share * (weights @ terms.towards)
    return GroupForm(share, linear, float(weights @ terms.sums @ weights))


def variables(classes: Classes, split: Split | None = None) -> Variables:
    """The variables and rows; with a split, also the rows that hold each site to it."""
    site, klass = np.nonzero(classes.room)
    sizes, rows = classes.problem.sizes, classes.rows
    at_site = site == np.arange(len(sizes))[:, None]
    blocks = [sparse.csr_array(at_site), rows.amounts[:, klass].multiply(rows.sites[:, site])]
    low, high = [np.array(sizes), rows.low], [np.array(sizes), rows.high]
    if split is not None and classes.problem.kinds > 1:
        blocks.append(sparse.csr_array(at_site & (classes.kind[klass] == 0)))
        low.append(split[:, 0])
        high.append(split[:, 0])
    if len(shared := np.flatnonzero(classes.room.sum(axis=0) > classes.size)):
        entries = (np.ones(len(klass)), (klass, np.arange(len(klass))))
        blocks.append(sparse.csr_array(entries, (len(classes), len(klass)))[shared])
        low.append(np.full(len(shared), -math.inf))
        high.append(classes.size[shared])
    A = sparse.csr_array(sparse.vstack(blocks, dtype=np.float64))
    A.eliminate_zeros()
    ends = (np.concatenate(parts, dtype=np.float64) for parts in (low, high))
    return Variables(site, klass, classes.room[site, klass], A, *ends)


def objective(classes: Classes, B: Floats, counts: Variables, split: Split) -> Quadratic:
    """The objective. `B` is `classes.kinship()`."""
    weights = [terms.weight for terms in classes.groups]
    return _weighted_sum(classes, B, counts, split, weights)


def source_kinship(classes: Classes, B: Floats, counts: Variables, split: Split) -> Quadratic:
    """The source's mean kinship, which may be at most `classes.source_cap`."""
    return _weighted_sum(classes, B, counts, split, [0.0] * len(split) + [1.0])


def clashes(classes: Classes, B: Floats, counts: Variables) -> Mask:
    """The pairs of variables that a pair cap keeps from both being above 0.

    A mark on the diagonal keeps a variable from being above 1.
    """
    too_close = B[np.ix_(counts.klass, counts.klass)] > classes.pair_cap[counts.site]
    marked: Mask = too_close & (counts.site[:, None] == counts.site)
    np.fill_diagonal(marked, marked.diagonal() & (counts.upper > 1))
    return marked


def _weighted_sum(
    classes: Classes, B: Floats, counts: Variables, split: Split, weights: list[float]
) -> Quadratic:
    shares = np.zeros((len(weights), len(counts.site)))
    q, c = np.zeros(len(counts.site)), 0.0
    excess = (classes.own - classes.between)[counts.klass]
    for group, moving in enumerate([*split, split.sum(axis=0)]):
        form = group_form(classes, group, moving)
        involved = (counts.site == group) | (group == len(split))
        shares[group] = involved * form.share[counts.klass]
        q += weights[group] * (involved * form.linear[counts.klass] + shares[group] ** 2 * excess)
        c += weights[group] * form.constant
    Q = B[np.ix_(counts.klass, counts.klass)] * ((shares.T * weights) @ shares)
    return Quadratic((Q + Q.T) / 2, q, c)
