"""The paper's models: their shape, their bounds, and what happens when a solver falls short."""

import _thread
import math
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import kinsplit as ks
from kinsplit._util.run_control import Deadline, RunControl
from kinsplit.api.population import population_data
from kinsplit.model.problem import Problem
from kinsplit.model.quadratic_form import Quadratic
from kinsplit.simulate import simulate
from kinsplit.solvers.backends import cvxpy_solvers as backends
from kinsplit.solvers.backends.adapters import ADAPTERS, Solver
from kinsplit.solvers.backends.program import Answer, Constraints
from kinsplit.solvers.mip import formulations
from kinsplit.solvers.mip.driver import MipDriver
from oracle import plain_case, ruled_case


def males(case, rows):
    return sum(case.matches(row, {"sex": "M"}) for row in rows)


CASE = plain_case(5, animals=8)
SPLIT_CASE = next(
    case
    for case in (ruled_case(seed, sites=1, kinds=("stay",), animals=9) for seed in range(1000))
    if case.weighting == "sex" and len({males(case, group) for (group,) in case.plans()}) >= 3
)


def solve(case, **options):
    return ks.solve_mip(case.population, case.d, **case.options, **options)


def alter_answers(monkeypatch, change):
    """Stand in for a solver whose only word is its last, changed."""
    run = backends.run
    monkeypatch.setattr(
        backends,
        "run",
        lambda model, x, solver, deadline, _, gap: change(
            run(model, x, solver, deadline, lambda _: False, gap)
        ),
    )


@pytest.mark.parametrize(
    ("formulation", "products", "ties"),
    [("quadratic", 0, 0), ("linear", 3, 9), ("simplified", 3, 5)],
)
def test_the_models_have_the_papers_rows(formulation, products, ties):
    Q = np.array([[4.0, 1, 0, 2], [1, 4, -1, 0], [0, -1, 4, 0], [2, 0, 0, 4]])
    demand = Constraints(sparse.csr_array(np.ones((1, 4))), np.array([2.0]), np.array([2.0]))
    model = formulations.build(
        formulation, Quadratic(Q, np.zeros(4), 0), demand, np.arange(4), None
    )
    assert sum(variable.size for variable in model.problem.variables()) == 4 + products
    assert sum(row.size for row in model.problem.constraints) == 1 + ties
    assert model.problem.objective.expr.is_affine() == (formulation != "quadratic")


@pytest.mark.parametrize("solver", ["highs", "SCIP", "SCIPY"])
@pytest.mark.parametrize("case", [CASE, SPLIT_CASE])
def test_other_solvers_prove_the_optimum(case, solver):
    plan = solve(case, solver=solver, time_limit=600)
    assert plan.objective == pytest.approx(case.best(), abs=case.tolerance)
    assert (plan.method, plan.status, plan.gap) == ("simplified", "optimal", 0)


def test_a_solver_whose_bound_cannot_be_read_proves_nothing(monkeypatch):
    monkeypatch.delitem(ADAPTERS, "SCIPY")
    plan = solve(CASE, solver="SCIPY")
    assert (plan.status, plan.lower_bound, plan.gap) == ("feasible", None, None)
    with pytest.raises(ks.InputError, match="cannot give SCIPY a time limit"):
        solve(CASE, solver="SCIPY", time_limit=5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"formulation": "simplifed"}, "Did you mean 'simplified'"),
        ({"solver": "HIGS"}, "no solver 'HIGS' installed. Did you mean 'HIGHS'"),
        ({"solver": 3}, "no solver 3"),
        ({"solver": "CLARABEL"}, "CLARABEL cannot take the simplified model"),
        ({"solver": "HIGHS", "formulation": "quadratic"}, "HIGHS cannot take the quadratic .*SCIP"),
    ],
)
def test_a_wrong_choice_is_named(options, message):
    with pytest.raises(ks.InputError, match=message):
        solve(CASE, **options)


@pytest.mark.parametrize("solver", ["HIGHS", "SCIP"])
@pytest.mark.parametrize("case", [CASE, SPLIT_CASE, plain_case(4, animals=9)])
def test_the_bound_holds_at_every_moment(case, solver, monkeypatch):
    driver = MipDriver(
        Problem(population_data(case.population), case.d, **case.options),
        "simplified",
        Solver(solver),
        RunControl(),
    )
    run, bounds = backends.run, []

    def watched(model, x, solver, deadline, listener, gap):
        def listen(answer):
            enough = listener(answer)
            bounds.append(driver.bounds.min())
            return enough

        return run(model, x, solver, deadline, listen, gap)

    monkeypatch.setattr(backends, "run", watched)
    driver.run(Deadline(math.inf))
    assert max(bounds) <= case.best() + case.tolerance
    assert driver.bounds.min() == pytest.approx(case.best(), abs=case.tolerance)


def test_a_solvers_optimal_is_not_believed_without_the_bound(monkeypatch):
    alter_answers(
        monkeypatch, lambda answer: replace(answer, bound=answer.bound - 10, finished=False)
    )
    plan = solve(CASE)
    assert plan.status == "feasible"
    assert plan.lower_bound < CASE.best()
    assert plan.gap == pytest.approx((plan.objective - plan.lower_bound) / plan.objective)


def test_one_split_without_a_bound_leaves_the_plan_without_one(monkeypatch):
    silence = iter([True])
    alter_answers(monkeypatch, lambda answer: Answer() if next(silence, False) else answer)
    plan = solve(SPLIT_CASE)
    assert (plan.status, plan.lower_bound) == ("feasible", None)


def test_with_no_solution_a_feasible_plan_comes_with_a_warning(monkeypatch):
    alter_answers(monkeypatch, lambda answer: Answer(np.zeros_like(answer.x), answer.bound - 10))
    with pytest.warns(ks.KinsplitWarning, match="no regard to kinship"):
        plan = solve(CASE, time_limit=600)
    assert CASE.feasible(CASE.groups(plan))
    assert plan.status == "feasible"
    assert plan.lower_bound < CASE.best()


def test_no_time_for_any_plan():
    with pytest.raises(TimeoutError):
        solve(CASE, time_limit=1e-9)


@pytest.mark.filterwarnings("ignore::kinsplit.KinsplitWarning")
@pytest.mark.parametrize("formulation", ["simplified", "quadratic"])
@pytest.mark.slow
def test_a_time_limit_gives_a_plan_and_a_true_bound(formulation):
    population = simulate(80).population()
    plan = ks.solve_mip(population, 25, formulation=formulation, time_limit=1)
    assert (plan.status, len(plan.ids)) == ("feasible", 25)
    assert plan.lower_bound <= ks.solve_lia(population, 25).objective


@pytest.mark.parametrize("solver", ["HIGHS", "SCIP"])
@pytest.mark.slow
def test_ctrl_c_stops_the_solver(solver, monkeypatch):
    run, ended, pressed = backends.run, threading.Event(), []

    def interrupted(model, x, solver, deadline, listener, gap):
        def listen(answer):
            if not pressed:
                pressed.append(_thread.interrupt_main())
            return listener(answer)

        try:
            return run(model, x, solver, deadline, listen, gap)
        finally:
            ended.set()

    monkeypatch.setattr(backends, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        ks.solve_mip(simulate(80).population(), 25, solver=solver, time_limit=300)
    assert ended.wait(120)


def test_a_model_that_cannot_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr("kinsplit._util.memory.available_memory", lambda: 10**8)
    for animals in (600, 5000):
        with pytest.raises(ks.InputError, match=rf"{animals:,} animals .* GB .* solve_tabu"):
            ks.solve_mip(simulate(animals).population(), 10, formulation="linear")


@pytest.mark.slow
def test_importing_kinsplit_does_not_load_cvxpy():
    code = "import sys, kinsplit; sys.exit('cvxpy' in sys.modules or 'pyscipopt' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
