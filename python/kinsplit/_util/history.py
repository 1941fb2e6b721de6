"""How a solver's best objective and bound improved as time went on."""

import math
from collections.abc import Iterable
from typing import NamedTuple


class Progress(NamedTuple):
    """What was known at one time. An unknown objective is inf, and an unknown bound -inf."""

    seconds: float
    objective: float
    lower_bound: float


def improvements(
    reports: Iterable[Progress], final: Progress, rounding: float
) -> tuple[Progress, ...]:
    """The best objective and bound at each time that one improved, ending in the final values.

    Solvers report their own running sums, so a value within `rounding` of the final one is that.
    """
    history = []
    objective, bound = math.inf, -math.inf
    for report in [*sorted(reports), final]:
        before = (objective, bound)
        if report.objective <= final.objective + rounding:
            objective = final.objective
        elif report.objective < objective - rounding:
            objective = report.objective
        if report.lower_bound >= final.lower_bound - rounding:
            bound = final.lower_bound
        elif report.lower_bound > bound + rounding:
            bound = report.lower_bound
        if (objective, bound) != before:
            history.append(Progress(min(report.seconds, final.seconds), objective, bound))
    return tuple(history)
