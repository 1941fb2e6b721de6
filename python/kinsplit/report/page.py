"""The report for a committee: one HTML page that needs no script and no network."""

from dataclasses import dataclass, field

from kinsplit.analysis.findings import SUBSTITUTES_EACH, Findings
from kinsplit.model.solution import Solution
from kinsplit.report import wording
from kinsplit.report.contents import Contents
from kinsplit.report.figures import group_names, has_named_sites
from kinsplit.report.grids import column, group_grid, mover_grid, origin_grid, rule_grid
from kinsplit.report.heatmap import SHADES, heat_map
from kinsplit.report.markup import render
from kinsplit.report.repeat import rules_file, run_facts

MOST_LISTED = 500  # animals; the workbook and the CSV file list them all
_MOST_FOUNDERS = 24


@dataclass
class _SubstituteRow:
    """One row of the table of substitutes."""

    id: str
    site: str
    choices: list[tuple[str, str, str]] = field(default_factory=list)  # id, facts and loss


def plan_page(plan: Solution, findings: Findings) -> str:
    contents = Contents(plan, findings)
    problem, founders = plan.problem, contents.founders
    founder_rows = founders.rows(_MOST_FOUNDERS) if founders else []
    return render(
        "page.html",
        plan=plan,
        contents=contents,
        population=problem.population,
        named_sites=has_named_sites(problem),
        site_names=group_names(problem),
        movers=mover_grid(plan, MOST_LISTED),
        origins=origin_grid(plan),
        groups=group_grid(contents.groups),
        rules=rule_grid(plan),
        heat=heat_map(plan),
        shades=SHADES,
        founder_rows=founder_rows,
        # The bars are scaled to the named founders, since the others together may dwarf them.
        founder_scale=max((shares.max() for _, shares in founder_rows[:_MOST_FOUNDERS]), default=1),
        substitute_rows=_substitute_rows(contents),
        ranks=range(SUBSTITUTES_EACH),
        facts=run_facts(plan),
        rules_file=rules_file(plan),
    )


def _substitute_rows(contents: Contents) -> list[_SubstituteRow]:
    table = contents.substitutes.dropna(subset="substitute")
    facts = zip(
        column("", table["sex"].replace("U", None)).cells,
        column("", table["age"], "{:.1f}\u00a0y".format).cells,
        column("", table.get("location", [None] * len(table))).cells,
        strict=True,
    )
    rows: dict[str, _SubstituteRow] = {}
    for swap, known in zip(table.to_dict("records"), facts, strict=True):
        row = rows.setdefault(swap["id"], _SubstituteRow(swap["id"], swap["site"]))
        loss = wording.loss_text(contents.plan, swap["cost"])
        row.choices.append((swap["substitute"], ", ".join(filter(None, known)), loss))
    return list(rows.values())
