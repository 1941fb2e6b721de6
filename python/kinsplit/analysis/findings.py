"""What a report says of a plan beyond its own figures. These are data: nothing here solves."""

from dataclasses import dataclass

import pandas as pd

from kinsplit._util.arrays import Floats
from kinsplit._util.text import count, listing

SUBSTITUTES_EACH = 3


@dataclass(frozen=True, eq=False)
class Baseline:
    name: str
    note: str
    mean_kinships: Floats | None = None  # by group of the problem; None if there is no such choice
    keeps_rules: bool = True


@dataclass(frozen=True, eq=False)
class Founders:
    """The groups are all together, then the source if any stay, and each site after the move."""

    names: list[str]  # the best represented in the whole population first
    shares: Floats  # by founder and group
    unrecorded: Floats  # by group, the share from the missing parents of animals that have one
    taken: list[str]  # founders whose genes the source had, and has no longer
    gained: list[list[str]]  # by group of an exchange: founders whose genes are new to it
    lost: list[list[str]]  # and those whose genes it has no longer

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


@dataclass(frozen=True, eq=False)
class Findings:
    baselines: list[Baseline]
    founders: Founders | None  # None where kinship did not come from a pedigree
    substitutes: pd.DataFrame  # for the first movers, site by site: as many as the report lists
