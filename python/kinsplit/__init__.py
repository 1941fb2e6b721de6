"""Choose which animals to transfer so that both groups keep the most gene diversity."""

from importlib.metadata import version

from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning
from kinsplit.io import Studbook, read_kinship, read_studbook
from kinsplit.plan import Plan, SitePlan
from kinsplit.population import Population
from kinsplit.rules import (
    Apart,
    Count,
    MaxPairKinship,
    MaxSourceKinship,
    Move,
    Only,
    Site,
    Stay,
    Together,
    Total,
)
from kinsplit.solvers.compare import compare
from kinsplit.solvers.evaluate import evaluate
from kinsplit.solvers.exact import solve
from kinsplit.solvers.lia import solve_lia
from kinsplit.solvers.metamk import solve_metamk
from kinsplit.solvers.mip import solve_mip
from kinsplit.solvers.tabu import solve_tabu

__all__ = [
    "Apart",
    "Count",
    "InfeasibleError",
    "InputError",
    "KinsplitWarning",
    "MaxPairKinship",
    "MaxSourceKinship",
    "Move",
    "Only",
    "Plan",
    "Population",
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
