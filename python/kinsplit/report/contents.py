"""What the page and the workbook hold beyond the terminal's figures."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from kinsplit.analysis.baselines import Baseline, baselines
from kinsplit.analysis.founders import Founders, founders
from kinsplit.analysis.substitutes import substitutes
from kinsplit.model.solution import Plan
from kinsplit.report import wording
from kinsplit.report.figures import GroupFigures, has_gene_diversity, plan_groups
from kinsplit.report.grids import KINSHIP, PERCENT, Grid, column, grid

SUBSTITUTES_EACH = 3


@dataclass(frozen=True)
class Contents:
    plan: Plan
    most_listed: int  # movers whose substitutes are worked out, at a row of K each

    @cached_property
    def groups(self) -> list[GroupFigures]:
        return plan_groups(self.plan)

    @cached_property
    def founders(self) -> Founders | None:
        return founders(self.plan, self.groups)

    @property
    def baselines(self) -> list[Baseline]:
        return baselines(self.plan)

    @property
    def gain_note(self) -> str:
        plan = self.plan
        return (
            f"The gain is in {wording.difference_unit(plan)}, {wording.summed_over(plan)}. "
            "Above 0, this plan is the better."
        )

    @cached_property
    def gain_grid(self) -> Grid:
        plan = self.plan
        rivals = [rival for rival in self.baselines if rival.mean_kinships is not None]
        found = [rival.mean_kinships for rival in rivals if rival.mean_kinships is not None]
        gains = [plan._problem.objective(kinships) - plan.objective for kinships in found]
        source = np.array([plan.mk_source, *(kinships[-1] for kinships in found)])
        sites = np.array([plan.mk_transfer, *(kinships[:-1].mean() for kinships in found)])
        measure, notation = "mean kinship", KINSHIP
        if has_gene_diversity(plan):
            measure, notation, source, sites = "gene diversity", PERCENT, 1 - source, 1 - sites
        where = "Transfer" if len(plan.sites) == 1 else "Sites' average"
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
        population, rows = plan._problem.population, plan.indices
        rows = rows[np.argsort(plan._destination[rows], kind="stable")][: self.most_listed]
        table = substitutes(plan, SUBSTITUTES_EACH, rows)
        for name in ("cost", "site_cost", "source_cost"):
            table[name] = wording.in_units(plan, table[name])
        known = ["name", "sex", "age", "location", "known_ancestry"]
        facts = population.animals.filter(known).assign(mean_kinship=population.mean_kinship)
        return table.join(facts.reindex(table["substitute"]).set_axis(table.index))

    @property
    def substitute_note(self) -> str:
        plan = self.plan
        note = (
            "If one animal cannot travel, it stays at the source and a substitute goes in its "
            f"place. Each keeps every rule. Its cost is in {wording.difference_unit(plan)}, "
            f"{wording.summed_over(plan)}. If two or more drop out, plan again: substitutes are "
            "checked one at a time."
        )
        if (self.substitutes["cost"] < 0).any():
            note += " A cost below 0 is a swap that would improve on this plan."
        if len(plan.ids) > self.most_listed:
            note += f" Only the first {self.most_listed:,} are shown; plan.substitutes() has all."
        return note

    @property
    def cautions(self) -> list[str]:
        """What was doubtful in the data."""
        notices = self.plan._problem.population._origin.notices
        return [*wording.ancestry_caution(self.plan), *notices]
