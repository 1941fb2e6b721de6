"""The runs of a comparison: checking them, running them anywhere, and their table."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any, cast

import pandas as pd
from tqdm import tqdm

from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing
from kinsplit._util.validation import checked_seed, one_or_several, whole_number
from kinsplit.analysis.parallel.executors import map_shared
from kinsplit.api.compared_methods import GivenMethods, Method, labelled_methods
from kinsplit.api.plan import wrap_solution
from kinsplit.api.population import Population, population_data
from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.rules import Site, rule_tuple
from kinsplit.model.solution import SCALAR_FIELDS, Solution

COLUMNS = ("d", *SCALAR_FIELDS, "error", "population", "seed", "ids")
NO_PLAN = "no plan"
_FIGURES = [name for name in SCALAR_FIELDS if name not in ("method", "status")]
_MOST_SEEDS = 10**6

# A Solution's fields but for its problem, so that the population does not travel back with each.
Answer = dict[str, Any]


@dataclass(frozen=True)
class _Question:
    population: str | None
    d: Demand
    source_weight: float


@dataclass(frozen=True)
class _Run:
    question: int
    method: Method
    seed: int | None  # None for a method that takes no seed


@dataclass(frozen=True)
class _Job:
    """All that a worker needs."""

    populations: Mapping[str | None, Population]
    questions: list[_Question]
    runs: list[_Run]
    options: dict[str, Any]

    def problem(self, question: _Question) -> Problem:
        population = population_data(self.populations[question.population], RunControl())
        rules, weighting = self.options["rules"], self.options["weighting"]
        return Problem(population, question.d, rules, weighting, question.source_weight)


class Comparison:
    """The runs of a comparison, checked before any starts, and the outcomes of those finished.

    A question is a population, a `d` and a weight. Each method answers each, once for each seed.
    """

    def __init__(
        self,
        populations: Mapping[str | None, Population],
        d: object,
        methods: GivenMethods,
        seeds: Iterable[int | None],
        source_weight: float | Iterable[float],
        progress: bool = False,
        **options: Any,
    ) -> None:
        labelled, seeds = labelled_methods(methods), _checked_seeds(seeds)
        _check_search_options(options)
        options |= {"rules": rule_tuple(options["rules"]), "iterations": options.get("iterations")}
        weights = one_or_several(source_weight)
        self._over_weights = isinstance(source_weight, Iterable)
        for population in populations.values():
            # Done here, so that the first run's time does not include it.
            population_data(population, RunControl(progress=progress))
        self._job = job = _Job(populations, [], [], options)
        self._problems: list[Problem] = []
        for name, demand in _demands_by_population(d, list(populations)):
            for weight in weights:
                job.questions.append(question := _Question(name, demand, weight))
                with _naming(name if len(populations) > 1 else None):
                    self._problems.append(job.problem(question))
        seeds_of = [(method, seeds if method.takes("seed") else [None]) for method in labelled]
        for number in range(len(job.questions)):
            job.runs.extend(_Run(number, method, seed) for method, its in seeds_of for seed in its)
        if not job.runs:
            raise InputError("A comparison needs at least one population, d, weight and method.")
        self._outcomes: dict[int, Solution | BaseException] = {}

    def __len__(self) -> int:
        return len(self._job.runs)

    def run(
        self, executor: Executor | None, progress: bool, on_row: Callable[[], None] | None = None
    ) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor()  # type: ignore[union-attr]
        job, numbers = self._job, range(len(self))
        if executor is not None and job.options.get("threads") is None:
            job.options["threads"] = 1

        bar = tqdm(total=len(self), desc="Comparing", unit="run", leave=False, disable=not progress)
        with bar, _without_warnings():

            def finished(number: int, outcome: Answer | BaseException) -> None:
                problem = self._problems[job.runs[number].question]
                self._outcomes[number] = (
                    Solution(**outcome, problem=problem) if isinstance(outcome, dict) else outcome
                )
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

    def table(self, plans: bool = False) -> pd.DataFrame:
        """The rows that are finished, in the order asked for."""
        rows = [self._row(*numbered) for numbered in sorted(self._outcomes.items())]
        columns = [*COLUMNS, *["source_weight"] * self._over_weights, *["plan"] * plans]
        table = pd.DataFrame(rows, columns=columns)
        # By way of floats, as pandas would take them among blanks, large seeds would be rounded.
        table["seed"] = pd.array([row["seed"] for row in rows], dtype="UInt64")
        return table.astype(dict.fromkeys(_FIGURES, float) | {"d": int})

    def _row(self, number: int, outcome: Solution | BaseException) -> dict[str, Any]:
        run = self._job.runs[number]
        problem = self._problems[run.question]
        return {
            "d": problem.d,
            "method": run.method.label,
            "population": self._job.questions[run.question].population,
            "seed": run.seed,
            "source_weight": problem.source_weight,
            "ids": None,
            "plan": None,
            **(_plan_cells(outcome) if isinstance(outcome, Solution) else _error_cells(outcome)),
        }

    def _only_bad_input(self) -> bool:
        return all(isinstance(outcome, InputError) for outcome in self._outcomes.values())


def _demands_by_population(
    d: object, names: list[str | None]
) -> Iterator[tuple[str | None, Demand]]:
    """One at a time, so that a range which runs on too far is refused before it fills memory."""
    if isinstance(d, Mapping) and set(d) != set(names):
        raise InputError(
            f"As a dict, d must have the same keys as K, and it has {listing(map(repr, d))}."
        )
    seen: list[Demand] = []
    for position, name in enumerate(names):
        if isinstance(d, Mapping):
            yield from ((name, demand) for demand in _demands(d[name]))
        elif position:  # d may be an iterator, which is spent
            yield from ((name, demand) for demand in seen)
        else:
            for demand in _demands(d):
                seen.append(demand)
                yield name, demand


def _demands(d: Any) -> Iterable[Demand]:
    if isinstance(d, str) or not isinstance(d, Iterable):
        return [cast(Demand, d)]
    # Sites with different names are filled at once; one site at several sizes is a series.
    sites = isinstance(d, list | tuple) and d and all(isinstance(site, Site) for site in d)
    return [list(d)] if sites and len({site.name for site in d}) > 1 else d


def _checked_seeds(seeds: object) -> list[int]:
    advice = "seeds must be a list of seeds, such as range(10)"
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        raise InputError(f"{advice}, not {seeds!r}.")
    checked: dict[int, None] = {}
    for position, seed in enumerate(seeds):
        if position == _MOST_SEEDS:
            raise InputError(f"A comparison takes at most {_MOST_SEEDS:,} seeds.")
        checked[checked_seed(seed)] = None
    if not checked:
        raise InputError(f"{advice}, with at least one in it.")
    return list(checked)


def _check_search_options(options: Mapping[str, Any]) -> None:
    RunControl(options.get("time_limit"), options.get("threads"))
    whole_number(options.get("restarts", 1), "restarts", 1)
    if (iterations := options.get("iterations")) is not None:
        whole_number(iterations, "iterations", 1)


def _solve(job: _Job, number: int) -> Answer:
    run = job.runs[number]
    question = job.questions[run.question]
    options = job.options | {"seed": run.seed, "source_weight": question.source_weight}
    with _without_warnings():
        population, problem = job.populations[question.population], job.problem(question)
        solution = run.method.run(population, question.d, problem, options)
    names = (one.name for one in fields(solution) if one.name != "problem")
    return {name: getattr(solution, name) for name in names}


def _attempt(job: _Job, number: int) -> Answer | Exception:
    try:
        return _solve(job, number)
    except Exception as error:
        return error.with_traceback(None)  # which would keep the run's memory


def _plan_cells(solution: Solution) -> dict[str, Any]:
    if solution.is_fallback:
        return {
            "status": NO_PLAN,
            "error": "The solver stopped before it had found a plan.",
            "lower_bound": solution.lower_bound,
            "seconds": solution.seconds,
        }
    cells = {name: getattr(solution, name) for name in ("status", *_FIGURES, "ids")}
    return cells | {"plan": wrap_solution(solution)}


def _error_cells(error: BaseException) -> dict[str, Any]:
    if isinstance(error, InfeasibleError):
        return {"status": "infeasible", "error": str(error)}
    worded = isinstance(error, InputError | TimeoutError)
    kind = "" if worded else f"{type(error).__name__}: "
    return {"status": "failed", "error": f"{kind}{error}"}


@contextmanager
def _naming(population: str | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if population is None:
            raise
        raise InputError(f"For the population {population!r}: {error}") from None


@contextmanager
def _without_warnings() -> Iterator[None]:
    """A run warns about its rules, as was done already, or its animals, which no row shows."""
    # The filters belong to the whole process, so other threads rely on the main one's.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with warnings.catch_warnings(action="ignore", category=KinsplitWarning):
        yield
