"""The moves of an exchange, by the group left and the group joined."""

from collections import defaultdict
from dataclasses import dataclass

from kinsplit.model.solution import Solution


@dataclass(frozen=True)
class Route:
    origin: int  # a position among the problem's groups, as `destination` is
    destination: int
    movers: list[int]  # rows of K
    cost: float | None  # of all its moves; None if the exchange has no routes, or not this one


def routes_taken(plan: Solution) -> list[Route]:
    """In the order of the groups left, and then of those joined."""
    problem, movers = plan.problem, defaultdict(list)
    for row in plan.indices.tolist():
        movers[int(problem.origin[row]), int(plan.destination[row])].append(row)
    costs = (problem.exchange and problem.exchange.routes) or {}
    routes = []
    for (origin, destination), rows in sorted(movers.items()):
        each = costs.get((problem.sites[origin].name, problem.sites[destination].name))
        routes.append(Route(origin, destination, rows, None if each is None else each * len(rows)))
    return routes
