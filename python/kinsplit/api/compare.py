"""Many methods on many sizes of transfer, as one table."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, cast

import pandas as pd
from numpy.typing import ArrayLike
from tqdm import tqdm

from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import checked_seed, one_or_several, whole_number
from kinsplit.analysis.parallel.executors import map_shared
from kinsplit.api.docstrings import with_shared_docs
from kinsplit.api.methods import method_name, run_method
from kinsplit.api.population import Population, population_data
from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Rule, Site, rule_tuple
from kinsplit.model.solution import SCALAR_FIELDS
from kinsplit.solvers.tabu import usual_iterations

DEFAULT_METHODS = ("metamk", "lia", "simplified", "exact")
DEFAULT_TIME_LIMIT = 60
COLUMNS = ("d", *SCALAR_FIELDS, "error")
_TEXT = ("method", "status", "error")

Figures = dict[str, Any]


@with_shared_docs
def compare(
    K: ArrayLike | pd.DataFrame | Population,
    d: int | Site | Iterable[int | Site | Sequence[Site]],
    *,
    methods: Iterable[str] = DEFAULT_METHODS,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    executor: Executor | None = None,
    rules: Iterable[Rule] | None = None,
    weighting: str = "equal",
    source_weight: float = 1.0,
    seed: int = 0,
    threads: int | None = None,
    restarts: int = 1000,
    iterations: int | None = None,
    solver: str | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run several methods for several numbers of animals to move.

    Each option goes to the methods that take it.

    Args:
        {K}
        d: The numbers of animals to move, or sites, or lists of sites.
        methods: Any of "exact", "lia", "tabu", "metamk", "simplified", "linear" and "quadratic".
        time_limit: The most seconds for each run.
        executor: A pool or a cluster on which runs go side by side, each on one thread unless
            `threads` says otherwise.
        {question}
        {seed}
        {threads}
        restarts: For "lia".
        iterations: For "tabu".
        solver: For the three integer models.
        {progress}

    Returns:
        A row for each d and method, with the plan's figures. A run that fails has the status
        "infeasible" or "failed", and its message under `error`.

    Raises:
        InputError: An argument would fail every run.

    Examples:
        {sibs}
        >>> ks.compare(K, [2, 3], methods=["lia", "exact"])["status"].tolist()
        ['feasible', 'optimal', 'feasible', 'optimal']
    """
    comparison = Comparison(
        K if isinstance(K, Population) else Population(K),
        d,
        methods,
        rules=rules,
        weighting=weighting,
        source_weight=source_weight,
        time_limit=time_limit,
        seed=seed,
        threads=threads,
        restarts=restarts,
        iterations=iterations,
        solver=solver,
    )
    comparison.run(executor, progress)
    return comparison.table()


@dataclass(frozen=True)
class _Run:
    d: int
    sites: tuple[Site, ...]
    method: str


@dataclass(frozen=True)
class _Job:
    """All that a worker needs."""

    population: Population
    runs: list[_Run]
    options: Mapping[str, Any]


class Comparison:
    """The runs of a comparison, checked before any starts, and the outcomes of those finished."""

    def __init__(
        self,
        population: Population,
        d: Demand | Iterable[Demand],
        methods: Iterable[str],
        **options: Any,
    ) -> None:
        names = dict.fromkeys(map(method_name, one_or_several(methods)))
        _check_search_options(options)
        options["rules"] = rule_tuple(options["rules"])
        self._population, self._options = population, options
        self._runs: list[_Run] = []
        for demand in _demands(d):
            problem = Problem(
                population_data(population),
                demand,
                options["rules"],
                options["weighting"],
                options["source_weight"],
            )
            self._runs += [_Run(problem.d, problem.sites, name) for name in names]
        if not self._runs:
            raise InputError("A comparison needs at least one d and one method.")
        self._outcomes: dict[int, Figures | BaseException] = {}

    def __len__(self) -> int:
        return len(self._runs)

    def run(
        self, executor: Executor | None, progress: bool, on_row: Callable[[], None] | None = None
    ) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor()  # type: ignore[union-attr]
        options = dict(self._options)
        if executor is not None and options.get("threads") is None:
            options["threads"] = 1
        # Done here, so that the first run's time does not include it.
        population_data(self._population, RunControl(progress=progress))
        job, numbers = _Job(self._population, self._runs, options), range(len(self))

        bar = tqdm(total=len(self), desc="Comparing", unit="run", leave=False, disable=not progress)
        with bar, _without_warnings():

            def finished(number: int, outcome: Figures | BaseException) -> None:
                self._outcomes[number] = outcome
                bar.update()
                if on_row is not None and not self._only_bad_input():
                    on_row()

            if executor is None:
                for number in numbers:
                    finished(number, _attempt(job, number))
            else:
                map_shared(_solve, job, numbers, executor, finished)
        if self._only_bad_input():
            raise InputError(str(self._outcomes[0]))

    def table(self) -> pd.DataFrame:
        """The rows that are finished, in the order asked for."""
        rows = [
            {"d": self._runs[number].d, "method": self._runs[number].method, **_cells(outcome)}
            for number, outcome in sorted(self._outcomes.items())
        ]
        numbers = {name: float for name in COLUMNS if name not in _TEXT} | {"d": int}
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype(numbers)

    def _only_bad_input(self) -> bool:
        return all(isinstance(outcome, InputError) for outcome in self._outcomes.values())


def _demands(d: Any) -> Iterable[Demand]:
    if isinstance(d, str) or not isinstance(d, Iterable):
        return [cast(Demand, d)]
    # Sites with different names are filled at once; one site at several sizes is a series.
    sites = isinstance(d, list | tuple) and d and all(isinstance(site, Site) for site in d)
    return [list(d)] if sites and len({site.name for site in d}) > 1 else d


def _check_search_options(options: Mapping[str, Any]) -> None:
    RunControl(options.get("time_limit"), options.get("threads"))
    checked_seed(options.get("seed", 0))
    whole_number(options.get("restarts", 1), "restarts", 1)
    if (iterations := options.get("iterations")) is not None:
        whole_number(iterations, "iterations", 1)


def _solve(job: _Job, number: int) -> Figures:
    run, options = job.runs[number], dict(job.options)
    if options.get("iterations") is None:
        # Given only a time limit, tabu would use all of it, and its row would not repeat.
        options["iterations"] = usual_iterations(len(job.population), run.d)
    with _without_warnings():
        plan = run_method(run.method, job.population, run.sites, **options)
    return {name: getattr(plan, name) for name in SCALAR_FIELDS if name != "method"}


def _attempt(job: _Job, number: int) -> Figures | Exception:
    try:
        return _solve(job, number)
    except Exception as error:
        return error.with_traceback(None)  # which would keep the run's memory


def _cells(outcome: Figures | BaseException) -> Figures:
    if not isinstance(outcome, BaseException):
        return outcome
    if isinstance(outcome, InfeasibleError):
        return {"status": "infeasible", "error": str(outcome)}
    worded = isinstance(outcome, InputError | TimeoutError)
    kind = "" if worded else f"{type(outcome).__name__}: "
    return {"status": "failed", "error": f"{kind}{outcome}"}


@contextmanager
def _without_warnings() -> Iterator[None]:
    """A run warns about its rules, as was done already, or its animals, which no row shows."""
    # The filters belong to the whole process, so other threads rely on the main one's.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with warnings.catch_warnings(action="ignore", category=KinsplitWarning):
        yield
