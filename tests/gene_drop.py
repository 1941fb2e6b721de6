"""Kinship under likely parents, by dropping genes down a table. It shares no code with kinsplit."""

import numpy as np
import pandas as pd


def gapped_table(seed, years=8, births=6, founders=6):
    """A seeded studbook in order of birth. Some sires, dams and pairs of parents are missing."""
    rng = np.random.default_rng([11, seed])
    rows = [(f"a{k}", "WILD", "WILD", "MF"[k % 2], 1990) for k in range(founders)]
    for year in 1991 + np.sort(rng.choice(2 * years, years, replace=False)):
        recent = rows[-4 * births :]
        males, females = (
            [row[0] for row in recent if row[3] == sex] or [f"a{k}"] for k, sex in enumerate("MF")
        )
        for birth in range(births):
            if birth == 0 or rng.random() < 0.7:  # or else a littermate of the last
                sire, dam, luck = str(rng.choice(males)), str(rng.choice(females)), rng.random()
                sire = "UNK" if luck < 0.2 else "" if luck < 0.3 else sire
                dam = "" if 0.23 < luck < 0.38 else dam
            rows.append((f"a{len(rows)}", sire, dam, str(rng.choice(["M", "F"])), int(year)))
    return pd.DataFrame(rows, columns=["id", "sire", "dam", "sex", "birth_year"]).assign(alive=1)


def candidates(table, last_founder_year):
    """By row and role, the rows that the parent is drawn from, one for each of their offspring."""
    row_of = {name: row for row, name in enumerate(table["id"])}
    year = table["birth_year"].tolist()
    cells = list(zip(table["sire"], table["dam"], strict=True))

    def drawn_from(row, role):
        cell = cells[row][role]
        if cell in row_of:
            return [row_of[cell]]
        if cell == "WILD" or (cells[row] == ("", "") and year[row] <= last_founder_year):
            return []
        births = [
            (abs(year[other] - year[row]), row_of[parents[role]])
            for other, parents in enumerate(cells)
            if parents[role] in row_of and year[row_of[parents[role]]] < year[row]
        ]
        width = max(1, min((distance for distance, _ in births), default=0))
        return [parent for distance, parent in births if distance <= width]

    return [[drawn_from(row, role) for role in (0, 1)] for row in range(len(table))]


def dropped_kinship(parents, drops, seed=0):
    """How often two genes are copies of one, when each drop draws its own parents."""
    rng, each = np.random.default_rng(seed), np.arange(drops)
    genes = np.empty((len(parents), 2, drops), np.int16)
    for row, roles in enumerate(parents):
        for role, choices in enumerate(roles):
            genes[row, role] = (
                genes[rng.choice(choices, drops), rng.integers(2, size=drops), each]
                if choices
                else 2 * row + role
            )
    return np.array([(own[:, None, None] == genes).mean(axis=(0, 2, 3)) for own in genes])


def expected_kinship(parents):
    """What endless drops would give, by the tabular method."""
    K = np.zeros((len(parents), len(parents)))
    for row, (sires, dams) in enumerate(parents):
        for choices in filter(None, (sires, dams)):
            K[row, :row] += K[choices, :row].mean(axis=0) / 2
        K[:row, row] = K[row, :row]
        K[row, row] = (1 + (K[np.ix_(sires, dams)].mean() if sires and dams else 0)) / 2
    return K


def with_markers(K, measured, G, weight):
    """The formula of Legarra, Aguilar and Misztal (2009), as it is written."""
    K_gg = K[np.ix_(measured, measured)]
    inverse, blended = np.linalg.inv(K_gg), weight * G + (1 - weight) * K_gg
    return K + K[:, measured] @ inverse @ (blended - K_gg) @ inverse @ K[measured]
