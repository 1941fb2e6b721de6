"""The table of sex, age and other facts that goes with a population."""

import numpy as np
import pandas as pd

from kinsplit._util.frames import as_pandas
from kinsplit._util.text import id_text, listing
from kinsplit.errors import InputError

_SEXES = {
    **dict.fromkeys(["m", "male"], "M"),
    **dict.fromkeys(["f", "female"], "F"),
    **dict.fromkeys(["u", "unknown", "undetermined", "?", ""], "U"),
}


def sex_code(value: object) -> str:
    """M, F or U for a sex given as a letter or a word."""
    code = _SEXES.get(str(value).strip().casefold())
    if code is None:
        raise InputError(f"A sex must be M, F or U (or male, female or unknown), not {value!r}.")
    return code


def animal_table(
    animals: pd.DataFrame | None, ids: tuple[str, ...], labelled: bool
) -> pd.DataFrame:
    """A row per id, in order, that always has `sex` and `age`.

    Rows are matched by an `id` column, or else by the index. A table that has neither, for a matrix
    without labels, matches by position.
    """
    index = pd.Index(ids, name="id")
    if animals is None:
        return pd.DataFrame({"sex": "U", "age": np.nan}, index=index)
    animals = as_pandas(animals)
    if not isinstance(animals, pd.DataFrame):
        raise InputError(f"animals must be a DataFrame, not {type(animals).__name__}.")
    if animals.columns.has_duplicates:
        twice = animals.columns[animals.columns.duplicated()]
        raise InputError(f"The table of animals has more than one column {listing(twice)}.")
    table = animals.set_index("id") if "id" in animals.columns else animals.copy()
    if not table.index.equals(index):
        table = _in_order(table, index, labelled)
    table.index = index
    for name in ("sex", "age"):
        spelt = [column for column in table.columns if str(column).strip().casefold() == name]
        if spelt and name not in spelt:
            table = table.rename(columns={spelt[0]: name})
    sexes = table["sex"].astype(object).fillna("U") if "sex" in table else pd.Series("U", index)
    table["sex"] = sexes.map({value: sex_code(value) for value in sexes.unique()})
    try:
        table["age"] = pd.to_numeric(table["age"]).astype(float) if "age" in table else np.nan
    except (TypeError, ValueError) as error:
        raise InputError(f"Ages must be numbers of years: {error}.") from None
    return table


def _in_order(table: pd.DataFrame, index: pd.Index, labelled: bool) -> pd.DataFrame:
    unlabelled = table.index.name is None and table.index.equals(pd.RangeIndex(len(index)))
    given = pd.Index([id_text(label) for label in table.index])
    if given.has_duplicates:
        twice = given[given.duplicated()].unique()
        raise InputError(f"The table of animals lists {listing(twice)} more than once.")
    rows = given.get_indexer(index)
    if (rows >= 0).all():
        return table.iloc[rows].copy()
    if unlabelled and not labelled:
        return table
    raise InputError(
        f"The table of animals has no row for {listing(index[rows < 0])}. "
        "Its ids must be in its index or in a column named 'id'."
    )
