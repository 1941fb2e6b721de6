"""Rules that keep those who move from a site's residents."""

import numpy as np
import pytest

import kinsplit as ks
from oracle import RESIDENT_RULES, ruled_case, seeds

SIBS = np.kron(np.eye(3), [[0.5, 0.25], [0.25, 0.5]])
BAJA = ks.Site("Baja", 1, residents=[0])
KINDS = (*RESIDENT_RULES, *RESIDENT_RULES, "count", "together", "pair_cap")


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(60))
def test_every_method_agrees_with_enumeration(seed):
    case = ruled_case(seed, kinds=KINDS, settled=0.9)
    question = (case.population, case.d)
    if case.best() is None:
        with pytest.raises(ks.InfeasibleError):
            ks.solve(*question, **case.options)
        return
    best = ks.solve(*question, **case.options)
    assert best.status == "optimal"
    assert best.objective == pytest.approx(case.best(), abs=case.tolerance)
    plans = [
        best,
        ks.solve_lia(*question, restarts=5, **case.options),
        ks.solve_tabu(*question, iterations=50, **case.options),
    ]
    if seed % 6 == 0:
        plans.append(ks.solve_mip(*question, **case.options))
        assert plans[-1].objective == pytest.approx(case.best(), abs=case.tolerance)
    assert all(case.feasible(case.groups(plan)) for plan in plans)
    offered = best.substitutes(99)["substitute"].notna().sum()
    assert offered == sum(map(case.feasible, case.swaps(case.groups(best))))


@pytest.mark.parametrize(
    "rule", [ks.MaxPairKinship(0.125, residents=True), ks.Apart([0, 1], residents=True)]
)
def test_a_residents_sib_may_not_join_it(rule):
    assert ks.evaluate(SIBS, [1], sites=BAJA, rules=[rule]).status == "infeasible"
    assert ks.evaluate(SIBS, [2], sites=BAJA, rules=[rule]).status == "feasible"
    both = ks.Site("Baja", 1, residents=[0, 1])
    assert ks.solve(SIBS, both, rules=[rule]).status == "optimal"


def test_residents_do_not_count_unless_asked():
    assert ks.evaluate(SIBS, [1], sites=BAJA, rules=[ks.MaxPairKinship(0.125)]).broken_rules == ()
    with pytest.warns(ks.KinsplitWarning, match="Apart names 0 to no effect.*residents=True"):
        assert ks.evaluate(SIBS, [1], sites=BAJA, rules=[ks.Apart([0, 1])]).broken_rules == ()


def test_residents_is_true_or_false():
    with pytest.raises(ks.InputError, match="true or false"):
        ks.MaxPairKinship(0.1, residents=["27"])
