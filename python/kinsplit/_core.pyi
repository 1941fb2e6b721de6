from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinsplit._util.arrays import Floats

_Integers: TypeAlias = NDArray[np.integer[Any]]  # of any width; the core takes a 32-bit copy

has_openmp: bool
instruction_set: str  # of the hot loops, on this processor: "AVX-512", "AVX2" or "baseline"

def default_threads() -> int: ...

class Control:
    def __init__(self, threads: int, /) -> None: ...
    def stop(self) -> None: ...
    @property
    def stopped(self) -> bool: ...
    @property
    def done(self) -> int: ...
    @property
    def history(self) -> list[tuple[float, float]]: ...

class SparseRows:
    """Compressed rows or columns, as SciPy's indptr, indices and data."""

    def __init__(self, *, starts: _Integers, indices: _Integers, values: Floats) -> None: ...

class Kinship:
    def times(self, weights: ArrayLike, /) -> Floats: ...
    def block(self, animals: ArrayLike, others: ArrayLike, control: Control, /) -> Floats: ...

class DenseKinship(Kinship):
    def __init__(self, entries: NDArray[Any]) -> None: ...
    def summarise(self, control: Control, /) -> tuple[Floats, float, float]: ...
    def interchangeable(self, row_sums: Floats, control: Control, /) -> NDArray[np.int32]: ...

class Pedigree:
    def __init__(
        self, sire: ArrayLike, dam: ArrayLike, blend: ArrayLike, living: ArrayLike, /
    ) -> None: ...
    @property
    def parent_count(self) -> int: ...
    @property
    def living(self) -> NDArray[np.int32]: ...
    @property
    def position(self) -> NDArray[np.int32]: ...
    def pass_down(self, values: ArrayLike, squared: bool = False) -> Floats: ...
    def self_kinships_under(self, variance: ArrayLike, control: Control) -> Floats: ...
    def pass_up(self, values: ArrayLike, squared: bool = False) -> Floats: ...

class PedigreeKinship(Kinship):
    def __init__(self, pedigree: Pedigree, control: Control, /) -> None: ...
    @property
    def self_kinship(self) -> Floats: ...
    @property
    def variance(self) -> Floats: ...

class SearchResult:
    @property
    def selection(self) -> list[int]: ...
    @property
    def objective(self) -> float: ...

class LocalOptima:
    @property
    def best(self) -> SearchResult: ...
    @property
    def reached(self) -> dict[float, int]: ...

class GroupData:
    """A site or the source, before anyone moves."""

    def __init__(
        self,
        *,
        weight: float,
        sign: int,  # 1 for a site, -1 for the source
        counts: _Integers,  # [sex class]
        sums: Floats,  # [sex class, sex class]
        kinship_sums: Floats,  # [sex class, class]
    ) -> None: ...

class ProblemData:
    """The problem over classes of interchangeable animals. A wrong shape is a ValueError."""

    def __init__(
        self,
        *,
        kinship: Kinship,
        table: Floats | None,  # [class, class], C-contiguous; borrowed, not copied
        spare_bytes: int,
        representative: _Integers,  # [class]
        class_size: _Integers,  # [class]
        sex_class: _Integers,  # [class]
        sex_classes: int,
        self_kinship: Floats,  # [class]
        sib_kinship: Floats,  # [class]
        upper_bound: _Integers,  # [site, class]
        site_sizes: _Integers | Sequence[int],  # [site]
        groups: Sequence[GroupData],  # the sites, then the source
        amounts: SparseRows,  # by class, each in order of row
        row_sites: NDArray[np.bool_],  # [row, site]
        row_low: Floats,  # [row]
        row_high: Floats,  # [row]
        pair_cap: Floats,  # [site]
        source_cap: float,
        companions: Sequence[_Integers],  # the classes of each group that moves together
        largest: float,
        least_gain: float,
    ) -> None: ...
    def repair(self, attempts: int, control: Control, /) -> list[int]: ...
    def local_improvement(
        self,
        feasible: ArrayLike,
        control: Control,
        *,
        restarts: int,
        seed: int,
        warm_start: bool,
        first_improvement: bool,
        pooled: bool,
    ) -> LocalOptima: ...
    def tabu_search(
        self,
        feasible: ArrayLike,
        control: Control,
        *,
        iterations: int,
        seed: int,
        warm_start: bool,
        pooled: bool,
    ) -> SearchResult: ...
    def metamk(self, forced: ArrayLike, control: Control, /) -> list[int]: ...

class ExchangeData:
    """A plan lists moves: the pairs of site and class that `problem` allows, site by site."""

    def __init__(
        self,
        problem: ProblemData,
        *,
        origin: ArrayLike,
        final_sizes: ArrayLike,
        most_moves: int,
        rows: SparseRows,
        low: ArrayLike,
        high: ArrayLike,
    ) -> None: ...
    def repair(self, attempts: int, control: Control, /) -> list[int] | None: ...
    def local_improvement(
        self,
        feasible: ArrayLike,
        control: Control,
        *,
        restarts: int,
        seed: int,
        warm_start: bool,
        first_improvement: bool,
        pooled: bool,
    ) -> LocalOptima: ...
    def tabu_search(
        self,
        feasible: ArrayLike,
        control: Control,
        *,
        iterations: int,
        seed: int,
        warm_start: bool,
        pooled: bool,
    ) -> SearchResult: ...
    def metamk(self, control: Control, /) -> list[int] | None: ...
    def relax(
        self,
        control: Control,
        *,
        gains: ArrayLike,
        slack: ArrayLike,
        priced: ArrayLike,
        most_sweeps: int,
        made: ArrayLike,
        multipliers: ArrayLike,
        head_prices: ArrayLike,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...

class QuadraticProgram:
    """Minimise z'(objective)z, where z = (1, n), over integer counts n that sum to `total`."""

    def __init__(
        self,
        *,
        objective: Floats,  # [1 + count, 1 + count]
        cap: Floats | None,  # the same shape: z'(cap)z <= 0
        upper: _Integers,  # [count]: 0 <= n <= upper
        total: int,
        rows: SparseRows,  # by row: low <= rows @ n <= high
        low: Floats,  # [row]
        high: Floats,  # [row]
        conflicts: _Integers,  # [pair, 2]: counts that cannot both be positive, in both orders
    ) -> None: ...

class Prover:
    def __init__(self, value: float, tolerance: float, /) -> None: ...
    def add(self, program: QuadraticProgram, /) -> None: ...
    def run(self, control: Control, /) -> None: ...
    def lower_to(self, value: float, /) -> None: ...
    @property
    def closed(self) -> bool: ...
    @property
    def bound(self) -> float: ...
    @property
    def cutoff(self) -> float: ...
    @property
    def found(self) -> tuple[int, NDArray[np.int32]] | None: ...

# The distinct words; each cell's place among them; and by row, its width and its line.
def split_cells(
    text: str, mark: str, skip: int, /
) -> tuple[list[str], NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]] | None: ...
