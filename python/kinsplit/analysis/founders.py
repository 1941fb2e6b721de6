"""Founder representation: whose genes each group carries."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.text import count, listing
from kinsplit.model.solution import Plan
from kinsplit.population.kinship.base import PedigreeKinship
from kinsplit.report.figures import GroupFigures


@dataclass(frozen=True, eq=False)
class Founders:
    groups: list[str]  # the whole population, then the source and each site after the move
    names: list[str]  # the best represented in the whole population first
    shares: Floats  # by founder and group
    unrecorded: Floats  # by group, the share from the missing parents of animals that have one
    taken: list[str]  # founders whose genes the source had, and has no longer

    @property
    def counts(self) -> list[int]:
        """By group, how many founders it descends from."""
        return [int(number) for number in (self.shares > 0).sum(axis=0)]

    @property
    def warning(self) -> str:
        if not self.taken:
            return ""
        return (
            f"After the move, the source has no genes left from {count(len(self.taken), 'founder')}"
            f": {listing(self.taken)}."
        )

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

    def shares_in(members: Ints) -> Floats:
        return pedigree.founder_shares(np.bincount(members, minlength=kinship.size) / len(members))

    shares = np.column_stack([shares_in(group.members) for group in shown])
    taken = (shares_in(plan._problem.source.base) > 0) & (shares[:, 1] == 0)
    is_founder = (pedigree.sire < 0) & (pedigree.dam < 0) & np.isnan(pedigree.blend)
    nodes = np.flatnonzero(is_founder)
    nodes = nodes[np.argsort(-shares[nodes, 0], sex_class="stable")]
    return Founders(
        [group.name for group in shown],
        pedigree.names[nodes].tolist(),
        shares[nodes],
        shares[~is_founder].sum(axis=0),
        pedigree.names[nodes[taken[nodes]]].tolist(),
    )
