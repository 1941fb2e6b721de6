"""Choose which animals to transfer so that both groups keep the most gene diversity."""

from importlib.metadata import version

from kinsplit.api.compare import compare
from kinsplit.api.evaluate import evaluate
from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning
from kinsplit.io import Studbook, read_kinship, read_studbook
from kinsplit.model.rules import (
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
from kinsplit.model.solution import Plan, SitePlan
from kinsplit.population.data import Population
from kinsplit.solvers.branch_and_bound import solve
from kinsplit.solvers.lia import solve_lia
from kinsplit.solvers.metamk import solve_metamk
from kinsplit.solvers.mip.solve import solve_mip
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
