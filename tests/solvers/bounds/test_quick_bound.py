"""The quick bound is never above the best plan, and is near it where it should be."""

import dataclasses
import itertools
import math

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit import _core
from kinsplit._util.run_control import RunControl
from kinsplit.api.population import population_data, wrap_population
from kinsplit.model.constraints import STAYS
from kinsplit.model.problem import Problem
from kinsplit.simulate import simulate
from kinsplit.solvers.bounds import dense_underestimators, working_set
from kinsplit.solvers.bounds import quick_bound as tighten
from kinsplit.solvers.bounds.certificate import Certificate, plain_duals
from kinsplit.solvers.bounds.choices import Choices
from kinsplit.solvers.bounds.dense_underestimators import (
    GilmoreLawlerUnderestimator,
    low_rank_underestimator,
    shifted_underestimator,
)
from kinsplit.solvers.bounds.diagonal_shift import diagonal_shift
from kinsplit.solvers.bounds.low_rank_fit import fit_under
from kinsplit.solvers.bounds.pedigree_underestimator import (
    PedigreeUnderestimator,
    TracedUnderestimator,
)
from kinsplit.solvers.bounds.quick_bound import quick_bound
from kinsplit.solvers.search import Search
from oracle import MATRICES, Case, PlainRule, PlainSite, plain_case, random_matrix, ruled_case
from pedigrees import random_pedigree


def destination_of(groups, animals):
    destination = np.full(animals, STAYS)
    for site, group in enumerate(groups):
        destination[list(group)] = site
    return destination


def posed(seed, from_pedigree):
    """A case, its problem, and its plans from best to worst."""
    case = ruled_case(seed) if seed % 4 else plain_case(seed, animals=4 + seed % 7)
    population = case.population
    if from_pedigree:
        pedigree = random_pedigree(seed, len(case.K))
        rules = tuple(rule for rule in case.rules if not rule.kind.endswith("_cap"))
        case = dataclasses.replace(case, K=pedigree.kinship(), rules=rules)
        population = pedigree.population(case.columns)
    plans = sorted(case.plans(), key=case.objective)
    return case, plans and Problem(population_data(population), case.d, **case.options), plans


@pytest.mark.parametrize("from_pedigree", [False, True])
@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in (0, 50, 100)])
@pytest.mark.slow
def test_no_plan_is_below_the_bound(seeds, from_pedigree, monkeypatch):
    monkeypatch.setattr(tighten, "_MOST_STAGES", 2)
    solvable = reached = 0
    for seed in seeds:
        case, problem, plans = posed(seed, from_pedigree)
        if not plans:
            continue
        # From the worst plan, so that reaching the target cannot be what keeps the bound down.
        worst, best = destination_of(plans[-1], len(case.K)), case.objective(plans[0])
        bounds = [quick_bound(problem, worst, RunControl(), limit).value for limit in (0, math.inf)]
        assert -math.inf < bounds[0] <= bounds[1] <= best, seed
        solvable += 1
        reached += bounds[1] > best - 0.01 * problem.scale
    assert reached > solvable / 4 > 5


@pytest.mark.parametrize("from_pedigree", [False, True])
@pytest.mark.slow
def test_any_duals_give_a_bound_for_each_number_of_males(from_pedigree):
    rng = np.random.default_rng(0)
    for seed in range(150, 230):
        case, problem, plans = posed(seed, from_pedigree)
        if not plans:
            continue
        best = {}
        for groups in plans:
            males = sum(problem.sex_class[row] == 0 for group in groups for row in group)
            best.setdefault(males, case.objective(groups))
        choices, kinship = Choices(problem), problem.kinship
        assert choices.possible_counts[list(best)].all()
        split = np.array([choices.of_sex_class[:, list(group)].sum(axis=1) for group in plans[-1]])
        underestimators = (
            [PedigreeUnderestimator(kinship.factors), traced(kinship)]
            if from_pedigree
            else matrix_underestimators(kinship, choices)
        )
        for underestimator, spread in itertools.product(underestimators, [0.01, 0.3]):
            duals = [
                rng.normal(0, spread, dual.shape) for dual in plain_duals(choices, underestimator)
            ]
            duals[-1] *= problem.scale / 100
            thresholds = rng.normal(0, spread * problem.scale, split.shape)
            bounds = Certificate(choices, underestimator, duals).bounds(
                split, thresholds, choices.possible_counts, lambda: True
            )
            found = {at[:, 0].sum(): bound for bound, at in bounds}
            assert all(found[count] <= value for count, value in best.items()), seed


def traced(kinship, control=None):
    return TracedUnderestimator(kinship.factors, kinship.diagonal, control or _core.Control(2))


def matrix_underestimators(kinship, choices):
    among, companions = choices.among, [n - 1 for n in choices.marked]
    yield GilmoreLawlerUnderestimator(kinship, among, companions, lambda: True)
    if len(among) > 1:
        yield shifted_underestimator(kinship, among, lambda: True)
        factor = np.random.default_rng(0).normal(size=(len(among), 2)) * kinship.largest**0.5 / 3
        yield low_rank_underestimator(kinship, among, companions, lambda: True, factor)


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow
def test_each_underestimator_lies_under_every_weighted_group(seed, monkeypatch):
    monkeypatch.setattr(dense_underestimators, "_CHUNK", 20)
    monkeypatch.setattr(dense_underestimators, "ROWS_AT_ONCE", 3)
    rng, n = np.random.default_rng(seed), 8
    pedigree, K = random_pedigree(seed, n), plain_case(seed, animals=n).K.astype(np.float32)
    matrix, everyone = population_data(ks.Population(K)).kinship, np.arange(n)
    share = rng.choice(rng.uniform(0.05, 0.5, 2), n)
    factor = fit_under(matrix, everyone, 2, 4, lambda: math.inf)
    for entries, underestimator in [
        (
            pedigree.kinship(),
            PedigreeUnderestimator(population_data(pedigree.population()).kinship.factors),
        ),
        (pedigree.kinship(), traced(population_data(pedigree.population()).kinship)),
        (K, GilmoreLawlerUnderestimator(matrix, everyone, [3, 6], lambda: seed % 3 > 0)),
        (K, shifted_underestimator(matrix, everyone, lambda: True)),
        (K, low_rank_underestimator(matrix, everyone, [3, 6], lambda: seed % 3 > 0, factor)),
    ]:
        # Tuned to one group, it touches that or nearly, which is where a fault would show.
        tuned_to = (rng.random(n) < 0.5).astype(float)
        respond = underestimator.response(
            share, share @ tuned_to, tuned_to, underestimator.plain_dual(), 1e3
        )
        minorant = underestimator.minorant(respond(tuned_to)[1])
        for chosen in itertools.product([0, 1], repeat=n):
            z = share * chosen
            cost, constant = minorant(share, z.sum())
            assert constant + cost @ chosen <= z @ entries @ z + 1e-13 * np.abs(entries).max()


@pytest.mark.parametrize(
    ("sizes", "rules"),
    [
        ((2,), [PlainRule("move", rows=(0,))]),
        ((2,), [PlainRule("stay", rows=(6, 7))]),
        ((2,), [PlainRule("total", column="cost", high=1)]),
        ((2,), [PlainRule("apart", rows=(5, 6, 7))]),
        ((1, 1), []),
        ((1, 1), [PlainRule("move", site=1, rows=(0,))]),
    ],
)
def test_the_rules_and_the_other_sites_raise_the_bound(sizes, rules):
    """Eight unrelated animals, each less inbred than the last: the bound can be exact."""
    K, columns = np.diag(np.linspace(1, 0.5, 8)), {"sex": ["M"] * 8, "cost": [0] * 6 + [1, 1]}
    case = Case(K, columns, tuple(map(PlainSite, sizes)), tuple(rules))
    problem = Problem(population_data(case.population), case.d, **case.options)
    best = destination_of(min(case.plans(), key=case.objective), 8)
    assert (
        0.995 * case.best()
        < quick_bound(problem, best, RunControl(), math.inf).value
        <= case.best()
    )


@pytest.mark.parametrize("as_matrix", [False, True])
def test_the_gap_is_small_in_a_closed_population(as_matrix):
    population = simulate(400).population()
    problem = Problem(population_data(population.kinship if as_matrix else population), 80)
    plan = ks.solve_lia(wrap_population(problem.population), 80, restarts=20)
    bound = quick_bound(problem, destination_of([plan.indices], 400), RunControl(), math.inf).value
    assert 0.99 * plan.objective < bound <= plan.objective


def test_a_budget_raises_a_pedigree_bound_above_the_best_plan_without_it():
    population, rules = simulate(400).population(), [ks.Total("age", at_most=20)]
    plan = ks.solve_lia(population, 40, rules=rules, restarts=20)
    start = destination_of([plan.indices], 400)
    bound = quick_bound(
        Problem(population_data(population), 40, rules), start, RunControl(), math.inf
    ).value
    assert ks.solve_lia(population, 40, restarts=20).objective < bound <= plan.objective
    assert bound > 0.98 * plan.objective


@pytest.mark.parametrize(
    ("name", "d", "best", "gap"),
    [("condor2016.csv", 20, 0.1101997808, 0.005), ("soay.csv", 100, 0.0108502230, 0.002)],
)
@pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
@pytest.mark.slow
def test_real_studbooks(data, name, d, best, gap, monkeypatch):
    monkeypatch.setattr(tighten, "_MOST_STAGES", 5)
    population = ks.read_studbook(data / name).population()
    start = destination_of([ks.solve_lia(population, d, restarts=2).indices], len(population))
    assert (
        (1 - gap) * best
        < quick_bound(Problem(population_data(population), d), start, RunControl(), math.inf).value
        <= best
    )


@pytest.mark.parametrize("from_pedigree", [False, True])
@pytest.mark.slow
def test_no_plan_is_below_the_bound_of_any_of_its_moves(from_pedigree, monkeypatch):
    monkeypatch.setattr(tighten, "_MOST_STAGES", 2)
    raised = 0
    for seed in range(300, 360):
        case, problem, plans = posed(seed, from_pedigree)
        if not plans:
            continue
        known = destination_of(plans[-1 if seed % 2 else len(plans) // 8], len(case.K))
        bound = quick_bound(problem, known, RunControl(), math.inf)
        by_move, hurried = bound.by_move(lambda: True), bound.by_move(lambda: False)
        for groups in plans:
            dearest = max(
                np.maximum(by_move, hurried)[site, list(group)].max()
                for site, group in enumerate(groups)
            )
            assert dearest <= case.objective(groups), seed
        raised += bool((np.isfinite(by_move) & (by_move > case.objective(plans[0]))).any())
    assert raised > 15


@pytest.mark.slow
def test_no_plan_is_below_a_bound_that_was_tuned_on_few_animals(monkeypatch):
    monkeypatch.setattr(tighten, "_MOST_STAGES", 3)
    for constant in ("_LEAST", "_PER_MOVE", "_SAVING"):
        monkeypatch.setattr(working_set, constant, 0)
    narrowed, restricted = [], Choices.restricted

    def noted(choices, animals):
        narrowed.append(len(animals) < choices.movable.sum())
        return restricted(choices, animals)

    monkeypatch.setattr(Choices, "restricted", noted)
    for seed in range(400, 460):
        case, problem, plans = posed(seed, from_pedigree=True)
        if plans:
            worst = destination_of(plans[-1], len(case.K))
            assert quick_bound(problem, worst, RunControl(), math.inf).value <= case.objective(
                plans[0]
            ), seed
    assert sum(narrowed) > 15


@pytest.mark.parametrize(
    "question",
    [
        {"d": 20},
        {"d": 20, "rules": [ks.Total("age", at_most=30)], "weighting": "sex"},
        {"d": [ks.Site("a", 12), ks.Site("b", 8)]},
    ],
)
@pytest.mark.slow
def test_tuning_on_few_animals_loses_next_to_nothing(question, monkeypatch):
    monkeypatch.setattr(tighten, "_MOST_STAGES", 6)
    problem = Problem(population_data(simulate(3000).population()), **question)
    search = Search(problem, RunControl())
    plan = search.reduced.destination(search.start)
    monkeypatch.setattr(tighten, "_STALLED", 0)
    on_everyone = quick_bound(problem, plan, RunControl(), math.inf).value
    monkeypatch.setattr(working_set, "_LEAST", 600)
    monkeypatch.setattr(working_set, "_PER_MOVE", 0)
    on_few = quick_bound(problem, plan, RunControl(), math.inf).value
    assert on_few != on_everyone
    assert on_few == pytest.approx(on_everyone, rel=1e-3)


def with_likely_parents():
    history = simulate(300, years=12, founders=60)
    hidden = np.random.default_rng(0).random(len(history.sire)) < 0.2
    table = pd.DataFrame(
        {
            "id": np.arange(1, len(hidden) + 1),
            "sire": np.where(hidden, 0, history.sire + 1),
            "dam": history.dam + 1,
            "birth_date": [f"{2000 + year}-06-01" for year in history.born],
            "alive": history.died < 0,
        }
    )
    return ks.read_studbook(table).population(unknown_parents="likely")


@pytest.mark.filterwarnings("ignore::kinsplit.errors.KinsplitWarning")
@pytest.mark.parametrize(
    "population",
    [
        lambda: simulate(200, years=15).population(),
        lambda: simulate(20, years=150).population(),  # so deep that it is tabulated
        with_likely_parents,
    ],
    ids=["shallow", "deep", "likely parents"],
)
def test_the_loop_terms_are_those_of_the_whole_matrix_of_gene_flow(population):
    kinship = population_data(population()).kinship
    core, variance = kinship.factors.pedigree.core, kinship.factors.variance
    flow = np.array([core.pass_down(unit) for unit in np.eye(len(variance))]).T[core.living]
    dual = np.zeros((2, core.parent_count))
    dual[0] = np.random.default_rng(0).random(core.parent_count)
    left = variance * (1 - np.pad(dual[0], (0, len(variance) - core.parent_count)))
    own = np.pad(variance[: core.parent_count] * dual[0], (0, len(variance)))[core.living]

    def squares(underestimator):
        return underestimator.minorant(dual)(np.ones(kinship.size), 1)[0] - own

    assert squares(traced(kinship)) == pytest.approx(flow**2 @ left, rel=0, abs=1e-14)
    without = squares(PedigreeUnderestimator(kinship.factors))
    assert (flow**2 @ left - without).max() > 0.01
    stopped = _core.Control(1)
    stopped.stop()
    assert (squares(traced(kinship, stopped)) == without).all()


@pytest.mark.slow
def test_loop_terms_close_the_gap_where_there_are_many_founders(monkeypatch):
    monkeypatch.setattr(tighten, "_MOST_STAGES", 4)
    monkeypatch.setattr(working_set, "_LEAST", 1000)
    population = simulate(6000, years=25, founders=2000).population()
    plan = ks.solve_lia(population, 20, restarts=10)
    problem = Problem(population_data(population), 20)
    start = destination_of([plan.indices], len(population))
    bound = quick_bound(problem, start, RunControl(), math.inf).value
    assert 0.999 * plan.objective < bound <= plan.objective
    monkeypatch.setattr(tighten, "_CLOSER", 0)
    monkeypatch.setattr(TracedUnderestimator, "minorant", PedigreeUnderestimator.minorant)
    assert quick_bound(problem, start, RunControl(), math.inf).value < 0.995 * plan.objective


@pytest.mark.slow
def test_the_plain_tuning_overtakes_loop_terms_in_large_families(data):
    """Loop terms alone leave 0.28% here."""
    with pytest.warns(ks.KinsplitWarning):
        population = ks.read_studbook(data / "large.csv").population()
    plan = ks.solve_lia(population, 200, restarts=1)
    problem = Problem(population_data(population), 200)
    start = destination_of([plan.indices], len(population))
    bound = quick_bound(problem, start, RunControl(), math.inf).value
    assert 0.01488 < bound <= plan.objective


@pytest.mark.parametrize(
    ("d", "without_shift", "gap"), [(10, False, 0.03), (60, True, 0.03), (60, False, 0.015)]
)
@pytest.mark.slow
def test_the_gap_is_small_for_a_plain_matrix(d, without_shift, gap, monkeypatch):
    """Most of these animals are related, so that the rows alone leave a gap of over 10%."""
    if without_shift:
        monkeypatch.setattr(dense_underestimators, "_LARGEST_BLOCK", 0)
    monkeypatch.setattr(tighten, "_MOST_STAGES", 6)
    K = simulate(800).population().kinship
    plan = ks.solve_lia(K, d, restarts=20)
    problem, start = Problem(population_data(K), d), destination_of([plan.indices], len(K))
    assert quick_bound(problem, start, RunControl(), 0).value < 0.9 * plan.objective
    bound = quick_bound(problem, start, RunControl(), math.inf).value
    assert (1 - gap) * plan.objective < bound <= plan.objective


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize("size", [2, 60])
def test_a_shift_leaves_a_matrix_only_just_positive_semidefinite(kind, size):
    K = random_matrix(np.random.default_rng(size), 60, kind)[:size, :size]
    K = K / (np.abs(K).max() or 1)
    least = np.linalg.eigvalsh(K - np.diag(diagonal_shift(K, lambda: True)))[0]
    assert 0 <= least < 0.1 * max(1, -np.linalg.eigvalsh(K)[0])
    with pytest.raises(TimeoutError):
        diagonal_shift(K, lambda: False)


@pytest.mark.parametrize(
    "K",
    [np.full((12, 12), 0.5), -np.ones((12, 12)), np.eye(12) * 1e-200, -np.eye(12) * 1e90],
    ids=["equal", "negative", "tiny", "huge"],
)
def test_a_matrix_on_which_all_plans_tie_has_a_bound(K):
    kinship, everyone = population_data(K).kinship, np.arange(12)
    factor = fit_under(kinship, everyone, 3, 4, lambda: math.inf)
    z = np.repeat([0.25, 0], [4, 8])
    for underestimator in (
        low_rank_underestimator(kinship, everyone, [3], lambda: True, factor),
        shifted_underestimator(kinship, everyone, lambda: True),
    ):
        cost, constant = underestimator.minorant(z)(np.full(12, 0.25), 1.0)
        assert -0.5 < (constant + cost[:4].sum() - z @ K @ z) / kinship.largest <= 1e-12
