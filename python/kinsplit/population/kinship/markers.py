"""A pedigree's kinships, corrected by those that markers measured on some of its animals."""

import hashlib
from dataclasses import dataclass

import numpy as np

from kinsplit._util.arrays import Floats, Ints
from kinsplit._util.memory import require_memory
from kinsplit.errors import InputError
from kinsplit.population.kinship.dense import DenseKinship
from kinsplit.population.kinship.pedigree import PedigreeKinship

_SELF_RATIO = 1.6  # relationships are twice kinships, and no plausible inbreeding gives this
_MOST_ABOVE = 0.2  # a mean this far above the pedigree's would make all nearly full sibs


@dataclass(frozen=True, eq=False)
class Markers:
    nodes: Ints  # the measured animals, in the studbook
    kinship: Floats  # G
    weight: float


def digest(ids: tuple[str, ...], kinship: Floats) -> str:
    """A SHA-256 of measured kinships, which is the same whatever file they came in."""
    sha = hashlib.sha256("\0".join(sorted(ids)).encode("utf-8", "surrogatepass"))
    order = sorted(range(len(ids)), key=ids.__getitem__)
    for row in order:
        sha.update((kinship[row, order] + 0.0).astype("<f8").tobytes())
    return sha.hexdigest()


def combine(
    pedigree: PedigreeKinship, size: int, measured: Ints, markers: Markers
) -> tuple[DenseKinship, list[str]]:
    """K + w K_.g inv(K_gg) (G - K_gg) inv(K_gg) K_g. (Legarra, Aguilar and Misztal 2009).

    It covers the first `size` rows of `pedigree`, and g is its rows `measured`. It is a plain
    matrix: it may have negative entries and need not be convex. With it come any doubts about G.
    """
    from scipy import linalg  # slow to load

    require_memory(
        8 * (2 * size**2 + 3 * size * len(measured) + 3 * len(measured) ** 2),
        f"Combining markers with the pedigree of {size:,} animals",
        "It needs the whole kinship matrix: plan without the markers, or for fewer animals.",
    )
    expected = pedigree.block(measured, measured)
    # Unmeasured full sibs share one column, so that rounding leaves them interchangeable.
    label = pedigree.interchangeable[0].copy()
    label[measured] = -1 - measured
    _, first, column = np.unique(label[:size], return_index=True, return_inverse=True)
    try:
        regression = linalg.cho_solve(linalg.cho_factor(expected), pedigree.block(measured, first))
    except linalg.LinAlgError:
        raise InputError(
            "By the pedigree, some of the animals with markers are genetically identical. "
            "Keep the markers of only one animal of each fully inbred line."
        ) from None
    change = regression.T @ ((markers.weight / 2 * (markers.kinship - expected)) @ regression)
    for row in range(len(change)):  # adds its transpose, in place
        change[row, row:] = change[row:, row] = change[row, row:] + change[row:, row]

    living = np.arange(size)
    entries = pedigree.block(living, living)
    for row in range(size):
        entries[row] += change[column[row], column]
    names = pedigree.pedigree.names[pedigree.pedigree.living[:size]]
    return DenseKinship(entries, names.tolist()), _scale_doubts(markers.kinship, expected)


def _scale_doubts(measured: Floats, expected: Floats) -> list[str]:
    own, pedigree_own = measured.diagonal().mean(), expected.diagonal().mean()
    mean, pedigree_mean = measured.mean(), expected.mean()
    means = f"the measured animals' mean kinship is {mean:z.3f} against {pedigree_mean:.3f}"
    if not 1 / _SELF_RATIO < own / pedigree_own < _SELF_RATIO:
        doubt = (
            f"an animal's kinship with itself averages {own:z.3f} against {pedigree_own:.3f}. "
            "Kinship is half of relationship"
        )
    elif mean < pedigree_mean / 2:
        doubt = (
            f"{means}, as when markers are centred on their own sample. Measured animals will "
            "look more valuable than the rest"
        )
    elif mean > pedigree_mean + _MOST_ABOVE:
        doubt = (
            f"{means}, as when markers count every shared allele. Measured animals will look "
            "less valuable than the rest"
        )
    else:
        return []
    return [f"the markers and the pedigree seem to be on different scales: {doubt}"]
