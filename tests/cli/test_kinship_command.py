import io

import numpy as np
import pandas as pd
import pytest

import kinsplit as ks
from kinsplit._util import memory


def table(text):
    return pd.read_csv(io.StringIO(text), index_col="id", dtype={"id": str})


def test_the_matrix(kinsplit):
    K = table(kinsplit("kinship book.csv").out)
    assert list(K.index) == list(K.columns)
    assert "1" not in K  # dead
    unrelated, parent, sibs, half_sibs, inbred = 0, 0.25, 0.25, 0.125, 0.625
    pairs = [("2", "3"), ("2", "5"), ("5", "6"), ("5", "Zoë"), ("11", "11")]
    assert [K.loc[pair] for pair in pairs] == [unrelated, parent, sibs, half_sibs, inbred]


def test_a_saved_matrix_reads_back_exactly(kinsplit):
    result = kinsplit("kinship book.csv -o K.csv -o K.npy")
    assert (result.status, result.out) == (0, "")
    population, again = ks.read_studbook("book.csv").population(), ks.read_kinship("K.csv")
    assert again.ids == population.ids
    assert np.array_equal(again.kinship, population.kinship)
    assert np.array_equal(np.load("K.npy"), population.kinship)


def test_per_animal(kinsplit, folder):
    K, animals = (table(kinsplit(f"kinship book.csv {flag}").out) for flag in ("", "--per-animal"))
    assert animals.mean_kinship.tolist() == pytest.approx(K.mean().tolist())
    assert animals.inbreeding[animals.inbreeding > 0].to_dict() == {"11": 0.25}
    kinsplit("kinship book.csv --per-animal -o animals.csv")
    assert table((folder / "animals.csv").read_text("utf-8-sig")).equals(animals)


@pytest.mark.parametrize("flags", ["", "--per-animal"])
def test_an_id_cannot_run_as_a_formula(kinsplit, folder, flags):
    (folder / "odd.csv").write_text('id,sire,dam\n=1+1,,\n"a,b",,\n')
    kinsplit(f"kinship odd.csv {flags} -o out.csv")
    for text in (kinsplit(f"kinship odd.csv {flags}").out, (folder / "out.csv").read_text()):
        assert list(table(text).index) == ["'=1+1", "a,b"]
        assert ",=1+1" not in text


def test_a_matrix_that_cannot_fit_is_refused_but_the_animals_are_not(kinsplit, folder, monkeypatch):
    (folder / "many.csv").write_text("id,sire,dam\n" + "".join(f"A{n},,\n" for n in range(10_000)))
    monkeypatch.setattr(memory, "available_memory", lambda: 500_000_000)
    result = kinsplit("kinship many.csv -o K.csv")
    assert result.status == 2
    assert "0.8 GB" in result.err
    assert "--per-animal" in result.err
    assert not (folder / "K.csv").exists()
    assert len(table(kinsplit("kinship many.csv --per-animal").out)) == 10_000


@pytest.mark.parametrize("flags", ["-o book.csv", "--per-animal -o K.npy"])
def test_outputs_are_checked(kinsplit, flags):
    assert kinsplit(f"kinship book.csv {flags}").status == 2
