"""Saying why rules cannot all hold."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kinsplit._util.run_control import Deadline, RunControl
from kinsplit._util.text import count, listing, printable
from kinsplit.errors import InfeasibleError
from kinsplit.model.absentees import old_file_advice
from kinsplit.model.constraints import CompiledRule
from kinsplit.model.problem import Problem
from kinsplit.model.rules import in_words, size_ends
from kinsplit.solvers.feasibility.decision import decide, least_total

# The answer is known by now, so its explanation must not take for ever where there is no limit.
_SECONDS_TO_SHRINK = 30.0
_SECONDS_FOR_FACT = 5.0


def explain(problem: Problem, run_control: RunControl) -> InfeasibleError:
    """The error for a problem that is known to be infeasible.

    It names rules that conflict, none of which can be left out. Sizes and residents always hold.
    """
    conflict = _Conflict(problem)
    with suppress(TimeoutError):
        run_control.supervise(conflict.work_out, "Finding the rules that conflict")
    return InfeasibleError(conflict.message())


class _Conflict:
    """What is known so far, which is true whenever the work is cut short."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rules = problem.compiled_rules
        self.needed: set[CompiledRule] = set()
        self.fact: str | None = None

    def work_out(self, deadline: Deadline) -> None:
        self._shrink(deadline.within(_SECONDS_TO_SHRINK))
        if self._is_smallest():
            facts = _facts(self.problem.under(self.rules), deadline.within(_SECONDS_FOR_FACT))
            self.fact = next(facts, None)

    def message(self) -> str:
        problem, smallest, rules = self.problem, self._is_smallest(), self.rules
        opening = "The rules cannot all hold" + (f": {self.fact}." if self.fact else ".")
        verdict = "no plan keeps this rule" if len(rules) == 1 else "these rules conflict"
        lines = [
            f"{opening} With {_demand(problem)}, {verdict}:",
            *(f"  - {rule.text}" for rule in rules),
        ]
        if not smallest:
            lines.append("Time ran out while narrowing them down, so this set may not be smallest.")
        if any("age" in rule.undecided for rule in rules):
            lines.append(old_file_advice(problem.population))
        return "\n".join(filter(None, lines))

    def _is_smallest(self) -> bool:
        return len(self.rules) == 1 or self.needed.issuperset(self.rules)

    def _shrink(self, deadline: Deadline) -> None:
        # The caps go first, since every later trial is quicker without them.
        for rule in sorted(self.rules, key=lambda rule: bool(rule.constraints)):
            others = tuple(other for other in self.rules if other is not rule)
            with suppress(TimeoutError):
                trial = deadline.within(deadline.remaining / 2)
                if others and decide(self.problem.under(others), trial) is None:
                    self.rules = others
                else:
                    self.needed.add(rule)


def _demand(problem: Problem) -> str:
    if problem.exchange is not None:
        return f"at most {count(problem.exchange.max_moves, 'move')}"
    sizes = [in_words(*size_ends(site.size)).removeprefix("exactly ") for site in problem.sites]
    if len(sizes) == 1:
        return f"{sizes[0]} to move"
    return listing(
        f"{n} to move to {site.name}" for n, site in zip(sizes, problem.sites, strict=True)
    )


def _facts(conflict: Problem, deadline: Deadline) -> Iterator[str]:
    """Figures that show how far the rules are from holding, the most telling first."""
    rules = conflict.compiled_rules
    if (may_move := int(conflict.allowed().any(axis=0).sum())) < conflict.fewest_moves:
        yield f"the plan needs {conflict.fewest_moves:,} to move, and {_only(may_move)} may"
    if any(rule.source_cap < math.inf for rule in rules):
        before = conflict.mean_kinship(conflict.source.base)
        yield f"the source's mean kinship, now {before:.6g}, cannot be left within its cap"
        return
    measured = [rule for rule in rules if rule.quantity]
    for rule in sorted(
        measured, key=lambda rule: (not _is_total(rule), rule.constraints[0].low < 0)
    ):
        yield from _shortfall(conflict, rule, deadline)
    if conflict.exchange is not None:
        yield from _sizes_out_of_reach(conflict)
    for rule in rules:
        if rule not in conflict.both_sexes:
            yield from _unmovable(conflict, rule)
        elif conflict.is_fixed_transfer:
            yield from _too_few(conflict)


def _shortfall(conflict: Problem, rule: CompiledRule, deadline: Deadline) -> Iterator[str]:
    """How near a count or a total can come to its limit under the other rules."""
    (constraint,) = rule.constraints
    others = conflict.under(other for other in conflict.compiled_rules if other is not rule)
    there = ""
    if len(rule.sites) < len(conflict.sites):
        there = f" at {printable(conflict.sites[rule.sites[0]].name)}"
    is_total = _is_total(rule)
    if constraint.low > -math.inf:
        most = 0.0 - least_total(others, replace(constraint, amounts=-constraint.amounts), deadline)
        if most < constraint.low and is_total:
            yield (
                f"the {rule.quantity}{there} must be at least {constraint.low:,.12g}, "
                f"and the most possible is {most:,.12g}"
            )
        elif most < constraint.low:
            yield (
                f"at least {constraint.low:,.0f} {rule.quantity} are asked for{there}, "
                f"and {_only(int(most))} {'can be there' if rule.members else 'may move'}"
            )
    if (
        constraint.high < math.inf
        and (least := least_total(others, constraint, deadline)) > constraint.high
    ):
        if is_total:
            yield (
                f"the {rule.quantity}{there} may be at most {constraint.high:,.12g}, "
                f"and the least possible is {least:,.12g}"
            )
        else:
            yield (
                f"at most {constraint.high:,.0f} {rule.quantity} are allowed{there}, "
                f"and at least {least:,.0f} must {'be there' if rule.members else 'move'}"
            )


def _unmovable(conflict: Problem, rule: CompiledRule) -> Iterator[str]:
    """Why animals that must all move cannot."""
    for constraint in rule.constraints:
        if rule.quantity or rule.members or not 0 < len(constraint.animals) <= constraint.low:
            continue
        places = min(sum(conflict.sizes[site] for site in constraint.sites), conflict.d)
        if len(residents := np.setdiff1d(constraint.animals, conflict.may_leave)):
            names = listing(conflict.population.ids[row] for row in residents)
            who = "residents of a site" if conflict.exchange is None else "animals in no group"
            yield f"{names} must move, but {who} cannot"
        elif constraint.low > places:
            yield f"{constraint.low:,.0f} animals must move, and there is room for {places:,}"


def _sizes_out_of_reach(conflict: Problem) -> Iterator[str]:
    """Why no moves can give the groups their sizes."""
    held = sorted(
        site
        for rule in conflict.size_rules
        if rule in conflict.compiled_rules
        for site in rule.sites
    )
    before = np.array([len(conflict.groups[site].base) for site in held])
    low, high = conflict.final_sizes[held].T
    if len(held) == len(conflict.sites) and not low.sum() <= before.sum() <= high.sum():
        sizes = in_words(low.sum(), high.sum())
        yield f"the groups have {before.sum():,} animals, and their sizes add up to {sizes}"
    needed = max(np.maximum(low - before, 0).sum(), np.maximum(before - high, 0).sum())
    if needed > conflict.d:
        yield f"the groups' sizes need at least {count(needed, 'move')}"


def _too_few(conflict: Problem) -> Iterator[str]:
    """Why not every group can have both sexes."""
    *sites, source = conflict.groups
    after = [len(site.base) + size for site, size in zip(sites, conflict.sizes, strict=True)]
    if min(*after, len(source.base) - conflict.d) == 1:
        yield "a group of one cannot have both sexes"
    for sex_class, noun in enumerate(("male", "female")):
        lacking = 1 + sum(sex_class not in conflict.sex_class[site.base] for site in sites)
        if (there := np.count_nonzero(conflict.sex_class[source.base] == sex_class)) < lacking:
            need = f"{lacking} groups need a {noun} each" if lacking > 1 else f"a {noun} must stay"
            yield f"{need}, and the source has {there or 'none'}"


def _is_total(rule: CompiledRule) -> bool:
    return rule.text.startswith(f"the {rule.quantity}")


def _only(number: int) -> str:
    return f"only {number:,}" if number else "none"
