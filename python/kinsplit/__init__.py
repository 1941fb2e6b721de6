"""Choose which animals to transfer so that both groups keep the most gene diversity."""

from importlib import import_module
from typing import TYPE_CHECKING

# A name is loaded when it is first used, so that nobody waits for solvers that they never call.
# A new name goes in the imports, which type checkers read, in _NAMES and in __all__.
if TYPE_CHECKING:
    from kinsplit.api.compare import compare, plot_comparison, save_comparison
    from kinsplit.api.evaluate import evaluate
    from kinsplit.api.exact import solve
    from kinsplit.api.heuristics import solve_lia, solve_metamk, solve_tabu
    from kinsplit.api.mip import solve_mip
    from kinsplit.api.mip_model import MipModel, mip_model
    from kinsplit.api.plan import Plan
    from kinsplit.api.population import Population, Studbook
    from kinsplit.api.read import read_kinship, read_studbook
    from kinsplit.api.saved import read_plan, read_rules
    from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning
    from kinsplit.model.exchange import Exchange, Group
    from kinsplit.model.rules import (
        Apart,
        Count,
        MaxPairKinship,
        MaxSourceKinship,
        Move,
        Only,
        Rule,
        Site,
        Stay,
        Together,
        Total,
    )
    from kinsplit.model.solution import SitePlan
    from kinsplit.population.selection import Filter

    __version__: str

_NAMES = {
    "api.compare": ("compare", "plot_comparison", "save_comparison"),
    "api.evaluate": ("evaluate",),
    "api.exact": ("solve",),
    "api.heuristics": ("solve_lia", "solve_metamk", "solve_tabu"),
    "api.mip": ("solve_mip",),
    "api.mip_model": ("MipModel", "mip_model"),
    "api.plan": ("Plan",),
    "api.population": ("Population", "Studbook"),
    "api.read": ("read_kinship", "read_studbook"),
    "api.saved": ("read_plan", "read_rules"),
    "errors": ("InfeasibleError", "InputError", "KinsplitWarning"),
    "population.selection": ("Filter",),
    "model.exchange": ("Exchange", "Group"),
    "model.rules": (
        "Apart",
        "Count",
        "MaxPairKinship",
        "MaxSourceKinship",
        "Move",
        "Only",
        "Rule",
        "Site",
        "Stay",
        "Together",
        "Total",
    ),
    "model.solution": ("SitePlan",),
}
__all__ = [
    "Apart",
    "Count",
    "Exchange",
    "Filter",
    "Group",
    "InfeasibleError",
    "InputError",
    "KinsplitWarning",
    "MaxPairKinship",
    "MaxSourceKinship",
    "MipModel",
    "Move",
    "Only",
    "Plan",
    "Population",
    "Rule",
    "Site",
    "SitePlan",
    "Stay",
    "Studbook",
    "Together",
    "Total",
    "compare",
    "evaluate",
    "mip_model",
    "plot_comparison",
    "read_kinship",
    "read_plan",
    "read_rules",
    "read_studbook",
    "save_comparison",
    "solve",
    "solve_lia",
    "solve_metamk",
    "solve_mip",
    "solve_tabu",
]


def __dir__() -> list[str]:
    return sorted({*__all__, "__version__", *(name for name in globals() if name[:2] == "__")})


def _load(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    if name == "errors":
        return import_module(f"{__name__}.errors")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}", name=name)


if not TYPE_CHECKING:  # or type checkers would accept any misspelt name

    def __getattr__(name: str) -> object:
        globals()[name] = value = _load(name)
        return value
