"""Saying why rules cannot all hold."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kinsplit._util.run_control import Watch
from kinsplit._util.text import listing, printable
from kinsplit.errors import InfeasibleError
from kinsplit.model.constraints import Requirement
from kinsplit.model.problem import Problem
from kinsplit.solvers.backends.clock import Clock, supervise
from kinsplit.solvers.feasibility.decision import decide, least_total

# The answer is known by now, so its explanation must not take for ever where there is no limit.
_SECONDS_TO_SHRINK = 30.0
_SECONDS_FOR_FACT = 5.0


def explain(problem: Problem, watch: Watch) -> InfeasibleError:
    """The error for a problem that is known to be infeasible.

    It names rules that conflict, none of which can be left out. Sizes and residents always hold.
    """
    conflict = _Conflict(problem)
    with suppress(TimeoutError):
        supervise(conflict.work_out, watch, "Finding the rules that conflict")
    return InfeasibleError(conflict.message())


class _Conflict:
    """What is known so far, which is true whenever the work is cut short."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rules = problem.requirements
        self.needed: set[Requirement] = set()
        self.fact: str | None = None

    def work_out(self, clock: Clock) -> None:
        self._shrink(clock.within(_SECONDS_TO_SHRINK))
        if self._is_smallest():
            facts = _facts(self.problem.under(self.rules), clock.within(_SECONDS_FOR_FACT))
            self.fact = next(facts, None)

    def message(self) -> str:
        problem, smallest, rules = self.problem, self._is_smallest(), self.rules
        opening = "The rules cannot all hold" + (f": {self.fact}." if self.fact else ".")
        places = f"{problem.d:,} to move"
        if len(problem.sites) > 1:
            places = listing(f"{site.size:,} to move to {site.name}" for site in problem.sites)
        verdict = "no plan keeps this rule" if len(rules) == 1 else "these rules conflict"
        lines = [f"{opening} With {places}, {verdict}:", *(f"  - {rule.text}" for rule in rules)]
        if not smallest:
            lines.append("Time ran out while narrowing them down, so this set may not be smallest.")
        return "\n".join(lines)

    def _is_smallest(self) -> bool:
        return len(self.rules) == 1 or self.needed.issuperset(self.rules)

    def _shrink(self, clock: Clock) -> None:
        # The caps go first, since every later trial is quicker without them.
        for rule in sorted(self.rules, key=lambda rule: bool(rule.limits)):
            others = tuple(other for other in self.rules if other is not rule)
            with suppress(TimeoutError):
                trial = clock.within(clock.remaining / 2)
                if others and decide(self.problem.under(others), trial) is None:
                    self.rules = others
                else:
                    self.needed.add(rule)


def _facts(conflict: Problem, clock: Clock) -> Iterator[str]:
    """Figures that show how far the rules are from holding, the most telling first."""
    rules = conflict.requirements
    if (may_move := int(conflict.allowed().any(axis=0).sum())) < conflict.d:
        yield f"the plan needs {conflict.d:,} to move, and {_only(may_move)} may"
    if any(rule.source_cap < math.inf for rule in rules):
        before = conflict.mean_kinship(conflict.source.base)
        yield f"the source's mean kinship, now {before:.6g}, cannot be left within its cap"
        return
    measured = [rule for rule in rules if rule.quantity]
    for rule in sorted(measured, key=lambda rule: (not _is_total(rule), rule.limits[0].low < 0)):
        yield from _shortfall(conflict, rule, clock)
    for rule in rules:
        yield from _too_few(conflict) if rule in conflict.both_sexes else _unmovable(conflict, rule)


def _shortfall(conflict: Problem, rule: Requirement, clock: Clock) -> Iterator[str]:
    """How near a count or a total can come to its limit under the other rules."""
    (limit,) = rule.limits
    others = conflict.under(other for other in conflict.requirements if other is not rule)
    there = ""
    if len(rule.sites) < len(conflict.sites):
        there = f" at {printable(conflict.sites[rule.sites[0]].name)}"
    is_total = _is_total(rule)
    if limit.low > -math.inf:
        most = 0.0 - least_total(others, replace(limit, amounts=-limit.amounts), clock)
        if most < limit.low and is_total:
            yield (
                f"the {rule.quantity}{there} must be at least {limit.low:,.12g}, "
                f"and the most possible is {most:,.12g}"
            )
        elif most < limit.low:
            yield (
                f"at least {limit.low:,.0f} {rule.quantity} are asked for{there}, "
                f"and {_only(int(most))} may move"
            )
    if limit.high < math.inf and (least := least_total(others, limit, clock)) > limit.high:
        if is_total:
            yield (
                f"the {rule.quantity}{there} may be at most {limit.high:,.12g}, "
                f"and the least possible is {least:,.12g}"
            )
        else:
            yield (
                f"at most {limit.high:,.0f} {rule.quantity} are allowed{there}, "
                f"and at least {least:,.0f} must move"
            )


def _unmovable(conflict: Problem, rule: Requirement) -> Iterator[str]:
    """Why animals that must all move cannot."""
    for limit in rule.limits:
        if rule.quantity or not 0 < len(limit.animals) <= limit.low:
            continue
        places = sum(conflict.sizes[site] for site in limit.sites)
        if len(residents := np.setdiff1d(limit.animals, conflict.source.base)):
            names = listing(conflict.population.ids[row] for row in residents)
            yield f"{names} must move, but residents of a site cannot"
        elif limit.low > places:
            yield f"{limit.low:,.0f} animals must move, and there is room for {places:,}"


def _too_few(conflict: Problem) -> Iterator[str]:
    """Why not every group can have both sexes."""
    *sites, source = conflict.groups
    after = [len(site.base) + size for site, size in zip(sites, conflict.sizes, strict=True)]
    if min(*after, len(source.base) - conflict.d) == 1:
        yield "a group of one cannot have both sexes"
    for kind, noun in enumerate(("male", "female")):
        lacking = 1 + sum(kind not in conflict.kind[site.base] for site in sites)
        if (count := np.count_nonzero(conflict.kind[source.base] == kind)) < lacking:
            need = f"{lacking} groups need a {noun} each" if lacking > 1 else f"a {noun} must stay"
            yield f"{need}, and the source has {count or 'none'}"


def _is_total(rule: Requirement) -> bool:
    return rule.text.startswith(f"the {rule.quantity}")


def _only(count: int) -> str:
    return f"only {count:,}" if count else "none"
