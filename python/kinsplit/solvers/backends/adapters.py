"""What each general solver calls its options, and where it leaves its bound."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

_NO_LIMIT = 1e9  # seconds


@dataclass(frozen=True)
class Adapter:
    """The names of a solver's options, where it has them. Without `bound` it proves nothing."""

    seconds: str | None = None
    relative_gap: str | None = None
    absolute_gap: str | None = None
    threads: str | None = None
    nested_in: str | None = None  # the keyword under which cvxpy takes the solver's own options
    bound: Callable[[Any], float] | None = None  # from the solver's own result
    # With these the solver answers another question, so its bound would prove something false.
    refused: tuple[str, ...] = ()


ADAPTERS = {
    "HIGHS": Adapter(
        "time_limit",
        "mip_rel_gap",
        "mip_abs_gap",
        "threads",
        bound=lambda info: info.mip_dual_bound,
        refused=("objective_bound", "solve_relaxation"),
    ),
    "SCIP": Adapter(
        "limits/time",
        "limits/gap",
        "limits/absgap",
        "lp/threads",
        "scip_params",
        lambda result: result["model"].getDualbound(),
    ),
    "SCIPY": Adapter(
        "time_limit",
        "mip_rel_gap",
        nested_in="scipy_options",
        bound=lambda result: result["mip_dual_bound"],
    ),
    "GUROBI": Adapter(
        "TimeLimit",
        "MIPGap",
        "MIPGapAbs",
        "Threads",
        bound=lambda model: model.ObjBound,
        refused=("cutoff",),
    ),
    "CPLEX": Adapter(
        "timelimit",
        "mip.tolerances.mipgap",
        "mip.tolerances.absmipgap",
        "threads",
        "cplex_params",
        lambda result: result["model"].solution.MIP.get_best_objective(),
        tuple(f"mip.tolerances.{n}" for n in ("uppercutoff", "objdifference", "relobjdifference")),
    ),
    "COPT": Adapter("TimeLimit", "RelGap", "AbsGap", "Threads"),
    "CBC": Adapter("maximumSeconds"),
    "MOSEK": Adapter("MSK_DPAR_MIO_MAX_TIME", nested_in="mosek_params"),
}


@dataclass(frozen=True)
class Solver:
    """A solver by cvxpy's name for it, and how the user wants it run."""

    name: str
    threads: int | None = None
    verbose: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def adapter(self) -> Adapter:
        return ADAPTERS.get(self.name, Adapter())

    def all_options(self, seconds: float, gap: float) -> dict[str, Any]:
        """Ours, then the user's, which cannot put off the time limit."""
        names = self.adapter
        seconds = min(seconds, _NO_LIMIT)
        ours: dict[str | None, Any] = {
            names.seconds: math.ceil(seconds) if self.name == "CBC" else seconds,
            names.relative_gap: 0.0,
            names.absolute_gap: gap,
            names.threads: self.threads,
        }
        options = {name: value for name, value in ours.items() if name and value is not None}
        options |= self.options
        if names.seconds and isinstance(options[names.seconds], int | float):
            options[names.seconds] = min(options[names.seconds], ours[names.seconds])
        return options
