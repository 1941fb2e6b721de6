"""Every solver against enumeration, on seeded random cases."""

from collections import Counter

import pytest

import kinsplit as ks
from oracle import RULES, plain_case, ruled_case, seeds

FORMULATIONS = ("simplified", "linear", "quadratic")


def solved(case, solver, **options):
    """The solver's plan, checked by the oracle; None where both agree that there is none."""
    if case.best() is None:
        with pytest.raises(ks.InfeasibleError):
            solver(case.population, case.d, **case.options, **options)
        return None
    plan = solver(case.population, case.d, **case.options, **options)
    assert case.feasible(case.groups(plan))
    assert plan.objective == pytest.approx(case.objective(case.groups(plan)), abs=case.tolerance)
    return plan


def assert_proves_the_optimum(case, solver, **options):
    if plan := solved(case, solver, **options):
        assert plan.objective == pytest.approx(case.best(), rel=0, abs=case.tolerance)
        assert (plan.status, plan.lower_bound, plan.gap) == ("optimal", plan.objective, 0)


@pytest.mark.slow
def test_the_cases_have_every_rule_and_many_that_bind_or_conflict():
    cases = [ruled_case(seed) for seed in range(100)]
    verdicts = Counter()
    for case in cases:
        free = case.under(rule for rule in case.rules if rule.kind == "both_sexes")
        verdicts["conflict" if case.best() is None else case.best() > free.best()] += 1
    assert min(verdicts["conflict"], verdicts[True]) >= 20
    assert {len(case.sites) for case in cases} == {1, 2, 3}
    for at_one_site in (False, True):
        kinds = {
            r.kind for case in cases for r in case.rules if (r.site is not None) == at_one_site
        }
        assert kinds >= set(RULES)


@pytest.mark.parametrize("seed", seeds(100))
@pytest.mark.slow
def test_solve_equals_enumeration_under_rules(seed):
    assert_proves_the_optimum(ruled_case(seed), ks.solve, time_limit=None, seed=seed)


@pytest.mark.parametrize("seed", seeds(30))
def test_solve_equals_enumeration(seed):
    assert_proves_the_optimum(plain_case(seed), ks.solve, time_limit=None, seed=seed)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", seeds(10))
@pytest.mark.slow
def test_each_model_equals_enumeration(seed, formulation):
    assert_proves_the_optimum(plain_case(seed, animals=8), ks.solve_mip, formulation=formulation)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", seeds(25))
@pytest.mark.slow
def test_each_model_equals_enumeration_under_rules(seed, formulation):
    kinds = RULES + (RULES[seed % len(RULES)],) * 9  # so that few seeds still try every rule
    case = ruled_case(seed, kinds=kinds, animals=7)
    assert_proves_the_optimum(case, ks.solve_mip, formulation=formulation)


@pytest.mark.parametrize("seed", seeds(100))
@pytest.mark.slow
def test_tabu_keeps_the_rules(seed):
    plan = solved(ruled_case(seed), ks.solve_tabu, iterations=50, seed=seed)
    assert plan is None or (plan.status, plan.lower_bound) == ("feasible", None)


@pytest.mark.parametrize("draw", [plain_case, ruled_case])
@pytest.mark.parametrize("seed", seeds(100))
@pytest.mark.slow
def test_no_feasible_swap_improves_on_the_lia(seed, draw):
    case = draw(seed)
    for start in range(1 if case.best() is None else 3):
        if plan := solved(case, ks.solve_lia, restarts=1, seed=start):
            neighbours = filter(case.feasible, case.swaps(case.groups(plan)))
            better = plan.objective - case.tolerance
            assert [groups for groups in neighbours if case.objective(groups) < better] == []


@pytest.mark.parametrize("seed", seeds(40))
def test_metamk_keeps_the_rules_that_it_takes(seed):
    case = ruled_case(seed, sites=1, kinds=("move", "stay", "only"))
    if case.weighting == "sex":
        with pytest.raises(ks.InputError, match="sex weighting"):
            ks.solve_metamk(case.population, case.d, **case.options)
    else:
        solved(case, ks.solve_metamk)


@pytest.mark.parametrize("seed", seeds(60))
def test_evaluate_counts_the_broken_rules(seed):
    case = ruled_case(seed)
    sites = None if isinstance(case.d, int) else case.d
    names = ["transfer"] if sites is None else [site.name for site in sites]
    every = list(case.under(()).plans())
    for groups in every[:: len(every) // 3 + 1]:
        ids = {
            name: [case.ids[row] for row in rows] for name, rows in zip(names, groups, strict=True)
        }
        plan = ks.evaluate(case.population, ids, sites=sites, **case.options)
        assert len(plan.broken_rules) == sum(not case.holds(rule, groups) for rule in case.rules)
        assert plan.objective == pytest.approx(case.objective(groups), abs=case.tolerance)
