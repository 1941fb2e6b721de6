"""Mending a saved plan: the best plan among those that keep the most of its moves."""

import inspect
import math
from dataclasses import dataclass, replace
from typing import Any

from kinsplit._util.run_control import RunControl
from kinsplit.api.exact import Interrupted
from kinsplit.api.methods import METHODS, run_method
from kinsplit.api.plan import Plan, solution_of, wrap_solution
from kinsplit.api.population import wrap_population
from kinsplit.model.constraints import CompiledRule
from kinsplit.model.problem import Demand, Problem
from kinsplit.model.revision import EarlierPlan, revision
from kinsplit.model.rules import Count, Move, Rule, Scope, Site
from kinsplit.model.solution import Solution, explained_outcomes

_LEAST_SECONDS = 0.5  # for each search, so that one with a plan to find is not cut off at once


def mend(method: str, problem: Problem, earlier: EarlierPlan, **options: Any) -> Plan:
    """Solve by the named method. `options` steer its search, and its time limit covers it all."""
    if own := inspect.signature(METHODS[method]).parameters.get("time_limit"):
        options.setdefault("time_limit", own.default)
    run_control = RunControl(options.get("time_limit"), progress=options.get("progress", False))
    if len(earlier.groups) == len(problem.sites) == 1:  # a rules file may name it differently
        earlier = replace(
            earlier, groups={problem.sites[0].name: next(iter(earlier.groups.values()))}
        )
    population = wrap_population(problem.population)
    questions = _keeping_most(problem, earlier, run_control)
    options |= {"weighting": problem.weighting, "source_weight": problem.source_weight}
    found: list[Solution] = []

    def best_so_far() -> Plan:
        best = _best(found, complete=len(found) == len(questions))
        return wrap_solution(
            replace(
                best,
                problem=problem,
                outcomes=explained_outcomes(problem, best.destination),
                revision=revision(problem, best.destination, earlier),
                settings={**best.settings, **limit},
                seconds=run_control.seconds,
            )
        )

    limit = {"time_limit": run_control.given_limit} if own else {}
    for d, rules in questions:
        if run_control.given_limit is not None:
            share = run_control.remaining / (len(questions) - len(found))
            options["time_limit"] = max(share, _LEAST_SECONDS)
        try:
            plan = run_method(method, population, d, rules=rules, **options)
        except Interrupted as interruption:
            found.append(solution_of(interruption.plan))
            raise Interrupted(best_so_far()) from None
        found.append(solution_of(plan))
    return best_so_far()


@dataclass(frozen=True, eq=False)
class _Compiled(Rule):
    """Takes a rule that users have no way to state through a solver's public door."""

    rule: CompiledRule

    def _compile(self, scope: Scope) -> CompiledRule:
        return self.rule


def _keeping_most(
    problem: Problem, earlier: EarlierPlan, run_control: RunControl
) -> list[tuple[Demand, tuple[Rule, ...]]]:
    """Questions whose plans, taken together, are those that keep the most of the earlier moves."""
    from kinsplit.solvers.feasibility import most_kept  # HiGHS is slow to load

    population, allowed = problem.population, problem.allowed()
    movers = [
        [
            animal
            for animal in earlier.groups.get(site.name, ())
            if animal not in earlier.absent and allowed[position, population.row_of[animal]]
        ]
        for position, site in enumerate(problem.sites)
    ]
    rows = [population.rows(ids, earlier.name) for ids in movers]
    if problem.is_fixed_transfer:
        return [
            (list(map(_keeping, problem.sites, movers, quota)), problem.rules)
            for quota in most_kept.best_quotas(problem, rows, run_control)
        ]
    least = most_kept.most_kept(problem, rows, run_control)
    kept = [_Compiled(most_kept.keeping(rows, least))] if least else []
    return [(problem.demand, (*problem.rules, *kept))]


def _keeping(site: Site, ids: list[str], least: int) -> Site:
    if not least:
        return site
    rule: Rule = Move(ids) if least == len(ids) else Count({"id": ids}, at_least=least)
    return replace(site, rules=(*site.rules, rule))


def _best(found: list[Solution], complete: bool) -> Solution:
    """The best of the questions' plans, with a bound and a status that hold for them all."""
    best = min(found, key=lambda one: one.objective)
    bounds = [one.lower_bound for one in found if one.lower_bound is not None]
    bound = min(bounds) if complete and len(bounds) == len(found) else None
    proved = best.status == "optimal" and bound is not None and bound >= best.objective
    history = tuple(
        step._replace(lower_bound=min(step.lower_bound, -math.inf if bound is None else bound))
        for step in best.history
    )
    return replace(
        best, lower_bound=bound, status="optimal" if proved else "feasible", history=history
    )
