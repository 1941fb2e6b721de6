"""One bound for all splits, where they are too many to list.

Each of several bounds is a sum over groups of a value for that group's choice of gains. So is any
weighted mean of them. With a price on the gains, which must cancel, and on the arrivals that they
need, each group can make its cheapest choice by itself. A linear program suggests the weights and
prices, and the bound holds whatever they are.
"""

import numpy as np
from scipy import sparse

from kinsplit._util.arrays import Floats, Ints

_ROUNDING = 1e-12  # of the size of the terms that are added up
_SECONDS = 2.0  # for the linear program


def mixed_bound(changes: list[Ints], values: Floats, most_moves: int) -> tuple[float, Floats]:
    """The bound, and by group the mean gains at which it is weakest.

    `values` is [bound, choice], with the choices of `changes` laid end to end.
    """
    from scipy.optimize import linprog  # slow to load

    possible = (values < np.inf).all(axis=0)
    group = np.repeat(np.arange(len(changes)), [len(gains) for gains in changes])[possible]
    gains = np.concatenate(changes)[possible]
    spare = np.maximum(gains, 0).sum(axis=1) - most_moves / len(changes)
    unit = float(np.abs(values[0, possible]).mean()) / 100 or 1.0
    terms = np.column_stack([values[:, possible].T / unit, spare, gains])
    of_group = sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)))

    bounds, unknowns = len(values), terms.shape[1] + len(changes)
    answer = linprog(  # type: ignore[call-overload]  # the stubs lack sparse rows
        np.append(np.zeros(terms.shape[1]), -np.ones(len(changes))),
        A_ub=sparse.hstack([sparse.csr_array(-terms), of_group]),
        b_ub=np.zeros(len(group)),
        A_eq=[np.arange(unknowns) < bounds],
        b_eq=[1],
        bounds=[(0 if column <= bounds else None, None) for column in range(unknowns)],
        options={"time_limit": _SECONDS},
    )
    if not answer.success:
        return -np.inf, np.zeros((len(changes), gains.shape[1]))
    factors = answer.x[: terms.shape[1]]
    factors[: bounds + 1] = np.maximum(factors[: bounds + 1], 0)
    factors /= factors[:bounds].sum()
    least = np.full(len(changes), np.inf)
    np.minimum.at(least, group, terms @ factors - _ROUNDING * (np.abs(terms) @ np.abs(factors)))
    return unit * float(least.sum()), of_group.T @ (-answer.ineqlin.marginals[:, None] * gains)
