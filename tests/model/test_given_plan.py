"""A user's start is checked, and a solver's reports become a history."""

import numpy as np
import pytest

import kinsplit as ks
from kinsplit._util.run_control import RunControl
from kinsplit._util.validation import checked_seed
from kinsplit.api.plan import solution_of, wrap_solution
from kinsplit.api.start import start_destination
from kinsplit.model.solution import score

K = np.eye(6) / 2
SITES = [ks.Site("A", 1, residents=[5]), ks.Site("B", 2)]
PLAN = ks.evaluate(K, {"A": [3], "B": [0, 2]}, sites=SITES, rules=[ks.Stay([4])])
PROBLEM = solution_of(PLAN).problem


@pytest.mark.parametrize("start", [PLAN, {"B": ["2", 0], "A": 3}])
def test_a_start_becomes_a_destination(start):
    assert start_destination(PROBLEM, start).tolist() == [1, -1, 1, 0, -1, -1]


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ([0, 1, 2], "must map each site's name"),
        ({"A": [3], "C": [0, 2]}, "the sites are A and B"),
        ({"A": [3], "B": [0]}, "'B' takes 2 animals, but the start has 1"),
        ({"A": [3], "B": [0, 3]}, "names 3 more than once"),
        ({"A": [5], "B": [0, 1]}, "Residents cannot move"),
        ({"A": [4], "B": [0, 1]}, "breaks these: 4 must stay"),
        ({"A": [9], "B": [0, 1]}, "The start.*9"),
    ],
)
def test_a_bad_start_is_refused(start, message):
    with pytest.raises(ks.InputError, match=message):
        start_destination(PROBLEM, start)


def test_the_history_has_the_improvements_in_order_and_ends_in_the_plan():
    run_control, best = RunControl(), PLAN.objective
    run_control.record(best + 1e-15, seconds=4e-9)
    run_control.record(best + 1, seconds=1e-9)
    run_control.record(best + 2, seconds=2e-9)
    run_control.record(lower_bound=0.1, seconds=3e-9)
    solution = score(PROBLEM, solution_of(PLAN).destination, "test", run_control, lower_bound=0.2)
    expected = [
        [1e-9, best + 1, np.nan],
        [3e-9, best + 1, 0.1],
        [4e-9, best, 0.1],
        [solution.seconds, best, 0.2],
    ]
    np.testing.assert_array_equal(wrap_solution(solution).history, expected)
    assert list(PLAN.history) == ["seconds", "objective", "lower_bound"]


def test_no_seed_draws_one():
    assert len({checked_seed(None) for _ in range(5)}) > 1
