"""Many methods on many questions, as one table, and that table's plots and files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from kinsplit._util.text import listing
from kinsplit._util.validation import number, one_or_several
from kinsplit.api.comparison import COLUMNS, Comparison
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.plan import Plan, solution_of
from kinsplit.api.population import Population, population_data
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand
from kinsplit.model.rules import Rule
from kinsplit.report.comparison.figure import PICTURE_ENDINGS, comparison_figure, write_figure
from kinsplit.report.comparison.table import TABLE_ENDINGS, write_table
from kinsplit.report.files import check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

DEFAULT_METHODS = ("metamk", "lia", "simplified", "exact")
DEFAULT_TIME_LIMIT = 60


@with_shared_docs
def compare(
    K: ArrayLike | pd.DataFrame | Population | Mapping[str, ArrayLike | pd.DataFrame | Population],
    d: Demand | Iterable[Demand] | Mapping[str, Any],
    *,
    methods: Iterable[str | Callable[..., Any]]
    | Mapping[str, str | Callable[..., Any]] = DEFAULT_METHODS,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    executor: Executor | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float | Iterable[float] = 1.0,
    seed: int | None = 0,
    seeds: Iterable[int | None] | None = None,
    threads: int | None = None,
    restarts: int = 1000,
    iterations: int | None = None,
    solver: str | None = None,
    plans: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Run several methods on several questions, and score every answer in the same way.

    Each option goes to the methods that take it. A function of your own is called as
    `method(population, d, *, seed, time_limit)`, and returns the ids that move or a `Plan`. It is
    also given `rules`, `weighting`, `source_weight` and `threads` if it has such arguments.

    Args:
        K: A kinship matrix or a `Population`, or a dict of several by name.
        d: The numbers of animals to move, or sites, lists of sites or exchanges. A range goes in a
            list, as [(6, 10)], and its `d` in the table is the most that may move, as an exchange's
            is. A dict with the keys of K gives each population its own.
        methods: Any of "exact", "lia", "tabu", "metamk", "simplified", "linear" and "quadratic",
            and functions, such as `functools.partial(solve_lia, restarts=10)` or your own. A dict
            gives them labels.
        time_limit: The most seconds for each run. Your own function must keep to it by itself.
        executor: A pool or a cluster on which runs go side by side, each on one thread unless
            `threads` says otherwise.
        rules: Rules that every plan must keep.
        weighting: "equal" or "sex", as for the solvers.
        source_weight: Multiplies the mean kinship of those who stay in the objective. Given a
            list, each is tried, and the table gains a column `source_weight`.
        seed: Sets the random choices. With None a seed is drawn, and the table records it.
        seeds: In place of `seed`, a run for each of these. A method that takes no seed runs once.
        {threads}
        restarts: For "lia".
        iterations: For "tabu".
        solver: For the three integer models.
        plans: Whether to add a column `plan` with each run's `Plan`, and so its history.
        {progress}

    Returns:
        A row for each run, with the plan's figures. A run that gives none has the status
        "infeasible", "failed" or, if an integer model found nothing, "no plan". The reason is
        under `error`.

    Raises:
        InputError: An argument would fail every run.

    Examples:
        {sibs}
        >>> ks.compare(K, [2, 3], methods=["lia", "exact"])["status"].tolist()
        ['feasible', 'optimal', 'feasible', 'optimal']
        >>> def first(population, d):
        ...     return population.ids[:d]
        >>> ks.compare(K, 3, methods=[first, "lia"], seeds=[1, 2])["objective"].round(2).tolist()
        [0.44, 0.33, 0.33]
    """
    if seeds is not None and seed != 0:
        raise InputError("Give seed or seeds, not both.")
    comparison = Comparison(
        _populations(K),
        d,
        methods,
        [seed] if seeds is None else seeds,
        source_weight,
        progress,
        rules=rules,
        weighting=weighting,
        time_limit=time_limit,
        threads=threads,
        restarts=restarts,
        iterations=iterations,
        solver=solver,
    )
    comparison.run(executor, progress)
    return comparison.table(bool(plans))


def plot_comparison(
    table: pd.DataFrame, kind: str | Iterable[str] | None = None, *, within: float = 0.0
) -> Figure:
    """Draw a table from `compare`, or some of its rows.

    Make the table with `plans=True`. Without the plans there is no "progress", groups have no
    names or earlier values, and a run counts as reaching a target only when it ends.

    Args:
        table: The table.
        kind: One or several of these. By default, those of the first four that suit the table.
            "sizes" is each group's gene diversity against the number moved.
            "moves" is what each group of an exchange gains, against the limit on moves.
            "weights" is each site's gene diversity against the source's, as its weight changes.
            "methods" is each run's distance from the best plan against its time.
            "progress" is each run's objective and bound against time.
            "target" is the share of each method's runs that have reached the target, against time.
            "profile" is the performance profile of those times, over all questions and seeds.
        within: The target is the best objective in the table for the question, plus this share of
            it. For example, 0.001 accepts a plan within 0.1% of the best.

    Returns:
        A matplotlib `Figure`. A notebook shows it, and its `savefig` writes it to a file.

    Raises:
        InputError: There is no such kind, or the table lacks what it needs.

    Examples:
        >>> table = ks.compare(np.eye(6) / 2, [2, 3], methods=["exact"], plans=True)
        >>> ks.plot_comparison(table).axes[0].get_title()
        'How many should move?'
    """
    kinds = None if kind is None else one_or_several(kind)
    return comparison_figure(_with_solutions(table), kinds, number(within, "within", 0))


def save_comparison(
    table: pd.DataFrame, path: str | os.PathLike[str], kind: str | Iterable[str] | None = None
) -> None:
    """Write a table from `compare`, or its plots, whole or not at all.

    Args:
        table: The table. Its column `plan` is not written.
        path: Its ending sets the form: .csv or .xlsx for the table, and .png, .svg or .pdf for
            the plots.
        kind: Which plots to draw, as for `plot_comparison`.

    Raises:
        InputError: The file cannot be written, or there is nothing to draw.

    Examples:
        >>> ks.save_comparison(ks.compare(np.eye(6) / 2, [2, 3], methods=["lia"]), "runs.xlsx")
    """
    solutions = _with_solutions(table)["solution"].dropna()
    inputs = {path for one in solutions for path in one.problem.population.origin.paths}
    target = check_output(path, inputs, (*TABLE_ENDINGS, *PICTURE_ENDINGS))
    if target.suffix.lower() in TABLE_ENDINGS:
        write_table(table, target)
    else:
        write_figure(plot_comparison(table, kind), target)


def _populations(K: Any) -> dict[str | None, Population]:
    if not isinstance(K, Mapping):
        population = K if isinstance(K, Population) else Population(K)
        return {population_data(population).origin.name: population}
    if others := [repr(name) for name in K if not isinstance(name, str)]:
        raise InputError(f"The populations' names must be text, not {listing(others)}.")
    return {
        name: one if isinstance(one, Population) else Population(one) for name, one in K.items()
    }


def _with_solutions(table: object) -> pd.DataFrame:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"Expected a table from compare, not {type(table).__name__}.")
    if lacking := [name for name in COLUMNS[: COLUMNS.index("error")] if name not in table]:
        raise InputError(f"A table from compare has {listing(lacking)}, which this one lacks.")
    plans = table.get("plan", [None] * len(table))
    solutions = [solution_of(plan) if isinstance(plan, Plan) else None for plan in plans]
    return table.assign(solution=pd.Series(solutions, table.index, dtype=object))
