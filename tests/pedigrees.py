"""Seeded random pedigrees, and their kinship by the tabular method in plain Python."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from kinsplit.api.population import wrap_population
from kinsplit.population.data import PopulationData
from kinsplit.population.pedigree import Pedigree


@dataclass(frozen=True)
class PlainPedigree:
    """Nodes with parents first, and those of them that are the living animals."""

    nodes: list  # of (sire, dam, blend), with -1 for no parent and None for no blend
    living: list

    def kinship(self):
        table = []
        for k, (sire, dam, blend) in enumerate(self.nodes):
            first = 0.5 if blend is None else blend
            parents = [(p, share) for p, share in ((sire, first), (dam, 1 - first)) if p >= 0]
            row = [sum(share * table[p][j] for p, share in parents) for j in range(k)]
            if blend is None:
                own = (1 + (table[sire][dam] if len(parents) == 2 else 0)) / 2
            else:  # what two of its offspring share, each having drawn a candidate by itself
                own = sum(share * row[p] for p, share in parents)
            for earlier, value in zip(table, row, strict=True):
                earlier.append(value)
            table.append([*row, own])
        return np.array(table)[np.ix_(self.living, self.living)]

    def population(self, columns=None):
        """As kinsplit holds it, from shuffled nodes. The living are a0, a1, ... in order."""
        order = np.random.default_rng(len(self.nodes)).permutation(len(self.nodes))
        place = np.append(np.argsort(order), -1)
        sire, dam, blend = zip(*(self.nodes[k] for k in order), strict=True)
        ids = {node: f"a{row}" for row, node in enumerate(self.living)}
        pedigree = Pedigree(
            [ids.get(k, f"dead{k}") for k in order],
            place[list(sire)],
            place[list(dam)],
            place[self.living],
            np.array(blend, float),
        )
        animals = None if columns is None else pd.DataFrame(columns, index=list(ids.values()))
        return wrap_population(PopulationData.from_pedigree(pedigree, animals))


def random_pedigree(seed, living, *, dead=None, recent=None):
    """With litters, unknown parents, selfing and blends. Drawing parents from only the `recent`
    animals makes it deep."""
    rng = np.random.default_rng([3, seed])
    size = living + (int(rng.integers(0, living)) if dead is None else dead)
    nodes = [(-1, -1, None)] * min(size, int(rng.integers(1, 6)))
    animals = list(range(len(nodes)))

    def parent():
        pool, luck = animals[-(recent or size) :], rng.random()
        if luck < 0.08:
            return -1
        node = int(rng.choice(pool))
        if luck > 0.85:
            for _ in range(rng.integers(1, 3)):
                candidate = int(rng.choice(pool)) if rng.random() < 0.8 else -1
                nodes.append((candidate, node, float(rng.choice([0.5, 0.25, 0.9]))))
                node = len(nodes) - 1
        return node

    while len(animals) < size:
        sire = parent()
        dam = sire if rng.random() < 0.08 else parent()
        for _ in range(min(rng.choice([1, 1, 2, 4]), size - len(animals))):
            animals.append(len(nodes))
            nodes.append((sire, dam, None))
    return PlainPedigree(nodes, rng.permutation(animals)[:living].tolist())
