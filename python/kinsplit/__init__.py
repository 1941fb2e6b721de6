"""Choose which animals to transfer so that both groups keep the most gene diversity."""

from importlib.metadata import version

from kinsplit.errors import InfeasibleError, InputError, KinsplitWarning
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
from kinsplit.solvers.evaluate import evaluate

__version__ = version("kinsplit")
