"""Founder representation: whose genes each group carries."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinsplit.arrays import Floats
from kinsplit.kinship import PedigreeKinship
from kinsplit.plan import Plan
from kinsplit.report.figures import GroupFigures


@dataclass(frozen=True, eq=False)
class Founders:
    groups: list[str]  # the whole population, then each group after the move
    names: list[str]  # the best represented in the whole population first
    shares: Floats  # by founder and group
    unrecorded: Floats  # by group, the share from the missing parents of animals that have one

    @property
    def counts(self) -> list[int]:
        """By group, how many founders it descends from."""
        return [int(count) for count in (self.shares > 0).sum(axis=0)]

    def rows(self, most: int) -> list[tuple[str, Floats]]:
        """At most `most` founders by name, and the rest summed, so that each group adds up to 1."""
        named = len(self.names) if len(self.names) <= most + 1 else most
        rows = list(zip(self.names[:named], self.shares[:named], strict=True))
        if rest := len(self.names) - named:
            rows.append((f"{rest:,} other founders", self.shares[named:].sum(axis=0)))
        if self.unrecorded.any():
            rows.append(("Unrecorded parents", self.unrecorded))
        return rows


def founders(plan: Plan, groups: Sequence[GroupFigures]) -> Founders | None:
    """None where kinship did not come from a pedigree. `groups` are from `plan_groups`."""
    kinship = plan._problem.kinship
    if not isinstance(kinship, PedigreeKinship):
        return None
    pedigree = kinship.pedigree
    shown = [groups[0], *(group for group in groups if group.after)]
    shares = np.empty((len(pedigree), len(shown)))
    for position, group in enumerate(shown):
        weights = np.bincount(group.members, minlength=kinship.size) / len(group.members)
        shares[:, position] = pedigree.founder_shares(weights)
    is_founder = (pedigree.sire < 0) & (pedigree.dam < 0) & np.isnan(pedigree.blend)
    nodes = np.flatnonzero(is_founder)
    nodes = nodes[np.argsort(-shares[nodes, 0], kind="stable")]
    return Founders(
        [group.name for group in shown],
        pedigree.names[nodes].tolist(),
        shares[nodes],
        shares[~is_founder].sum(axis=0),
    )
