"""What the page and the workbook hold beyond the terminal's figures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kinsplit._util.text import listing
from kinsplit.analysis.findings import Baseline, Findings, Founders
from kinsplit.analysis.relatives import closest_relatives
from kinsplit.model.solution import Solution
from kinsplit.report import wording
from kinsplit.report.exchange import GroupMoves, group_moves
from kinsplit.report.figures import GroupFigures, has_gene_diversity, is_full_split, plan_groups
from kinsplit.report.grids import KINSHIP, PERCENT, Grid, column, grid


@dataclass(frozen=True)
class Contents:
    plan: Solution
    findings: Findings

    @cached_property
    def groups(self) -> list[GroupFigures]:
        return plan_groups(self.plan)

    @cached_property
    def by_group(self) -> list[GroupMoves]:
        """Empty, but in an exchange."""
        return group_moves(self.plan, self.groups)

    @property
    def founders(self) -> Founders | None:
        return self.findings.founders

    @property
    def founder_groups(self) -> list[str]:
        """What to call the groups of `founders`."""
        return [self.groups[0].name, *(group.name for group in self.groups if group.after)]

    @property
    def baselines(self) -> list[Baseline]:
        return self.findings.baselines

    @property
    def gain_note(self) -> str:
        plan = self.plan
        return (
            f"The gain is in {wording.difference_unit(plan)}, {wording.summed_over(plan)}. "
            "Above 0, this plan is the better."
        )

    @cached_property
    def closest_resident(self) -> str:
        """A sentence on the closest of the pairs that the heat map does not show."""
        if not self.plan.ids or not any(site.residents for site in self.plan.sites.values()):
            return ""
        relatives = closest_relatives(self.plan, residents_only=True)
        if not relatives.is_resident.any():
            return "None of them is related to a resident of its site."
        at, ids = np.nanargmax(relatives.kinship), self.plan.problem.population.ids
        return (
            f"The highest kinship with a resident is {wording.kinship_text(relatives.kinship[at])} "
            f"({ids[relatives.movers[at]]} with {ids[relatives.closest[at]]})."
        )

    @cached_property
    def gain_grid(self) -> Grid:
        plan = self.plan
        rivals = [rival for rival in self.baselines if rival.mean_kinships is not None]
        found = [rival.mean_kinships for rival in rivals if rival.mean_kinships is not None]
        gains = [plan.problem.objective(kinships) - plan.objective for kinships in found]
        source = np.array([plan.mk_source, *(kinships[-1] for kinships in found)])
        sites = np.array([plan.mk_transfer, *(kinships[:-1].mean() for kinships in found)])
        measure, notation = "mean kinship", KINSHIP
        if has_gene_diversity(plan):
            measure, notation, source, sites = "gene diversity", PERCENT, 1 - source, 1 - sites
        where = "Transfer" if len(plan.sites) == 1 else "Sites' average"
        if np.isnan(plan.mk_source):
            where = "Groups' average"
        names = [rival.name + " (breaks rules)" * (not rival.keeps_rules) for rival in rivals]
        return grid(
            column("Choice", ["This plan", *names]),
            column(f"Source {measure}", source, *notation),
            column(f"{where} {measure}", sites, *notation),
            column("This plan's gain", [None, *wording.in_units(plan, gains)], wording.signed),
        )

    @cached_property
    def substitutes(self) -> pd.DataFrame:
        """With each substitute's own facts, and the costs in `wording.difference_unit`."""
        plan = self.plan
        population, table = plan.problem.population, self.findings.substitutes.copy()
        for name in ("cost", "site_cost", "source_cost"):
            table[name] = wording.in_units(plan, table[name])
        known = ["name", "sex", "age", "location", "known_ancestry"]
        facts = population.animals.filter(known).assign(mean_kinship=population.mean_kinship)
        return table.join(facts.reindex(table["substitute"]).set_axis(table.index))

    @property
    def irreplaceable(self) -> list[str]:
        """Each reason that there is no substitute, once, with the animals that it covers."""
        if is_full_split(self.plan):
            return []
        table = self.substitutes
        by_reason = table[table["note"] != ""].groupby("note", sort=False)["id"]
        return [f"For {listing(ids, len(ids))}: {reason}" for reason, ids in by_reason]

    @property
    def substitute_note(self) -> str:
        plan = self.plan
        if is_full_split(plan):
            return "Every animal has a place, so there are no substitutes."
        if not plan.ids:
            return "No animal moves, so none needs a substitute."
        stays = "at the source and a substitute"
        if plan.problem.exchange is not None:
            stays = "where it is, and a substitute from the same group"
        note = (
            f"If one animal cannot travel, it stays {stays} goes in its "
            f"place. Each keeps every rule. What is lost by the swap is in "
            f"{wording.difference_unit(plan)}, {wording.summed_over(plan)}. If two or more drop "
            "out, plan again: substitutes are checked one at a time."
        )
        if (self.substitutes["cost"] < 0).any():
            note += " A swap that gains would lower the objective."
        if len(plan.ids) > (shown := self.substitutes["id"].nunique()):
            note += f" Only the first {shown:,} are shown; plan.substitutes() has all."
        return note

    @property
    def cautions(self) -> list[str]:
        """What was doubtful in the data."""
        notices = self.plan.problem.population.origin.notices
        return [*wording.ancestry_caution(self.plan), *notices]
