"""From the words in the sire and dam columns to a graph of animals."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from kinsplit.population.pedigree import Pedigree
from kinsplit.population.studbook.records import Records, Texts

_BLANK = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "0", "-", "--", "–", "—", ".", "none"}  # noqa: RUF001
_UNKNOWN = {"unk", "unknown", "und", "undetermined", "?"}
_WILD = {"wild", "wld"}
_SHARED = re.compile(r"(wild|wld|unk)[ _]?(\d+)", re.IGNORECASE)
_MULTIPLE = re.compile(r"mult(?:iple)?\d*(?:\s*[:(\[ ](.*?)[)\]]?)?", re.IGNORECASE | re.DOTALL)
_WHOLE_FLOAT = re.compile(r"(-?\d+)\.0+")
_PROBABILITY_SLACK = 0.021  # three candidates typed as 0.33 each add up to 1

# Parents that are no node. A blank one is wild if the other is blank too, and unknown if not.
_NO_BLANK, _NO_UNKNOWN, _NO_WILD, _CANDIDATES = -1, -2, -3, -4


def whole_number(text: str) -> str:
    """Undo the `12.0` that pandas writes for 12 in a column with gaps."""
    match = _WHOLE_FLOAT.fullmatch(text)
    return match[1] if match else text


def says_nothing(parent: str) -> bool:
    return parent.casefold() in _BLANK or parent.casefold() in _UNKNOWN


def is_marker(parent: str) -> bool:
    """Whether the text stands for a missing parent, where no animal has it as its id."""
    return says_nothing(parent) or parent.casefold() in _WILD


def is_shared(parent: str) -> bool:
    return _SHARED.fullmatch(parent) is not None


def _shared_name(parent: str) -> str:
    """`wild_1` is WILD1."""
    shared = _SHARED.fullmatch(parent)
    return shared[1].upper() + shared[2] if shared else parent


@dataclass(frozen=True)
class Parentage:
    """Nodes are the recorded animals, then the parents with no row, then blends of candidates."""

    names: Texts
    sire: NDArray[np.intp]  # a node, or -1
    dam: NDArray[np.intp]
    blend: NDArray[np.float64]  # NaN for an animal, else the probability of its `sire` entry
    known: NDArray[np.float64]  # the share of a node's genes that enter with it and count as known
    unknown: NDArray[np.bool_]  # by role (sire, dam) and node: neither a node nor wild
    blank: NDArray[np.bool_]  # by node: both cells are empty, which is read as a founder
    blend_cells: NDArray[np.intp]  # per blend, the role and the offspring whose cell lists it
    unlisted: list[int]  # animals with a MULT parent and no candidates
    unweighable: list[int]  # animals whose candidates' probabilities make no sense

    @cached_property
    def is_animal(self) -> NDArray[np.bool_]:
        return np.isnan(self.blend)

    def graph(
        self, roots: NDArray[np.intp] | None = None, *, downwards: bool = False
    ) -> sparse.csr_array:
        """Arcs from each node to its parents, or `downwards` to its offspring, and from one extra
        node, the last, to `roots`."""
        size = len(self.names)
        roots = np.empty(0, np.intp) if roots is None else roots
        # Two entries for each node are already the rows of a CSR matrix, with no sorting.
        # SciPy's searches expect no arc twice, as selfing would give.
        dam = np.where(self.dam == self.sire, -1, self.dam)
        parents = np.column_stack([self.sire, dam])
        starts = np.zeros(size + 2, np.intp)
        np.cumsum((self.sire >= 0).astype(np.intp) + (dam >= 0), out=starts[1:-1])
        starts[-1] = starts[-2]
        heads = parents[parents >= 0]
        if downwards:
            arcs = sparse.csr_array((np.ones(len(heads)), heads, starts), (size + 1,) * 2).T.tocsr()
            heads, starts = arcs.indices.astype(np.intp), arcs.indptr.astype(np.intp)
        starts[-1] += len(roots)
        heads = np.append(heads, roots)
        return sparse.csr_array((np.ones(len(heads)), heads, starts), shape=(size + 1, size + 1))

    def lineage(self, animals: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Mark these animals and all their ancestors."""
        return _reached(self.graph(animals))

    def descendants(self, animals: NDArray[np.intp]) -> NDArray[np.bool_]:
        """Mark these animals and all that descend from them."""
        if not len(animals):
            return np.zeros(len(self.names), bool)
        return _reached(self.graph(animals, downwards=True))

    def animals_of(self, nodes: NDArray[np.intp]) -> NDArray[np.intp]:
        """These animals, with each blend of a MULT cell replaced by its offspring."""
        return np.unique(np.append(np.flatnonzero(self.is_animal), self.blend_cells[:, 1])[nodes])

    def with_unknown_parents(self, animals: NDArray[np.bool_]) -> "Parentage":
        """The same graph, where these animals' two empty cells stand for unknown parents."""
        return replace(
            self,
            known=np.where(animals, 0, self.known),
            unknown=self.unknown | animals,
            blank=self.blank & ~animals,
        )

    def pedigree(self, living: NDArray[np.intp]) -> Pedigree:
        return Pedigree(self.names, self.sire, self.dam, living, self.blend)


def _reached(graph: sparse.csr_array) -> NDArray[np.bool_]:
    """The nodes that can be reached from the graph's last one."""
    root = graph.shape[0] - 1
    reached = np.zeros(root + 1, bool)
    reached[csgraph.breadth_first_order(graph, root, return_predecessors=False)] = True
    return reached[:root]


def link(records: Records) -> Parentage:
    return _Linker(records).parentage()


class _Linker:
    def __init__(self, records: Records) -> None:
        self.records = records
        self.nodes: dict[str, int] = {}
        self.unrecorded: list[str] = []
        self.unlisted: list[int] = []
        self.unweighable: list[int] = []

    def parentage(self) -> Parentage:
        size = len(self.records)
        cells = np.concatenate([self.records.sire, self.records.dam])
        parents = self.records.parent_rows.T.astype(np.intp).ravel()
        unmatched = np.flatnonzero(parents < 0)
        codes, words = pd.factorize(cells[unmatched])
        self.look_up(words.tolist())
        parents[unmatched] = np.array([self.node(word) for word in words], np.intp)[codes]
        # Each offspring draws its own parent from the candidates, so each gets its own blends.
        chains = {
            cell: self.candidates(cells[cell], cell % size)
            for cell in np.flatnonzero(parents == _CANDIDATES).tolist()
        }

        animals = size + len(self.unrecorded)
        blends: list[tuple[int, int, float]] = []
        blend_cells: list[tuple[int, int]] = []
        for cell, chain in chains.items():
            rest, rest_weight = chain.pop()
            for node, weight in reversed(chain):
                rest_weight += weight
                blends.append((node, rest, weight / rest_weight))
                blend_cells.append(divmod(cell, size))
                rest = animals + len(blends) - 1
            parents[cell] = rest

        founders = np.full(len(self.unrecorded), _NO_WILD)
        founders[
            [name.casefold().startswith("unk") and is_shared(name) for name in self.unrecorded]
        ] = _NO_UNKNOWN
        table = np.array(blends, float).reshape(-1, 3)
        sire = np.concatenate([parents[:size], founders, table[:, 0].astype(np.intp)])
        dam = np.concatenate([parents[size:], founders, table[:, 1].astype(np.intp)])
        blend = np.concatenate([np.full(animals, np.nan), table[:, 2]])

        sire_share = np.nan_to_num(blend, nan=0.5)
        known = sire_share * (sire == _NO_WILD) + (1 - sire_share) * (dam == _NO_WILD)
        blank = (sire == _NO_BLANK) & (dam == _NO_BLANK) & np.isnan(blend)
        known[blank] = 1
        added = np.array(self.unrecorded + ["MULT"] * len(blends), object)
        return Parentage(
            names=np.concatenate([self.records.ids, added]),
            sire=np.maximum(sire, -1),
            dam=np.maximum(dam, -1),
            blend=blend,
            known=known,
            unknown=np.isin([sire, dam], (_NO_BLANK, _NO_UNKNOWN)) & ~blank,
            blank=blank,
            blend_cells=np.array(blend_cells, np.intp).reshape(-1, 2),
            unlisted=self.unlisted,
            unweighable=self.unweighable,
        )

    def look_up(self, words: list[str]) -> None:
        """Fill `nodes` with the ids that these cells could mean, which are seldom many."""
        ids = self.records.ids.tolist()
        rows: Iterable[int] = range(len(ids))
        if not any(map(_MULTIPLE.fullmatch, words)):
            wanted = {*words, *map(whole_number, words)}
            wanted.update(list(map(_shared_name, wanted)))
            rows = compress(rows, map(wanted.__contains__, ids))
        self.nodes = {ids[row]: row for row in rows}

    def node(self, word: str) -> int:
        if word not in self.nodes:
            word = whole_number(word)
        if word in self.nodes:
            return self.nodes[word]
        if is_marker(word):
            folded = word.casefold()
            return _NO_BLANK if folded in _BLANK else _NO_WILD if folded in _WILD else _NO_UNKNOWN
        if _MULTIPLE.fullmatch(word):
            return _CANDIDATES
        word = _shared_name(word)
        if word not in self.nodes:
            self.nodes[word] = len(self.records) + len(self.unrecorded)
            self.unrecorded.append(word)
        return self.nodes[word]

    def candidates(self, cell: str, offspring: int) -> list[tuple[int, float]]:
        """The nodes that a MULT cell lists, each with its probability."""
        match = _MULTIPLE.fullmatch(cell)
        listed = (match[1] or "") if match else ""
        separator = r"[;|]" if re.search(r"[;|]", listed) else r",|(?<![=\s])\s+(?![=\s])"
        entries = [part.partition("=") for part in re.split(separator, listed) if part.strip()]
        if not entries:
            self.unlisted.append(offspring)
            return [(_NO_UNKNOWN, 1.0)]
        nodes = [self.node(name.strip()) for name, _, _ in entries]
        weights = _probabilities([weight.strip() for _, _, weight in entries])
        if weights is None:
            self.unweighable.append(offspring)
            return [(_NO_UNKNOWN, 1.0)]
        return [
            (_NO_UNKNOWN if node in (_NO_BLANK, _CANDIDATES) else node, weight)
            for node, weight in zip([*nodes, _NO_UNKNOWN], weights, strict=True)
            if weight > 0
        ]


def _probabilities(texts: list[str]) -> list[float] | None:
    """One for each candidate and a last one for "none of these"; None if they make no sense."""
    try:
        given = [float(text.rstrip("% ").replace(",", ".") or 0) for text in texts]
    except ValueError:
        return None
    if not all(math.isfinite(weight) and weight >= 0 for weight in given):
        return None
    if max(given) > 1 or any(text.endswith("%") for text in texts):
        given = [weight / 100 for weight in given]
    total, blanks = sum(given), texts.count("")
    if total > 1 + _PROBABILITY_SLACK:
        return None
    if total >= 1 - _PROBABILITY_SLACK:
        return [weight / total for weight in given] + [0.0]
    if not blanks:
        return [*given, 1 - total]
    share = (1 - total) / blanks
    return [weight if text else share for text, weight in zip(texts, given, strict=True)] + [0.0]
