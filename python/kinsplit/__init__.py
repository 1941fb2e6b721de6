"""Choose which animals to transfer so that both groups keep the most gene diversity."""

from importlib.metadata import version

from kinsplit.api.compare import compare
from kinsplit.api.evaluate import evaluate
from kinsplit.api.exact import solve
from kinsplit.api.heuristics import solve_lia, solve_metamk, solve_tabu
from kinsplit.api.mip import solve_mip
from kinsplit.api.plan import Plan
from kinsplit.api.population import Population, Studbook
from kinsplit.api.read import read_kinship, read_studbook
from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning
from kinsplit.model.filters import Filter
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

__all__ = [
    "Apart",
    "Count",
    "Filter",
    "InfeasibleError",
    "InputError",
    "KinsplitWarning",
    "MaxPairKinship",
    "MaxSourceKinship",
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
    "read_kinship",
    "read_studbook",
    "solve",
    "solve_lia",
    "solve_metamk",
    "solve_mip",
    "solve_tabu",
]
__version__ = version("kinsplit")
