"""The local improvement algorithm of Allen et al. (2010), section 4, with nothing done for speed.

It is a way in for a reader, and a check on the C++ searches.
"""

import numpy as np


def objective(K, group):
    """Equation (2): the mean kinship of those who stay, plus that of those who move."""
    rest = [animal for animal in range(len(K)) if animal not in group]
    return K[np.ix_(rest, rest)].mean() + K[np.ix_(group, group)].mean()


def neighbours(group, animals):
    """The groups that differ in one animal: slot by slot, with the newcomers in order."""
    for slot in range(len(group)):
        for newcomer in range(animals):
            if newcomer not in group:
                yield [*group[:slot], newcomer, *group[slot + 1 :]]


def descent(K, start, least_gain=1e-12):
    """Each group on the way from `start` to a local optimum, taking the first better neighbour."""
    group = list(start)
    while group is not None:
        yield group
        target = objective(K, group) - least_gain
        group = next((g for g in neighbours(group, len(K)) if objective(K, g) < target), None)


def lia(K, d, restarts, seed=0):
    """The local optimum of each restart, the best first."""
    random = np.random.default_rng(seed)
    starts = (random.choice(len(K), d, replace=False).tolist() for _ in range(restarts))
    optima = [list(descent(K, start))[-1] for start in starts]
    return sorted(optima, key=lambda group: objective(K, group))
