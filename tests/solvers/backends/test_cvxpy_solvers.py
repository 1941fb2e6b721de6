"""Each general solver that installs from PyPI, its options, and cvxpy's plain route."""

import json
import re

import cvxpy as cp
import numpy as np
import pytest

import kinsplit as ks
from kinsplit._util.run_control import Deadline
from kinsplit.simulate import simulate
from kinsplit.solvers.backends import compiled, cvxpy_solvers
from kinsplit.solvers.backends.highs import run_highs
from kinsplit.solvers.backends.program import Constraints, Program
from oracle import plain_case, ruled_case

CASE = plain_case(5, animals=8)
RULED = [
    case for case in (ruled_case(seed, animals=8) for seed in range(8)) if case.best() is not None
]
OLD_CVXPY = tuple(map(int, cp.__version__.split(".")[:2])) < (1, 9)
# An option that stops each solver before it has done anything.
AT_ONCE = {"HIGHS": {"time_limit": 1e-9}, "SCIP": {"limits/time": 0}}


def solve(case, **options):
    if options.get("solver", "HIGHS") not in cp.installed_solvers():
        pytest.skip(f"{options['solver']} is not installed")
    return ks.solve_mip(case.population, case.d, **case.options, **options)


def worst(case):
    groups = max(case.plans(), key=case.objective)
    names = ["transfer"] if isinstance(case.d, int) else [site.name for site in case.d]
    return {n: [case.ids[row] for row in group] for n, group in zip(names, groups, strict=True)}


@pytest.mark.slow
@pytest.mark.parametrize("formulation", ["simplified", "quadratic"])
@pytest.mark.parametrize("solver", ["GUROBI", "CPLEX"])
def test_commercial_solvers_prove_what_enumeration_finds(solver, formulation):
    for case in [CASE, *RULED]:
        plan = solve(case, solver=solver, formulation=formulation, time_limit=600, threads=1)
        assert plan.objective == pytest.approx(case.best(), abs=case.tolerance)
        assert plan.lower_bound <= case.best() + case.tolerance
        # Gurobi holds a cone only to its tolerance, so its bound can stop just short of a proof.
        loose = (solver, formulation) == ("GUROBI", "quadratic")
        assert plan.status == "optimal" or (loose and plan.gap < 1e-8)


@pytest.mark.parametrize("solver", ["COPT", "CBC"])
def test_solvers_with_no_bound_to_read_find_the_best_and_claim_nothing(solver):
    plan = solve(CASE, solver=solver, time_limit=600, threads=1)
    assert plan.objective == pytest.approx(CASE.best(), abs=CASE.tolerance)
    assert (plan.status, plan.lower_bound) == ("feasible", None)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("HIGHS", {"mip_rel_gap": 0.5}),
        ("SCIP", {"scip_params": {"limits/nodes": 1, "separating/maxroundsroot": 0}}),
        ("GUROBI", {"MIPGap": 0.5}),
        ("CPLEX", {"mip.tolerances.mipgap": 0.5}),
    ],
)
def test_a_solver_that_is_told_to_stop_early_proves_nothing(solver, options):
    if solver not in cp.installed_solvers():
        pytest.skip(f"{solver} is not installed")
    population = simulate(30).population()
    plan = ks.solve_mip(population, 12, solver=solver, solver_options=options, threads=1)
    assert plan.status == "feasible"
    assert plan.lower_bound < ks.solve(population, 12).objective <= plan.objective + 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "formulation"), [("HIGHS", "linear"), ("SCIP", "simplified"), ("SCIP", "quadratic")]
)
def test_the_plain_route_is_taken_if_cvxpys_matrices_change(solver, formulation, monkeypatch):
    monkeypatch.setattr(compiled, "_program", lambda data: data["a key that has gone"])
    monkeypatch.setattr(cvxpy_solvers, "run_highs", None)
    monkeypatch.setattr("kinsplit.solvers.backends.scip.run_scip", None)
    for case in [CASE, *RULED[:2]]:
        plan = solve(case, solver=solver, formulation=formulation, time_limit=600)
        assert plan.objective == pytest.approx(case.best(), abs=case.tolerance)
        # An older cvxpy does not hand SCIP's bound back.
        unread = solver == "SCIP" and OLD_CVXPY and plan.lower_bound is None
        assert plan.status == ("feasible" if unread else "optimal")


def test_highs_runs_on_a_thread_where_it_has_had_other_numbers_of_threads():
    program = Program(
        np.array([-1.0]), Constraints.on_sums([np.array([0])], 1, 1), np.array([True])
    )
    assert [run_highs(program, Deadline(), threads=count).bound for count in (3, 1)] == [-1, -1]


@pytest.mark.parametrize(
    ("solver", "formulation"), [("HIGHS", "linear"), ("SCIP", "simplified"), ("SCIP", "quadratic")]
)
def test_the_solver_is_handed_the_start(solver, formulation, capfd):
    options = {"solver": solver, "formulation": formulation}
    solve(CASE, start=worst(CASE), verbose=True, **options)
    heard = {"HIGHS": "solution (is|using .*:) feasible", "SCIP": "1/1 feasible solution given"}
    assert re.search(heard[solver], capfd.readouterr().out)
    solve(CASE, **options)
    assert capfd.readouterr().out == ""


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["HIGHS", "SCIP", "GUROBI"])
def test_from_the_worst_start_the_history_leads_to_the_proved_best(solver):
    for case in RULED:
        plan = solve(case, solver=solver, start=worst(case), threads=2)
        assert plan.status == "optimal"
        history = plan.history
        assert history["objective"].iloc[0] == pytest.approx(max(map(case.objective, case.plans())))
        assert history["objective"].iloc[-1] == pytest.approx(case.best(), abs=case.tolerance)
        assert history["lower_bound"].max() == plan.objective


@pytest.mark.parametrize("solver", AT_ONCE)
def test_a_solver_that_does_nothing_leaves_the_start_unproved(solver, tmp_path):
    start = worst(CASE)
    plan = solve(CASE, solver=solver, start=start, solver_options=AT_ONCE[solver])
    assert (list(plan.ids), plan.status) == (start["transfer"], "feasible")
    plan.save(tmp_path / "plan.json")
    settings = json.loads((tmp_path / "plan.json").read_text())["settings"]
    assert (settings["start"], settings["solver_options"]) == (start, AT_ONCE[solver])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver_options": {"presolv": "off"}}, "HiGHS has no option 'presolv'"),
        ({"solver_options": {"mip_rel_gap": [1]}}, "HiGHS has no option 'mip_rel_gap'"),
        ({"solver": "SCIP", "solver_options": {"limits/nods": 1}}, "no option 'limits/nods'"),
        ({"solver_options": {"objective_bound": 0}}, "another question"),
        ({"solver": "GUROBI", "solver_options": {"Cutoff": 0}}, "another question"),
        ({"solver_options": ["presolve"]}, "must map"),
        ({"threads": 0}, "threads"),
        ({"start": ["a0"] * 9}, "more than once"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ks.InputError, match=message):
        solve(CASE, **options)
