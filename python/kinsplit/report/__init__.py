"""A plan's outputs: text, notebook tables and files."""

from kinsplit.io.input_file import PathLike
from kinsplit.model.solution import Plan
from kinsplit.report.figures import movers
from kinsplit.report.files import check_output, write_text
from kinsplit.report.tables import write_csv
from kinsplit.stored.plan_file import plan_json

PLAN_ENDINGS = (".html", ".xlsx", ".csv", ".json")


def save_plan(plan: Plan, path: PathLike) -> None:
    """Write the plan in the format that the path's ending names."""
    target = check_output(path, plan._problem.population._origin.paths, PLAN_ENDINGS)
    # Imported late: printing a plan should not wait for jinja2 or xlsxwriter.
    match target.suffix.lower():
        case ".html":
            from kinsplit.report.page import plan_page

            write_text(plan_page(plan), target)
        case ".xlsx":
            from kinsplit.report.workbook import write_workbook

            write_workbook(plan, target)
        case ".csv":
            write_csv(movers(plan).reset_index(allow_duplicates=True), target)
        case ".json":
            write_text(plan_json(plan) + "\n", target)
