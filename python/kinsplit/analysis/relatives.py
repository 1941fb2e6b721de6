"""Each mover's closest relative among those whom it will live with."""

from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Ints, Mask
from kinsplit.model.solution import Solution

_MOST_ENTRIES = 4_000_000  # of K at once
NOBODY = -1


@dataclass(frozen=True, eq=False)
class Relatives:
    """An entry for each mover, site by site."""

    movers: Ints
    closest: Ints  # NOBODY where it is alone, or related to none
    kinship: Floats  # NaN where it is alone
    is_resident: Mask


def movers_by_site(plan: Solution) -> Ints:
    return plan.indices[np.argsort(plan.destination[plan.indices], kind="stable")]


def closest_relatives(
    plan: Solution, most: int | None = None, *, residents_only: bool = False
) -> Relatives:
    """For the first `most` who move. Of two that are as close, a resident is named."""
    problem, destination = plan.problem, plan.destination
    movers = movers_by_site(plan)[:most]
    closest, kinship = np.full(len(movers), NOBODY), np.full(len(movers), np.nan)
    for site in range(len(problem.sites)):
        others = problem.remaining(site, destination)
        if not residents_only:
            others = np.concatenate([others, np.flatnonzero(destination == site)])
        places = np.flatnonzero(destination[movers] == site) if len(others) else movers[:0]
        step = max(_MOST_ENTRIES // max(len(others), 1), 1)
        for start in range(0, len(places), step):
            some = places[start : start + step]
            block = problem.kinship.block(movers[some], others)
            block[movers[some, None] == others] = -np.inf
            kinship[some] = highest = block.max(axis=1)
            closest[some] = others[(block >= highest[:, None] - problem.kinship_rounding).argmax(1)]
    kinship[np.isinf(kinship)] = np.nan
    closest[~(kinship > 0)] = NOBODY
    return Relatives(
        movers, closest, kinship, (closest != NOBODY) & ~np.isin(closest, plan.indices)
    )
