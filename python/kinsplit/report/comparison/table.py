"""The table of a comparison as a file."""

from pathlib import Path

import pandas as pd

from kinsplit.report.grids import column
from kinsplit.report.tables import cell_text, write_csv

TABLE_ENDINGS = (".csv", ".xlsx")

_LONGEST_CELL = 32_767  # characters; Excel holds no more
_LONGEST_NUMBER = 10**15  # Excel rounds a seed above this


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Every column but `plan`, with the ids as one piece of text."""
    table = table.drop(columns="plan", errors="ignore")
    if "ids" in table:
        table["ids"] = [", ".join(ids) if isinstance(ids, tuple) else ids for ids in table["ids"]]
    if path.suffix.lower() == ".csv":
        write_csv(table, path)
        return
    from kinsplit.report.workbook import write_grid  # slow to load

    columns = [
        column(str(name), values, "{:.10g}".format)
        if values.dtype.kind == "f"
        or (values.dtype.kind in "iu" and not (values > _LONGEST_NUMBER).any())
        else column(str(name), map(_sheet_text, values))
        for name, values in table.items()
    ]
    write_grid(columns, "Runs", path)


def _sheet_text(value: object) -> str:
    text = cell_text(value)
    return text if len(text) <= _LONGEST_CELL else "Too long for a cell: save the table as .csv."
