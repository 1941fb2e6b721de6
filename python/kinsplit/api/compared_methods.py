"""The methods of a comparison: kinsplit's by name, variants of them, and the user's own."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import one_or_several
from kinsplit.api.methods import METHODS, method_name
from kinsplit.api.mip import solve_mip
from kinsplit.api.plan import Plan, solution_of
from kinsplit.api.population import Population
from kinsplit.api.start import movers_of
from kinsplit.errors import InfeasibleError, InputError
from kinsplit.model.constraints import CompiledRule
from kinsplit.model.given_plan import Movers, checked_start
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.solution import Solution, score
from kinsplit.solvers.feasibility.first_plan import find_feasible
from kinsplit.solvers.tabu import usual_iterations
from kinsplit.stored.rules_record import question_record

GivenMethod = str | Callable[..., Any]
GivenMethods = GivenMethod | Iterable[GivenMethod] | Mapping[str, GivenMethod]

# A user's own function may have an `iterations` or a `solver` that means something else.
_FOR_ANY_FUNCTION = ("seed", "time_limit", "threads", "rules", "weighting", "source_weight")


@dataclass(frozen=True)
class Method:
    label: str
    given: GivenMethod

    @property
    def _function(self) -> Callable[..., Any]:
        return METHODS[self.given] if isinstance(self.given, str) else self.given

    @property
    def _is_ours(self) -> bool:
        inner = _without_partial(self._function)
        return isinstance(self.given, str) or inner in (solve_mip, *METHODS.values())

    def takes(self, option: str) -> bool:
        """Whether it is given this option. What a `partial` has fixed is left as it is."""
        function = self._function
        if isinstance(function, partial) and option in function.keywords:
            return False
        parameters = inspect.signature(function).parameters
        takes_all = any(one.kind is one.VAR_KEYWORD for one in parameters.values())
        return (option in parameters or takes_all) and (
            self._is_ours or option in _FOR_ANY_FUNCTION
        )

    def run(
        self, population: Population, d: Demand, problem: Problem, options: Mapping[str, Any]
    ) -> Solution:
        """Its answer as a solution of `problem`, which is what `d` and `options` ask."""
        taken = {name: value for name, value in options.items() if self.takes(name)}
        if taken.get("iterations", 0) is None and "time_limit" in taken:
            # Given only a time limit, tabu would use all of it, and its row would not repeat.
            taken["iterations"] = usual_iterations(len(population), problem.d)
        function, clock = self._function, RunControl()
        try:
            answer = function(population, d, **taken)
        except InfeasibleError as error:
            if isinstance(self.given, str):
                raise
            # It may have added rules of its own. This raises if the question itself has no plan.
            find_feasible(problem, RunControl(options.get("time_limit")))
            raise InputError(
                f"The question has a plan, but the method asked one that has none. {error}"
            ) from None
        seconds = clock.seconds
        if isinstance(answer, Plan) and self._is_ours:
            seconds = answer.seconds  # which leaves out the loading of libraries
        if isinstance(self.given, str):
            return solution_of(answer)
        return self._scored(answer, problem, seconds, taken)

    def _scored(
        self, answer: object, problem: Problem, seconds: float, taken: Mapping[str, Any]
    ) -> Solution:
        destination = checked_start(problem, _movers(answer, problem), "The method's answer")
        settings = {name: taken[name] for name in ("time_limit", "seed") if name in taken}
        scored = score(problem, destination, self.label, RunControl(), settings=settings)
        history, wait = scored.history, seconds - scored.seconds
        if isinstance(answer, Plan):
            theirs = solution_of(answer)
            scored = replace(scored, is_fallback=theirs.is_fallback)
            # A bound or a proof holds only for the question that was put to the solver.
            if _same_question(theirs.problem, problem):
                scored = replace(theirs, objective=scored.objective, method=self.label)
                # Whatever else the function did may have come first.
                history, wait = theirs.history, max(seconds - theirs.seconds, 0.0)
        history = tuple(one._replace(seconds=min(one.seconds + wait, seconds)) for one in history)
        return replace(scored, seconds=seconds, history=history)


def labelled_methods(methods: GivenMethods) -> list[Method]:
    pairs = (
        list(methods.items())
        if isinstance(methods, Mapping)
        else [(_label(method), method) for method in one_or_several(methods)]
    )
    by_label: dict[str, GivenMethod] = {}
    for label, given in pairs:
        if not isinstance(label, str) or not label.strip():
            raise InputError(f"A method's label must be text, not {label!r}.")
        if by_label.setdefault(label, _checked(label, given)) != given:
            raise InputError(
                f"More than one method is called {label!r}. Give methods as a dict, whose keys "
                "are their labels."
            )
    return [Method(label, given) for label, given in by_label.items()]


def _checked(label: str, given: object) -> GivenMethod:
    if not callable(given):
        return method_name(given)
    try:
        signature = inspect.signature(given)
        offered = [name for name in _FOR_ANY_FUNCTION if Method(label, given).takes(name)]
        signature.bind(None, None, **dict.fromkeys(offered))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The method {label!r} cannot be called as method(population, d, *, seed, time_limit): "
            f"{error}."
        ) from None
    return given


def _label(method: object) -> str:
    if not callable(method):
        return method_name(method)
    inner = _without_partial(method)
    return str(getattr(inner, "__name__", type(inner).__name__))


def _without_partial(function: Callable[..., Any]) -> Callable[..., Any]:
    return function.func if isinstance(function, partial) else function


def _movers(answer: object, problem: Problem) -> Movers:
    if isinstance(answer, Plan):
        theirs, ids = solution_of(answer).problem.population, problem.population.ids
        movers = movers_of(answer, problem)
        # A plan for the bare matrix names animals by row, and a row's number may be another's id.
        if theirs.ids == tuple(map(str, range(len(ids)))) and theirs is not problem.population:
            if isinstance(movers, Mapping):
                return {site: [ids[int(str(row))] for row in rows] for site, rows in movers.items()}
            return [ids[row] for row in answer.indices]
        return movers
    if not isinstance(answer, Iterable) or isinstance(answer, str):
        raise InputError(
            f"A method must return the ids of the animals that move, or a Plan, not {answer!r}."
        )
    return answer


def _same_question(one: Problem, other: Problem) -> bool:
    return (
        one.population is other.population
        and question_record(one) == question_record(other)
        and list(map(_figures, one.compiled_rules)) == list(map(_figures, other.compiled_rules))
        and np.array_equal(one.sex_class, other.sex_class)
        and np.array_equal(one.final_sizes, other.final_sizes)
        and np.array_equal(one.route_costs, other.route_costs, equal_nan=True)
    )


def _figures(rule: CompiledRule) -> list[object]:
    """All that decides whether a plan keeps a rule. Its words may fit other animals too."""
    limits = [
        [np.asarray(getattr(limit, field.name)).tolist() for field in fields(limit)]
        for limit in rule.constraints
    ]
    return [rule.sites, rule.pair_cap, rule.source_cap, rule.residents, rule.members, limits]
