"""The plan as an Excel workbook. Figures are numbers, and everything else is text."""

import io
import math
from collections.abc import Iterable
from typing import Any

import xlsxwriter

from kinsplit.analysis.findings import Findings
from kinsplit.errors import InputError
from kinsplit.io.input_file import PathLike
from kinsplit.model.solution import Solution
from kinsplit.report import wording
from kinsplit.report.contents import Contents
from kinsplit.report.exchange import change_grid, founder_change_grid, group_move_grid, route_grid
from kinsplit.report.figures import has_gene_diversity, is_full_split, members_by_site, movers
from kinsplit.report.files import whole_file
from kinsplit.report.grids import (
    PERCENT,
    Grid,
    animal_columns,
    column,
    grid,
    group_grid,
    is_number,
    local_id_column,
    origin_grid,
    rule_grid,
)
from kinsplit.report.repeat import rules_file, run_facts
from kinsplit.report.tables import cell_text

MOST_SUBSTITUTED = 2000
_MOST_FOUNDERS = 5000
_NARROWEST, _WIDEST = 10, 60  # columns, in characters
_SHEET_ROWS = 2**20


def write_workbook(plan: Solution, findings: Findings, path: PathLike) -> None:
    if (listed := sum(map(len, members_by_site(plan).values())) or len(plan.ids)) >= _SHEET_ROWS:
        raise InputError(f"A workbook cannot list {listed:,} animals: save a .csv file.")
    contents, packed = Contents(plan, findings), io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        _summary(_Sheet(book, "Summary"), contents)
        _Sheet(book, "Animals").table(_animal_grid(plan), alone=True)
        for name, columns in {
            "Routes": route_grid(plan),
            "By group": group_move_grid(plan, contents.by_group),
            "Members": _member_grid(plan),
            "Substitutes": [] if is_full_split(plan) else _substitute_grid(contents),
            "Rules": rule_grid(plan),
        }.items():
            if columns:
                _Sheet(book, name).table(columns, alone=True)
        if founders := contents.founders:
            names, shares = zip(*founders.rows(_MOST_FOUNDERS), strict=True)
            by_group = zip(contents.founder_groups, zip(*shares, strict=True), strict=True)
            columns = [column(name, values, *PERCENT) for name, values in by_group]
            _Sheet(book, "Founders").table(grid(column("Founder", names), *columns), alone=True)
        run, facts = _Sheet(book, "Run"), run_facts(plan)
        run.table(grid(column("To repeat this run", facts), column("Value", facts.values())))
        if text := rules_file(plan):
            places = "groups" if contents.by_group else "sites"
            run.lines([f"The {places}, rules and weights, as a file for --rules:"], bold=True)
            run.lines(text.split("\n"))
    with whole_file(path) as stream:
        stream.write(packed.getbuffer())


def write_grid(columns: Grid, name: str, path: PathLike) -> None:
    """A workbook with one table, on a sheet of this name."""
    if (rows := len(columns[0].cells)) >= _SHEET_ROWS:
        raise InputError(f"A workbook cannot hold {rows:,} rows: save a .csv file.")
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"in_memory": True}) as book:
        _Sheet(book, name).table(columns, alone=True)
    with whole_file(path) as stream:
        stream.write(packed.getbuffer())


def _summary(sheet: "_Sheet", contents: Contents) -> None:
    plan = contents.plan
    population, verdict = plan.problem.population, wording.verdict(plan)
    groups = group_grid(contents.groups)
    sheet.lines([wording.recommendation(plan)], bold=True)
    sheet.lines([wording.SIMULATED] * population.origin.simulated, bold=True)
    sheet.lines([wording.source_line(population)])
    sheet.paragraphs([f"{verdict.title}. {verdict.text}", *wording.changes(plan), *verdict.notes])
    if changes := change_grid(plan, contents.by_group):
        sheet.table(changes)
        sheet.paragraphs([wording.key(c.heading for c in changes), wording.exchange_outcome(plan)])
    sheet.table(groups)
    key = wording.key(one.heading for one in groups)
    sheet.paragraphs([key, wording.head_counts(plan), *wording.group_notes(plan)])
    if origins := origin_grid(plan):
        sheet.table(origins)
    if notes := wording.mover_notes(plan):
        sheet.paragraphs(notes)
    if contents.founders and contents.founders.warning:
        sheet.paragraphs([contents.founders.warning])
    if founders := founder_change_grid(plan, contents.founders):
        sheet.table(founders)
    sheet.table(contents.gain_grid)
    sheet.paragraphs([contents.gain_note, *(rival.note for rival in contents.baselines)])
    sheet.lines(["Substitutes"], bold=True)
    sheet.paragraphs([contents.substitute_note, *contents.irreplaceable])
    sheet.lines(["Notes on the data"] * bool(contents.cautions), bold=True)
    sheet.paragraphs(contents.cautions)


def _animal_grid(plan: Solution) -> Grid:
    """The same columns as the CSV file."""
    animals = movers(plan).reset_index(allow_duplicates=True)
    formats = {
        "age": "0.0",
        "known_ancestry": "0%",
        "mean_kinship": "0.000000",
        "closest_kinship": "0.0000",
    }
    return [
        column(str(name), values, "{:.8g}".format, formats.get(str(name), "General"))
        if values.dtype.kind in "fiu"
        else column(str(name), map(cell_text, values))
        for name, values in animals.items()
    ]


def _member_grid(plan: Solution) -> Grid:
    """Everyone in each group after an exchange or a full split."""
    if not (members := members_by_site(plan)):
        return []
    population = plan.problem.population
    ids = [animal for group in members.values() for animal in group]
    animals = population.animals.assign(mean_kinship=population.mean_kinship).loc[ids]
    moving = set(plan.ids)
    return grid(
        column("Group", (name for name, group in members.items() for _ in group)),
        column("Id", ids),
        column("Arrives or stays", ("arrives" if animal in moving else "stays" for animal in ids)),
        local_id_column(animals),
        *animal_columns(animals),
    )


def _substitute_grid(contents: Contents) -> Grid:
    table = contents.substitutes
    lost = "Diversity lost (points)" if has_gene_diversity(contents.plan) else "Rise in kinship"
    costs = {"cost": lost, "site_cost": "At the site", "source_cost": "At the source"}
    if contents.by_group:
        costs |= {"site_cost": "At the group joined", "source_cost": "At the group left"}
    return grid(
        column("In place of", table["id"]),
        column("Site", table["site"]),
        column("Choice", table["rank"], str),
        column("Substitute", table["substitute"]),
        *animal_columns(table),
        *(column(title, table[name], wording.significant) for name, title in costs.items()),
        column("Note", (note and "No substitute: see Summary" for note in table["note"])),
    )


class _Sheet:
    """A worksheet filled from the top. It never calls `write`, which would guess at formulas."""

    _PARAGRAPH_COLUMNS, _PARAGRAPH_LINE, _LINE_HEIGHT = 7, 85, 15

    def __init__(self, book: Any, name: str) -> None:
        self._book, self._sheet = book, book.add_worksheet(name)
        self._row = 0
        self._widths: dict[int, int] = {}
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})

    def lines(self, texts: Iterable[str], bold: bool = False) -> None:
        for text in filter(None, texts):
            self._text(self._row, 0, text, self._book.add_format({"bold": bold}))
            self._row += 1

    def paragraphs(self, texts: Iterable[str]) -> None:
        style = self._book.add_format({"text_wrap": True, "valign": "top"})
        for text in filter(None, texts):
            self._sheet.merge_range(self._row, 0, self._row, self._PARAGRAPH_COLUMNS - 1, "", style)
            self._text(self._row, 0, text, style)
            # Excel does not fit a row's height to a merged cell.
            lines = math.ceil(len(text) / self._PARAGRAPH_LINE)
            self._sheet.set_row(self._row, self._LINE_HEIGHT * lines)
            self._row += 1
        self._row += 1

    def table(self, columns: Grid, alone: bool = False) -> None:
        """A table that is `alone` on its sheet gets filters, and a heading that stays in view."""
        top, rows = self._row, len(columns[0].cells)
        for place, one in enumerate(columns):
            align = {"align": "right" if one.numeric else "left"}
            heading = self._book.add_format({"bold": True, "bottom": 1, **align})
            as_text = self._book.add_format({"num_format": "@", **align})
            as_number = self._book.add_format({"num_format": one.sheet_format})
            self._text(top, place, one.heading, heading)
            for row, (value, cell) in enumerate(zip(one.values, one.cells, strict=True), top + 1):
                if one.numeric and is_number(value) and math.isfinite(value):
                    self._sheet.write_number(row, place, value, as_number)
                elif cell:
                    self._text(row, place, cell, as_text)
            longest = max(map(len, [one.heading, *one.cells])) + 3
            self._widths[place] = min(max(self._widths.get(place, _NARROWEST), longest), _WIDEST)
            self._sheet.set_column(place, place, self._widths[place])
        if alone:
            self._sheet.freeze_panes(1, 1)
            self._sheet.autofilter(0, 0, rows, len(columns) - 1)
            self._sheet.repeat_rows(0)
        self._row += rows + 1

    def _text(self, row: int, place: int, text: str, style: Any) -> None:
        text = text.encode("utf-8", "backslashreplace").decode()
        if text.startswith("<r>") and text.endswith("</r>"):
            # xlsxwriter takes such a string for its own markup, and would not escape it.
            self._sheet.write_rich_string(row, place, text[0], text[1], text[2:], style)
        else:
            self._sheet.write_string(row, place, text, style)
