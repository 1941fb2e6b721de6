"""Founder representation: whose genes each group carries."""

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit.analysis.findings import Founders
from kinsplit.model.solution import Solution


def founders(plan: Solution) -> Founders | None:
    """None where kinship did not come from a pedigree."""
    kinship = plan.problem.kinship
    if kinship.factors is None:
        return None
    pedigree = kinship.factors.pedigree
    *sites, source = plan.problem.members(plan.destination)

    def shares_in(members: Ints) -> Floats:
        return pedigree.founder_shares(
            np.bincount(members, minlength=kinship.size) / max(len(members), 1)
        )

    shares = np.column_stack(
        [shares_in(group) for group in (np.arange(kinship.size), source, *sites)]
    )
    taken = (shares_in(plan.problem.source.base) > 0) & (shares[:, 1] == 0) & (len(source) > 0)
    is_founder = (pedigree.sire < 0) & (pedigree.dam < 0) & np.isnan(pedigree.blend)
    nodes = np.flatnonzero(is_founder)
    nodes = nodes[np.argsort(-shares[nodes, 0], kind="stable")]
    return Founders(
        pedigree.names[nodes].tolist(),
        shares[nodes],
        shares[~is_founder].sum(axis=0),
        pedigree.names[nodes[taken[nodes]]].tolist(),
    )
