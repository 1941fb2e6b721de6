"""How much of a plan's true gain is lost when some parents are unknown.

In a studbook that is complete, or nearly so, 10% of the recorded sires are blanked, and both
parents of another 3%. A plan for 12 animals is made from what is left, and scored on the true
kinships. The loss is a share of what the best plan gains over a random group.
"""

import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks

D = 12
DRAWS = 8
MOST_LOST = 0.15
LIKELY = {"unknown_parents": "likely"}

# The end of the last year in which a founder was born. The dorcas founders have no dates, so theirs
# is the year before the first recorded birth.
FOUNDERS_UNTIL = {"condor2016": "1978-12-31", "dorcas": "1970-12-31", "cuviers": "1973-12-31"}


def with_hidden_parents(table, seed):
    luck = np.random.default_rng(seed).random(len(table))
    return table.assign(sire=table["sire"].mask(luck < 0.13), dam=table["dam"].mask(luck < 0.03))


def offered_date(book):
    """The date that a user who knows nothing of the founding takes from the warning."""
    with pytest.warns(ks.KinsplitWarning) as warned:
        book.population()
    return re.search(r"--founders-until (\S+)", " ".join(str(w.message) for w in warned))[1]


def random_objective(K):
    """The exact mean over all groups of D."""
    own, other = K.diagonal().mean(), (K.sum() - K.trace()) / (len(K) * (len(K) - 1))
    return sum(other + (own - other) / size for size in (D, len(K) - D))


@pytest.mark.parametrize("name", FOUNDERS_UNTIL)
def test_share_of_the_gain_that_is_lost(name, data, report):
    table = pd.read_csv(data / f"{name}.csv", dtype=str)
    truth = ks.read_studbook(table).population()
    best = ks.solve(truth, D).objective
    gain = random_objective(truth.kinship) - best

    lost = defaultdict(list)
    for seed in range(DRAWS):
        book = ks.read_studbook(with_hidden_parents(table, seed))
        ways = {
            "founders": ({}, []),
            "founders, well known": ({}, [ks.Only({"known_ancestry": (0.75, None)})]),
            "likely, with no date": (LIKELY, []),
            "likely, date offered": (LIKELY | {"founders_until": offered_date(book)}, []),
            "likely, true date": (LIKELY | {"founders_until": FOUNDERS_UNTIL[name]}, []),
        }
        for way, (options, rules) in ways.items():
            plan = ks.solve_lia(book.population(**options), D, rules=rules, restarts=200)
            lost[way].append((ks.evaluate(truth, plan.ids).objective - best) / gain)

    for way, shares in lost.items():
        report(f"{name}, {way}: {np.mean(shares):.0%} lost, and at worst {max(shares):.0%}")
    assert np.mean(lost["likely, date offered"]) <= MOST_LOST
    assert np.mean(lost["likely, true date"]) <= MOST_LOST
