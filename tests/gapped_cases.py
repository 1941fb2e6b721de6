"""Cases for the enumeration whose population comes from a studbook with gaps."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import kinsplit as ks
from gene_drop import candidates, expected_kinship, gapped_table, with_markers
from oracle import RULES, PlainRule, plain_case, ruled_case

_WITHOUT_CAPS = tuple(kind for kind in RULES if not kind.endswith("_cap"))


def gapped_case(seed, markers):
    """The case's K is worked out apart from kinsplit, and its population by likely parents.

    The markers are so noisy that K has negative entries, and is not convex.
    """
    rng = np.random.default_rng(seed)
    case = ruled_case(seed, kinds=_WITHOUT_CAPS) if seed % 2 else plain_case(seed)
    table = gapped_table(seed, years=4, births=4)
    K, options = expected_kinship(candidates(table, 1995)), {}
    living = np.sort(rng.choice(len(table), len(case.K), replace=False))
    names = dict(zip(table["id"], "dead" + table["id"], strict=True))
    names |= dict(zip(table["id"][living], case.ids, strict=True))
    table = table.replace(names).assign(alive=table.index.isin(living))
    if markers:
        measured = rng.choice(len(table), 7, replace=False)
        noise = rng.normal(0, 0.15, (7, 7))
        G, ids = K[np.ix_(measured, measured)] + noise + noise.T, table["id"][measured]
        K, options["markers"] = with_markers(K, measured, G, 1), pd.DataFrame(G, ids, ids)
    K = K[np.ix_(living, living)]
    cap = [PlainRule("pair_cap", high=float(np.quantile(K, 0.8)) + 1e-7)] * (seed % 4 == 1)
    case = replace(case, K=K, rules=(*cap, *case.rules))

    with warnings.catch_warnings(action="ignore", category=ks.KinsplitWarning):
        population = ks.read_studbook(table).population(
            unknown_parents="likely", founders_until="1995-12-31", **options
        )
    for column, values in case.columns.items():
        population.animals[column] = values
    vars(case)["population"] = population
    return case
