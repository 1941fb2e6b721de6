"""Input that is too large, too deep or unsafe is met calmly."""

import gzip
import io
import os
import pickle
import threading
import zipfile

import numpy as np
import pytest

from kinsplit import InputError
from kinsplit._util import memory
from kinsplit.io import input_file as source

from .samples import CLEAN, HEADER, ROWS, as_npy, as_xlsx, from_matrix, living


def chain(generations, first_sire=""):
    rows = "".join(f"{i},{i - 1},WILD,0\n" for i in range(2, generations))
    return f"id,sire,dam,alive\n{generations},{generations - 1},WILD,1\n{rows}1,{first_sire},,0\n"


@pytest.mark.slow
def test_a_pedigree_100_000_generations_deep(save):
    population, _ = living(save(chain(100_000)))
    assert population.kinship.tolist() == [[0.5]]
    assert population.animals["known_ancestry"].tolist() == [1]


@pytest.mark.slow
def test_a_loop_of_100_000_gets_a_short_message(save):
    with pytest.raises(InputError, match="100,000 animals are their own ancestors") as caught:
        living(save(chain(100_000, "100000")))
    assert len(str(caught.value)) < 1000


def test_a_file_over_the_cap_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as stream:
        stream.write(CLEAN.encode())
        stream.truncate(source.MAX_BYTES + 1)
    with pytest.raises(InputError, match="more than 2 GiB"):
        living(path)


def test_the_cap_holds_for_what_is_unpacked(save, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 100_000)
    archive = io.BytesIO(as_xlsx({"Birds": [HEADER, *ROWS]}))
    with zipfile.ZipFile(archive, "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/padding.xml", " " * 200_000)
    for packed in (gzip.compress(b"\n" * 200_000), archive.getvalue()):
        with pytest.raises(InputError, match="when unpacked"):
            living(save(packed))


def test_a_stray_cell_in_the_far_corner_of_a_sheet(save):
    book = as_xlsx({"Birds": [HEADER, *ROWS]}, lambda book: book["Birds"].cell(2**20, 2**14, "x"))
    with pytest.raises(InputError, match="stray cells"):
        living(save(book, "a.xlsx"))


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**8)


@pytest.mark.usefixtures("little_memory")
@pytest.mark.parametrize(
    ("name", "contents"),
    [
        ("pairs.csv", "id1,id2,kinship\n" + "".join(f"a{i},b{i},0.1\n" for i in range(2500))),
        ("square.csv", ("0.5," * 5000 + "\n") * 2),
        ("k.rel", "1\n"),
    ],
    ids=["pairs", "square", "rel"],
)
def test_a_matrix_that_cannot_fit(save, name, contents):
    save("".join(f"f {i}\n" for i in range(5000)), "k.rel.id")
    with pytest.raises(InputError, match=r"5,00\d by 5,00\d.*GB"):
        from_matrix(save(contents, name))


@pytest.mark.usefixtures("little_memory")
def test_a_table_that_cannot_fit(save):
    with pytest.raises(InputError, match="GB of memory"):
        living(save("id,sire,dam\n" + "1,,\n" * 300_000))


@pytest.mark.usefixtures("little_memory")
def test_a_wide_header_over_short_rows_cannot_fill_the_memory(save):
    with pytest.raises(InputError, match="GB of memory"):
        living(save("id,sire,dam" + ",x" * 2000 + "\n" + "1\n" * 20_000))


class Trap:
    def __init__(self, folder):
        self.folder = folder

    def __reduce__(self):
        return os.mkdir, (str(self.folder),)


def test_no_pickle_is_loaded(save, tmp_path):
    trap = Trap(tmp_path / "sprung")
    for path in (save(pickle.dumps(trap), "k.pkl"), save(as_npy(np.array([[trap]])), "k.npy")):
        with pytest.raises(InputError, match="pickle"):
            from_matrix(path)
    assert not trap.folder.exists()


@pytest.mark.parametrize(("name", "message"), [("none.csv", "Cannot read"), ("", "folder")])
def test_paths_that_are_no_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        living(tmp_path / name)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    threading.Thread(target=path.write_bytes, args=[CLEAN.encode()], daemon=True).start()
    assert len(living(path)[0]) == 5
