"""The runs of a comparison, with what its plots need to know of each."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from kinsplit._util.text import printable
from kinsplit.errors import InputError

QUICKEST = 1e-5  # seconds: a logarithmic axis has no 0
_TIE = 1e-9  # of the best objective
_QUESTION = ("population", "d", "source_weight")


class Runs:
    """`all` is the table, and `solved` the rows that have a plan. Both have these columns too:

    `question` numbers the questions, `best` is the least objective found for the row's question,
    and `solution` is the row's Solution, or None if the table did not keep it.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        self.has_weights = "source_weight" in table
        absent = {"population": None, "seed": None, "source_weight": 1.0, "solution": None}
        table = table.assign(**{name: value for name, value in absent.items() if name not in table})
        numbers = ["objective", "mk_source", "mk_transfer", "seconds", "source_weight"]
        table = table.astype(dict.fromkeys(numbers, float)).reset_index(drop=True)
        # Lists of sites that take the same number in all are different questions with one d.
        table["repeat"] = table.groupby([*_QUESTION, "method", "seed"], dropna=False).cumcount()
        questions = table.groupby([*_QUESTION, "repeat"], dropna=False, sort=False)
        table["question"] = questions.ngroup()
        table["best"] = questions["objective"].transform("min")
        self.all, self.solved = table, table[table["objective"].notna()]
        if self.solved.empty:
            raise InputError("No run gave a plan, so there is nothing to draw.")
        self.methods: list[str] = list(table["method"].unique())
        self.has_plans = bool(self.solved["solution"].notna().all())
        self.are_exchanges = (
            all(solution.problem.exchange is not None for solution in self.solved["solution"])
            if self.has_plans
            else bool(self.solved["mk_source"].isna().all())
        )

    def varies(self, column: str) -> bool:
        return self.all[column].nunique(dropna=False) > 1

    def parts(self, rows: pd.DataFrame, by: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
        """The rows for each value of these columns, with words that tell it from the others."""
        for _, part in rows.groupby(list(by), dropna=False, sort=False):
            first = part.iloc[0]
            words = {
                "population": printable(str(first["population"])),
                "d": f"d = {first['d']}",
                "source_weight": f"source weight {first['source_weight']:g}",
            }
            named = [name for name in words if name in by and self.varies(name)]
            yield ", ".join(words[name] for name in named), part

    def questions(self) -> Iterator[tuple[str, pd.DataFrame]]:
        """All the runs of each question for which some run gave a plan."""
        return self.parts(self.all[self.all["best"].notna()], [*_QUESTION, "question"])

    def best_plans(self) -> pd.DataFrame:
        return self.solved.loc[self.solved.groupby("question")["objective"].idxmin()]

    def seconds_to_target(self, rows: pd.DataFrame, within: float) -> "pd.Series[float]":
        """When each run first came within this share of the best, or infinity if it never did."""
        times = []
        for best, objective, seconds, solution in zip(
            rows["best"], rows["objective"], rows["seconds"], rows["solution"], strict=True
        ):
            steps = solution.history if self.has_plans and solution else [(seconds, objective)]
            target = best + (within + _TIE) * abs(best)
            times.append(next((step[0] for step in steps if step[1] <= target), math.inf))
        return pd.Series(np.maximum(times, QUICKEST), rows.index)
