"""Founder representation: whose genes each group carries."""

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit.analysis.findings import Founders
from kinsplit.model.constraints import NO_GROUP
from kinsplit.model.solution import Solution


def founders(plan: Solution) -> Founders | None:
    """None where kinship did not come from a pedigree."""
    kinship = plan.problem.kinship
    if kinship.factors is None:
        return None
    pedigree = kinship.factors.pedigree
    problem = plan.problem
    *sites, source = problem.members(plan.destination)

    def shares_in(members: Ints) -> Floats:
        return pedigree.founder_shares(
            np.bincount(members, minlength=kinship.size) / max(len(members), 1)
        )

    everyone = np.flatnonzero(problem.origin != NO_GROUP)
    shares = np.column_stack(
        [shares_in(group) for group in (everyone, *[source] * bool(len(source)), *sites)]
    )
    is_founder = (pedigree.sire < 0) & (pedigree.dam < 0) & np.isnan(pedigree.blend)
    nodes = np.flatnonzero(is_founder)
    if problem.exchange is not None:  # others' founders may have no part in it
        nodes = nodes[shares[nodes, 0] > 0]
    nodes = nodes[np.argsort(-shares[nodes, 0], kind="stable")]
    names, after = pedigree.names[nodes], (shares[nodes, 1:] > 0).T
    taken, gained, lost = [], [], []
    if len(source):
        taken = names[(shares_in(problem.source.base)[nodes] > 0) & ~after[0]].tolist()
    for group, has in zip(problem.groups[:-1] if problem.exchange else (), after, strict=False):
        had = shares_in(group.base)[nodes] > 0
        gained.append(names[has & ~had].tolist())
        lost.append(names[had & ~has].tolist())
    unrecorded = shares[~is_founder].sum(axis=0)
    return Founders(names.tolist(), shares[nodes], unrecorded, taken, gained, lost)
