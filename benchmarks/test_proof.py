"""`solve` on real studbooks, with its default time limit, and general solvers beside it."""

import numpy as np
import pytest

import kinsplit as ks

HEAD_START = 100  # general solvers get this many times as long


def outcome(plan):
    proved = plan.status == "optimal"
    return f"{plan.seconds:.2f} s" if proved else f"open after {plan.seconds:.1f} s, {plan.gap:.3%}"


@pytest.mark.parametrize(
    "name", ["condor150", "loris", "condor2016", "cuviers", "dorcas", "mice_king", "soay"]
)
def test_every_known_case(name, benchmark, population, best_known, report):
    known = best_known[name]
    plans = benchmark.pedantic(lambda: {d: ks.solve(population(name), d) for d in known}, rounds=1)
    mean = np.mean([plan.seconds for plan in plans.values()])
    each = "; ".join(f"d = {d}: {outcome(plan)}" for d, plan in plans.items())
    report(f"solve, {name}, {mean:.2f} s on average. {each}")
    for d, plan in plans.items():
        assert plan.lower_bound <= known[d] + 1e-10
        assert plan.status != "optimal" or plan.objective <= known[d] + 1e-10


@pytest.mark.parametrize("d", [9, 11, 20])
def test_general_solvers(d, benchmark, population, report):
    condors = population("condor150")
    plan = benchmark.pedantic(ks.solve, (condors, d), rounds=1, warmup_rounds=1)
    assert plan.status == "optimal"
    rivals = []
    for solver, model in ("HIGHS", "simplified"), ("SCIP", "simplified"), ("SCIP", "quadratic"):
        limit = HEAD_START * plan.seconds
        try:
            theirs = ks.solve_mip(condors, d, formulation=model, solver=solver, time_limit=limit)
            rivals.append(f"{solver} {model}: {outcome(theirs)}")
        except TimeoutError:
            rivals.append(f"{solver} {model}: no plan after {limit:.1f} s")
    report(f"condor150, d = {d}: solve {outcome(plan)}; {'; '.join(rivals)}")


def test_rules(benchmark, data, report):
    condors = ks.read_studbook(data / "condor150.csv").population(as_of="2009-03-23")
    animals = condors.animals
    young = [ks.Count({"sex": sex}, exactly=6) for sex in "MF"] + [ks.Only(animals["age"] < 15)]
    spread = [ks.Count({"location": place}, at_most=4) for place in animals["location"].unique()]
    flock = animals.index[animals["location"] == "VERMILION"]
    questions = {
        "6 males and 6 females under 15": {"d": 12, "rules": young},
        "and at most 4 from a location": {"d": 12, "rules": young + spread},
        "8 to join those at VERMILION": {"d": ks.Site("VERMILION", 8, residents=flock)},
        "10 with sex weighting": {"d": 10, "weighting": "sex"},
    }
    plans = benchmark.pedantic(
        lambda: {title: ks.solve(condors, **asked) for title, asked in questions.items()}, rounds=1
    )
    report("Rules, condor150. " + "; ".join(f"{k}: {outcome(plan)}" for k, plan in plans.items()))


def test_three_sites_beside_one_after_another(benchmark, population, report):
    condors = population("condor2016")
    sites = [ks.Site("a", 8), ks.Site("b", 8), ks.Site("c", 12)]
    plan = benchmark.pedantic(ks.solve, (condors, sites), rounds=1)
    left, in_turn = np.arange(len(condors)), {}
    for site in sites:
        chosen = ks.solve(condors.kinship[np.ix_(left, left)], site.size).indices
        in_turn[site.name] = [condors.ids[row] for row in left[chosen]]
        left = np.delete(left, chosen)
    theirs = ks.evaluate(condors, in_turn).objective
    report(
        f"Three sites, condor2016: {plan.objective:.6f}, {outcome(plan)}; "
        f"one after another {theirs:.6f}"
    )
    assert plan.objective <= theirs + 1e-10


@pytest.mark.parametrize(
    ("name", "demands"),
    [("condor150", [45, 60, 75]), ("condor2016", [50, 80]), ("dorcas", [25, 60])],
)
def test_larger_groups(name, demands, benchmark, population, report):
    plans = benchmark.pedantic(lambda: [ks.solve(population(name), d) for d in demands], rounds=1)
    each = (f"d = {d}: {outcome(plan)}" for d, plan in zip(demands, plans, strict=True))
    report(f"solve, {name}. {'; '.join(each)}")


@pytest.mark.parametrize("living", [500, 1000, 2000, 5000])
def test_larger_populations(living, benchmark, report):
    from kinsplit.simulate import simulate

    animals, demands = simulate(living).population(), [10, 30]
    plans = benchmark.pedantic(lambda: [ks.solve(animals, d) for d in demands], rounds=1)
    each = (f"d = {d}: {outcome(plan)}" for d, plan in zip(demands, plans, strict=True))
    report(f"solve, {living:,} simulated. {'; '.join(each)}")
