"""What a plan is measured against: the MetaMK choice, and groups picked at random."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.text import listing
from kinsplit.errors import KinsplitWarning
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import Problem
from kinsplit.model.rules import Move, Only
from kinsplit.model.solution import Plan
from kinsplit.solvers.metamk import solve_metamk

_RANDOM_GROUPS = 200
_FEWEST_GROUPS = 20  # whose mean is still worth showing
_MOST_DRAWS = 3000
_DRAWN_ANIMALS = 10_000_000  # draws times N: a large population gets fewer draws
_SEED = 0


@dataclass(frozen=True, eq=False)
class Baseline:
    name: str
    note: str
    mean_kinships: Floats | None = None  # by group of the problem; None if there is no such choice
    keeps_rules: bool = True


_KNOWN: WeakKeyDictionary[Plan, list[Baseline]] = WeakKeyDictionary()  # a plan is often saved twice


def baselines(plan: Plan) -> list[Baseline]:
    if plan not in _KNOWN:
        rivals = [] if plan.method == "metamk" else [metamk_baseline(plan)]
        _KNOWN[plan] = [*rivals, random_baseline(plan)]
    return _KNOWN[plan]


def metamk_baseline(plan: Plan) -> Baseline:
    """MetaMK under as much of the question as it can follow, and then judged by all of it."""
    problem = plan._problem
    ids, destination = problem.population.ids, _obliged(plan)
    for position, (site, allowed) in enumerate(zip(problem.sites, problem.allowed(), strict=True)):
        obliged = destination == position
        free = allowed & (destination == STAYS)
        if np.count_nonzero(free | obliged) < site.size:
            return Baseline("MetaMK", "MetaMK has no choice: it runs out of animals that may move.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", KinsplitWarning)  # they would be about another plan
            rival = solve_metamk(
                problem.population,
                replace(site, rules=()),
                rules=[Only(free | obliged), Move(ids[row] for row in np.flatnonzero(obliged))],
                source_weight=problem.source_weight,
            )
        destination[rival.indices] = position

    note = "MetaMK moves one animal at a time, taking whichever adds most."
    if len(problem.sites) > 1:
        note += " It plans for one site, so it was run for each in turn."
    if problem.weighting == "sex":
        note += " It does not weight by sex, but its group is scored that way."
    if broken := _broken(problem, destination):
        note += (
            " It cannot follow all the rules, so this is not like for like. Its group breaks "
            f"{_some(broken)}."
        )
    return Baseline("MetaMK", note, problem.mean_kinships(destination), not broken)


def random_baseline(plan: Plan) -> Baseline:
    """The mean of random groups that keep the rules or, where those are too rare, that do not."""
    problem = plan._problem
    kept: list[Floats] = []
    first: list[Floats] = []
    broken: Counter[str] = Counter()
    for destination in _draws(plan):
        breaks = _broken(problem, destination)
        if breaks and len(first) == _RANDOM_GROUPS:
            if not kept:  # at this rate, more draws would not find enough
                break
            continue
        mean_kinships = problem.mean_kinships(destination)
        if len(first) < _RANDOM_GROUPS:
            first.append(mean_kinships)
            broken.update(breaks)
        if not breaks:
            kept.append(mean_kinships)
        if len(kept) == _RANDOM_GROUPS:
            break
    if not first:
        return Baseline("Random", "Too few animals may move for random groups to be drawn.")

    fair = len(kept) >= min(_FEWEST_GROUPS, len(first))
    groups = kept if fair else first
    note = f"Random is the mean of {len(groups)} groups drawn by lot"
    if problem.compiled_rules:
        note += " from the animals that may move, with as many of each sex as this plan"
        note += ", that keep every rule" * fair
    better = sum(problem.objective(mk) < plan.objective - problem.tolerance for mk in groups)
    note += f". {better or 'None'} of them {'beat' if better > 1 else 'beats'} this plan."
    if not fair:
        note += (
            " Few such groups keep the rules, so this is not like for like. They break "
            f"{_some([text for text, _ in broken.most_common()])}."
        )
    return Baseline("Random", note, np.mean(groups, axis=0), fair)


def _draws(plan: Plan) -> Iterator[Ints]:
    """Destinations by lot. Under rules they copy the plan's sex ratios, or few would pass."""
    problem = plan._problem
    size = len(problem.population)
    _, stratum = np.unique(problem.population.animals["sex"].to_numpy(str), return_inverse=True)
    stratum *= bool(problem.compiled_rules)
    start = _obliged(plan)
    lots = [
        (site, np.flatnonzero(allowed & (stratum == sex_class) & (start == STAYS)), places)
        for site, allowed in enumerate(problem.allowed())
        for sex_class, places in Counter(
            stratum[(plan._destination == site) & (start == STAYS)]
        ).items()
    ]
    lots.sort(key=lambda lot: len(lot[1]))  # the choosiest site draws first
    random = np.random.default_rng(_SEED)
    for _ in range(int(np.clip(_DRAWN_ANIMALS // size, 2 * _FEWEST_GROUPS, _MOST_DRAWS))):
        destination = start.copy()
        for site, pool, places in lots:
            free = pool[destination[pool] == STAYS]
            if len(free) < places:
                break
            destination[random.choice(free, places, replace=False)] = site
        else:
            yield destination


def _obliged(plan: Plan) -> Ints:
    """A destination in which only those move that must, each to its site in the plan."""
    destination = np.full(len(plan._destination), STAYS)
    for compiled in plan._problem.compiled_rules:
        for constraint in compiled.constraints:
            if (constraint.amounts == 1).all() and constraint.low >= len(constraint.animals):
                destination[constraint.animals] = plan._destination[constraint.animals]
    return destination


def _broken(problem: Problem, destination: Ints) -> list[str]:
    return [outcome.text for outcome in problem.outcomes(destination) if not outcome.holds]


def _some(rules: list[str]) -> str:
    return listing((f"\u201c{text}\u201d" for text in rules), most=3)
