"""The core splits text into the very cells that the csv module does, or declines."""

import random

import pytest

from kinsplit.io.options import Options
from kinsplit.io.reading import Reading
from kinsplit.io.tables.delimited import text_sheet

CELLS = ["", "", "1", "01", "Zoë", " a ", "b c", '"q"', '" x,y; "', '""', ' "r"', "\x0b", "\x1f#"]
AWKWARD = ['"open', 'in"ch', '"a""b"', '"two\nlines"', '="007"', '"z" ', "\u3000w", '"t\tu"', "\t"]


def listed(coded):
    cells = iter(coded.words[coded.codes])
    rows = zip(coded.lines, coded.widths, strict=True)
    return [(line, [next(cells) for _ in range(width)]) for line, width in rows]


@pytest.mark.parametrize("mark", ",;\t| ")
def test_random_text(mark):
    rng = random.Random(0)
    taken = 0
    for trial in range(400):
        pool = CELLS + AWKWARD * (trial % 2) + [str(rng.random()) for _ in range(3)]
        lines = [mark.join(rng.choices(pool, k=rng.randrange(5))) for _ in range(rng.randrange(7))]
        sheet = text_sheet("\n".join(lines), Reading("text", Options()), mark)
        skip = rng.randrange(3)
        if (coded := sheet.quick_rows(skip)) is not None:
            taken += 1
            assert listed(coded) == list(sheet.rows_below(skip))
    assert 200 <= taken < 400


def test_each_of_many_words_has_one_number():
    rows = [(row + 1, [f"a{row}", f"a{row // 3}"]) for row in range(5000)]
    text = "\n".join(",".join(cells) for _, cells in rows)
    coded = text_sheet(text, Reading("text", Options()), ",").quick_rows(0)
    assert listed(coded) == rows
    assert len(coded.words) == 5001
