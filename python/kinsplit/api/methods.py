"""The solvers by name, and the options that each one takes."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from kinsplit._util.text import listing, suggestion
from kinsplit.api.exact import solve
from kinsplit.api.heuristics import solve_lia, solve_metamk, solve_tabu
from kinsplit.api.mip import FORMULATIONS, solve_mip
from kinsplit.api.plan import Plan
from kinsplit.api.population import Population
from kinsplit.errors import InputError
from kinsplit.model.problem import Demand

METHODS: dict[str, Callable[..., Plan]] = {
    "exact": solve,
    "lia": solve_lia,
    "tabu": solve_tabu,
    "metamk": solve_metamk,
    **{name: partial(solve_mip, formulation=name) for name in FORMULATIONS},
}


def method_name(name: object) -> str:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(
            f"There is no method {name!r}.{suggestion(str(name), METHODS)} "
            f"The methods are {listing(METHODS)}."
        )
    return name


def takes(method: str, option: str) -> bool:
    return option in inspect.signature(METHODS[method]).parameters


def run_method(method: str, population: Population, d: Demand, **options: Any) -> Plan:
    """Solve by the named method, with those of the options that it takes."""
    taken = {name: value for name, value in options.items() if takes(method, name)}
    return METHODS[method](population, d, **taken)
