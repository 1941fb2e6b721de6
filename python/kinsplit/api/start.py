"""The `start` that the solvers take."""

from kinsplit._util.arrays import Ints
from kinsplit.api.plan import Plan
from kinsplit.model.given_plan import Movers, checked_start
from kinsplit.model.problem import Problem

Start = Movers | Plan


def movers_of(given: Start, problem: Problem) -> Movers:
    """Who moves. With one site, the name that it had in an earlier plan does not matter."""
    if not isinstance(given, Plan):
        return given
    if len(given.sites) == len(problem.sites) == 1:
        return given.ids
    return {name: site.ids for name, site in given.sites.items()}


def start_destination(problem: Problem, start: Start | None) -> Ints | None:
    """The checked destination for a user's start, if there is one."""
    return None if start is None else checked_start(problem, movers_of(start, problem))
