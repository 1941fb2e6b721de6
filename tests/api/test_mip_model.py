"""The models in the user's hands, against enumeration and against solvers that read the files."""

import cvxpy as cp
import highspy
import numpy as np
import pyscipopt
import pytest

import kinsplit as ks
from oracle import plain_case, ruled_case, seeds

FORMULATIONS = ["simplified", "linear", "quadratic"]
CASE = plain_case(5, animals=8)


def solved(problem, formulation):
    if formulation == "quadratic":
        return problem.solve(solver="SCIP")
    return problem.solve(solver="HIGHS", mip_rel_gap=0, mip_abs_gap=0)


def with_constraints(model, constraints):
    model.problem = cp.Problem(model.problem.objective, model.problem.constraints + constraints)


def read_back(path, solver):
    """The optimum, and the value of each variable by name."""
    if solver == "SCIP":
        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(path))
        model.optimize()
        return model.getObjVal(), {one.name: model.getVal(one) for one in model.getVars()}
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    highs.run()
    values = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getInfo().objective_function_value, values


def one_model_cases(count):
    cases = (ruled_case(seed, animals=7) for seed in range(10_000))
    usable = (c for c in cases if c.weighting == "equal" and len(list(c.plans())) > 5)
    return [next(usable) for _ in seeds(count)]


@pytest.mark.slow
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("case", one_model_cases(6))
def test_a_users_constraint_gives_what_enumeration_does_here_and_from_a_file(
    case, formulation, tmp_path
):
    model = ks.mip_model(case.population, case.d, formulation=formulation, **case.options)
    assert solved(model.problem, formulation) == pytest.approx(case.best(), abs=1e-7, rel=1e-9)
    by_driver = ks.solve_mip(case.population, case.d, formulation=formulation, **case.options)
    assert model.plan().objective == pytest.approx(by_driver.objective, abs=1e-7, rel=1e-9)

    # The user forbids the last site's group in the best plan.
    group = list(case.groups(model.plan())[-1])
    allowed = [groups for groups in case.plans() if set(groups[-1]) != set(group)]
    there = model.x[-1] if len(case.sites) > 1 else model.x
    with_constraints(model, [cp.sum(there[group]) <= len(group) - 1])
    value = solved(model.problem, formulation)
    if not allowed:
        with pytest.raises(ks.InputError, match="no value"):
            model.plan()
        return
    best, plan = min(map(case.objective, allowed)), model.plan()
    assert (value, plan.objective) == pytest.approx((best, best), abs=1e-7, rel=1e-9)
    assert case.groups(plan) in allowed
    assert (plan.status, plan.lower_bound) == ("feasible", None)

    for ending in ("lp", "mps"):
        model.save(path := tmp_path / f"model.{ending}")
        for solver in ["SCIP"] if formulation == "quadratic" else ["SCIP", "HIGHS"]:
            value, named = read_back(path, solver)
            prefixes = [f"x_{s}" for s in range(len(case.sites))] if model.x.ndim > 1 else ["x"]
            groups = tuple(
                tuple(row for row in range(len(case.K)) if named.get(f"{x}_{row}", 0) > 0.5)
                for x in prefixes
            )
            assert groups in allowed
            assert (value, case.objective(groups)) == pytest.approx(
                (best, best), abs=1e-7, rel=1e-9
            )


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_a_file_keeps_the_users_own_variables(ending, tmp_path):
    model = ks.mip_model(CASE.population, 3)
    pairs, slack = cp.Variable(integer=True), cp.Variable(bounds=[0, 0.25])
    with_constraints(model, [cp.sum(model.x[:4]) == 2 * pairs + slack, pairs >= 0.25])
    value = solved(model.problem, "simplified")
    assert model.plan().x[:4].sum() == 2
    model.save(path := tmp_path / f"model.{ending}")
    read, named = read_back(path, "HIGHS")
    assert read == pytest.approx(value, abs=1e-9)
    assert sum(named[f"x_{row}"] for row in range(4)) == pytest.approx(2)


def test_what_a_file_cannot_hold_is_refused(tmp_path):
    model = ks.mip_model(CASE.population, 3)
    with pytest.raises(ks.InputError, match=r"\.lp or \.mps"):
        model.save(tmp_path / "model.txt")
    for constraint in (cp.norm(model.x - 0.25) <= 3, cp.exp(model.x[0]) <= 2):
        model = ks.mip_model(CASE.population, 3)
        with_constraints(model, [constraint])
        with pytest.raises(ks.InputError, match="cannot be saved"):
            model.save(tmp_path / "model.lp")
    assert not list(tmp_path.iterdir())


def males(case, groups):
    return sum(case.matches(row, {"sex": "M"}) for row in groups[0])


def test_a_free_sex_split_is_explained_and_a_fixed_one_is_a_model():
    case = next(
        case
        for case in (ruled_case(seed, sites=1, kinds=("apart",), animals=9) for seed in range(99))
        if case.weighting == "sex" and len({males(case, groups) for groups in case.plans()}) > 1
    )
    with pytest.raises(ks.InputError, match=r"Count\({'sex': 'M'}, exactly="):
        ks.mip_model(case.population, case.d, **case.options)
    best = min(case.plans(), key=case.objective)
    rules = [*case.options["rules"], ks.Count({"sex": "M"}, exactly=males(case, best))]
    model = ks.mip_model(case.population, case.d, **{**case.options, "rules": rules})
    assert solved(model.problem, "simplified") == pytest.approx(case.best(), abs=1e-9)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "no value"),
        ([0.5, 0.5, 0.5, 0.5], "not all 0 and 1"),
        ([1, 0, 0, 0], "takes 2 animals, but the model's x has 1"),
        ([1, 1, 0, 0], "breaks these: at most one of 0 and 1"),
    ],
)
def test_an_x_that_is_no_plan_is_refused(value, message):
    model = ks.mip_model(np.eye(4) / 2, 2, rules=[ks.Apart([0, 1])])
    model.x.save_value(None if value is None else np.array(value, float))
    with pytest.raises(ks.InputError, match=message):
        model.plan()


def test_rules_that_conflict_are_named():
    with pytest.raises(ks.InfeasibleError, match="0 must stay"):
        ks.mip_model(np.eye(4) / 2, 2, rules=[ks.Move([0]), ks.Stay([0])])
