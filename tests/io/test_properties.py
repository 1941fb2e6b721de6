"""Seeded trials: order never matters, and damage never gets past as anything but an InputError."""

import gzip

import numpy as np
import pytest

from kinsplit import InputError

from . import samples
from .samples import as_csv, from_matrix, in_order, living, plain_kinship, random_pedigree
from .test_matrices import IDS, PLINK_FILES, K, pair_list, square

SEEDS = range(20)


def shuffled(rng, rows):
    """The rows below the header, and all columns, in a random order."""
    order = rng.permutation(len(rows[0]))
    return [[rows[i][j] for j in order] for i in [0, *(1 + rng.permutation(len(rows) - 1))]]


def random_case(rng):
    rows = random_pedigree(rng, int(rng.integers(3, 40)))
    ids = [row[0] for row in rows if row[4] == "1"]
    return rows, ids, {row[0]: (row[1] or None, row[2] or None) for row in rows}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_shuffled_pedigree_gives_the_textbook_kinship(save, seed):
    rng = np.random.default_rng(seed)
    rows, ids, parents = random_case(rng)
    rows += [rows[i] for i in rng.integers(len(rows), size=3)]
    text = as_csv(shuffled(rng, [["id", "sire", "dam", "sex", "alive"], *rows]), ",;\t|"[seed % 4])
    population, _ = living(save(text))
    np.testing.assert_allclose(in_order(population, ids), plain_kinship(parents, ids), atol=1e-14)

    def known(animal):
        both = parents[animal]
        return 1 if both == (None, None) else sum(known(parent) / 2 for parent in both if parent)

    np.testing.assert_allclose(population.animals["known_ancestry"][ids], list(map(known, ids)))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_shuffled_matrix_or_pair_list_gives_the_same_kinship(save, seed):
    rng = np.random.default_rng(seed)
    _, _, parents = random_case(rng)
    kinship = plain_kinship(parents, list(parents))
    ids = [str(number) for number in rng.permutation(len(parents))] if seed % 2 else list(parents)
    rows, columns = rng.permutation(len(ids)), rng.permutation(len(ids))
    table = [["", *(ids[j] for j in columns)], *([ids[i], *kinship[i, columns]] for i in rows)]
    pairs = [[ids[i], ids[j], kinship[i, j]] for i in rows for j in columns if i <= j]
    for rows in (table, shuffled(rng, [["id1", "id2", "kinship"], *pairs])):
        np.testing.assert_array_equal(in_order(from_matrix(save(as_csv(rows)))[0], ids), kinship)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_run_stops_exactly_when_a_loop_is_in_the_lineage_of_the_living(save, seed):
    rng = np.random.default_rng(seed)
    rows, _, _ = random_case(rng)
    for row in rows:
        row[4] = "0"
    rows[rng.integers(len(rows))][4] = "1"
    for row in rng.integers(len(rows), size=3):
        rows[row][1] = rows[rng.integers(len(rows))][0]
    parents = {row[0]: {row[1], row[2]} - {""} for row in rows}

    def ancestors(animal):
        found = set(parents[animal])
        while more := set().union(*map(parents.get, found)) - found:
            found |= more
        return found

    alive = next(row[0] for row in rows if row[4] == "1")
    looped = {animal for animal in parents if animal in ancestors(animal)}
    path = save(as_csv([["id", "sire", "dam", "sex", "alive"], *rows]))
    if looped & {alive, *ancestors(alive)}:
        with pytest.raises(InputError, match=r"loop|own parent"):
            living(path, allow_selfing=True)
    else:
        said = living(path, allow_selfing=True)[1]
        assert bool(looped) == ("loop:" in said or "own parent:" in said)


TABLE = {"Birds": [samples.HEADER, *samples.ROWS]}
PEDIGREES = {
    "a.csv": samples.CLEAN.replace(",3,,U", ",MULT(3=0.5;1),,U"),
    "utf16.csv": samples.CLEAN.encode("utf-16"),
    "a.csv.gz": gzip.compress(samples.CLEAN.encode(), mtime=0),
    "a.dbf": samples.as_dbf(samples.sparks_records()),
    "a.ped": samples.as_pmx(samples.sparks_records()) + "*DAM: 2; 0.5\n",
    "a.fam": "f 1 0 0 1 -9\nf 2 0 0 2 -9\nf 3 1 2 0 -9\n",
    "a.xlsx": samples.as_xlsx(TABLE),
    "a.xls": samples.as_xls(TABLE),
    "a.ods": samples.as_ods(TABLE),
}
MATRICES = {
    "square.csv": as_csv(square()),
    "bare.txt": as_csv(square(labels="none"), " "),
    "pairs.csv": pair_list(),
    "k.npy": samples.as_npy(K),
    **{name: PLINK_FILES[name][0] for name in ("lower.rel", "lower.king", "k.grm.gz", "k.grm.bin")},
}
FILES = {
    name: contents.encode() if isinstance(contents, str) else contents
    for name, contents in (PEDIGREES | MATRICES).items()
}
WORKBOOKS = ("a.xlsx", "a.xls", "a.ods")
SPLINTERS = [b",", b";", b'"', b"\n", b" ", b"\0", b"-", b".", b"9" * 30, b"\xff", b"e", b"=", b"/"]


def read(save, name, contents):
    for id_file in ("lower.rel.id", "lower.king.id", "k.grm.id"):
        save("".join(f"f\t{animal}\n" for animal in IDS), id_file)
    path = save(contents, name)
    return (living(path, samples.DAY) if name in PEDIGREES else from_matrix(path))[0]


def damaged(rng, data):
    for _ in range(rng.integers(1, 4)):
        start = int(rng.integers(len(data) + 1))
        end = start + int(rng.choice([0, 1, 1, 5, 40]))
        patch = [
            b"",
            rng.bytes(end - start),
            SPLINTERS[rng.integers(len(SPLINTERS))],
            data[start:end] * 2,
        ]
        data = data[:start] + patch[rng.integers(4)] + (data[end:] if rng.random() < 0.9 else b"")
    return data


@pytest.mark.parametrize("name", FILES)
@pytest.mark.slow
def test_damage_gives_a_sound_population_or_an_input_error(save, name):
    rng = np.random.default_rng(list(name.encode()))
    whole = read(save, name, FILES[name])
    for _ in range(6 if name in WORKBOOKS else 60):
        try:
            population = read(save, name, damaged(rng, FILES[name]))
        except InputError:
            continue
        assert np.isfinite(population.kinship).all()
        assert len(population.animals) == len(set(population.ids))
        if name.endswith((".gz", ".xlsx", ".ods")):  # these have checksums
            np.testing.assert_array_equal(population.kinship, whole.kinship)


@pytest.mark.parametrize(
    "name", ["a.csv.gz", "a.dbf", "k.npy", "k.grm.gz", "k.grm.bin", *WORKBOOKS]
)
@pytest.mark.slow
def test_a_binary_file_cut_short_is_refused(save, name):
    size = len(FILES[name])
    for end in np.linspace(0, size - 2, 6 if name in WORKBOOKS else 40).astype(int):
        with pytest.raises(InputError):
            read(save, name, FILES[name][:end])
