"""What a plan is measured against: the MetaMK choice, and groups picked at random."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.run_control import RunControl
from kinsplit._util.text import listing
from kinsplit.analysis.findings import Baseline
from kinsplit.errors import InfeasibleError, InputError
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import Problem
from kinsplit.model.rules import Move, Only
from kinsplit.model.solution import Solution
from kinsplit.solvers.metamk import metamk

_RANDOM_GROUPS = 200
_FEWEST_GROUPS = 20  # whose mean is still worth showing
_MOST_DRAWS = 3000
_DRAWN_ANIMALS = 10_000_000  # draws times N: a large population gets fewer draws
_SECONDS = 5.0  # to learn whether any plan keeps the rules
_SEED = 0


def baselines(plan: Solution) -> list[Baseline]:
    rivals = [] if plan.method == "metamk" else [metamk_baseline(plan)]
    if (before := unmoved(problem := plan.problem)) is not None:
        note = '"No moves" leaves the groups as they are.'
        rivals.insert(0, Baseline("No moves", note, before, problem.keeps_rules(problem.no_moves)))
        if not plan.ids:  # nor would any random plan on its routes
            return rivals
    return [*rivals, random_baseline(plan)]


def unmoved(problem: Problem) -> Floats | None:
    """The groups' mean kinships before an exchange. None in a transfer, or if a group is new."""
    if problem.exchange is None or not all(site.residents for site in problem.sites):
        return None
    return problem.mean_kinships(problem.no_moves)


def metamk_baseline(plan: Solution) -> Baseline:
    """MetaMK under as much of the question as it can follow, and then judged by all of it."""
    problem = plan.problem
    if not problem.is_fixed_transfer:
        return _moves_and_swaps(problem)
    ids, destination = problem.population.ids, _obliged(plan)
    for position, (site, allowed) in enumerate(zip(problem.sites, problem.allowed(), strict=True)):
        obliged = destination == position
        free = allowed & (destination == STAYS)
        if np.count_nonzero(free | obliged) < problem.sizes[position]:
            return Baseline("MetaMK", "MetaMK has no choice: it runs out of animals that may move.")
        rules = [Only(free | obliged), Move(ids[row] for row in np.flatnonzero(obliged))]
        one_site = Problem(
            problem.population, replace(site, rules=()), rules, source_weight=problem.source_weight
        )
        rival = metamk(one_site, RunControl())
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


def _moves_and_swaps(problem: Problem) -> Baseline:
    try:
        rival = metamk(problem, RunControl(_SECONDS))
    except (InputError, InfeasibleError, TimeoutError):
        return Baseline(
            "MetaMK", "MetaMK has no choice: its moves and swaps cannot keep the rules."
        )
    note = "MetaMK takes the best single move or swap each time, for as long as one helps."
    return Baseline("MetaMK", note, problem.mean_kinships(rival.destination))


def random_baseline(plan: Solution) -> Baseline:
    """The mean of random groups that keep the rules or, where those are too rare, that do not."""
    problem = plan.problem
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
    noun = "groups" if problem.is_fixed_transfer else "plans"
    note = f"Random is the mean of {len(groups)} {noun} drawn by lot"
    if problem.compiled_rules:
        note += " from the animals that may move, with as many of each sex as this plan"
    if not problem.is_fixed_transfer:
        route = "to each site" if problem.exchange is None else "on each route"
        note += f" {route}" if problem.compiled_rules else f", with as many as this plan {route}"
    note += ", that keep every rule" * (fair and bool(problem.compiled_rules))
    better = sum(problem.objective(mk) < plan.objective - problem.tolerance for mk in groups)
    note += f". {better or 'None'} of them {'beat' if better > 1 else 'beats'} this plan."
    if not fair:
        note += (
            f" Few such {noun} keep the rules, so this is not like for like. They break "
            f"{_some([text for text, _ in broken.most_common()])}."
        )
    return Baseline("Random", note, np.mean(groups, axis=0), fair)


def _draws(plan: Solution) -> Iterator[Ints]:
    """Destinations by lot. Under rules they copy the plan's sex ratios, or few would pass."""
    problem = plan.problem
    size = len(problem.population)
    _, stratum = np.unique(problem.population.animals["sex"].to_numpy(str), return_inverse=True)
    stratum *= bool(problem.compiled_rules)
    stratum = stratum * len(problem.groups) + np.maximum(problem.origin, 0)
    start = _obliged(plan)
    lots = [
        (site, np.flatnonzero(allowed & (stratum == sex_class) & (start == STAYS)), places)
        for site, allowed in enumerate(problem.allowed())
        for sex_class, places in Counter(
            stratum[(plan.destination == site) & (start == STAYS)]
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


def _obliged(plan: Solution) -> Ints:
    """A destination in which only those move that must, each to its site in the plan."""
    return np.where(plan.problem.must_move().any(axis=0), plan.destination, STAYS)


def _broken(problem: Problem, destination: Ints) -> list[str]:
    return [outcome.text for outcome in problem.outcomes(destination) if not outcome.holds]


def _some(rules: list[str]) -> str:
    return listing((f"\u201c{text}\u201d" for text in rules), most=3)
