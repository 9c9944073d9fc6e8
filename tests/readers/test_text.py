"""The tokeniser, against Python's own `csv` and `float`."""

import csv
import gzip
import io
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastsil as fs
from fastsil.readers.text import cells, packing
from fastsil.readers.text.cells import split

SEEDED = settings(max_examples=100, derandomize=True, deadline=None)
ROWS = st.lists(st.lists(st.text('ab1é ,;\t"\n', max_size=4), min_size=1, max_size=4), max_size=4)


@given(ROWS, st.sampled_from(",;\t "), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
@SEEDED
def test_what_csv_writes_is_read_back(rows, delimiter, quoting):
    text, expected, lines = io.StringIO(), [], []
    quoting = csv.QUOTE_ALL if delimiter == " " else quoting
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator="\n")
    for row in rows:
        if "".join(row).strip(" \t"):
            expected.append([cell.strip() for cell in row])
            lines.append(text.getvalue().count("\n") + 1)
        writer.writerow(row)
    found = split(text.getvalue().encode(), delimiter)
    assert (found.stray, found.lines.tolist()) == (0, lines)
    assert found.widths.tolist() == list(map(len, expected))
    padded = [[*row, "", "", "", ""][:4] for row in expected]
    assert [[*row, "", "", "", ""][:4] for row in found] == padded
    assert [found.column(at) for at in range(4)] == [[row[at] for row in padded] for at in range(4)]


def test_any_bytes_are_split_without_losing_a_letter():
    rng = np.random.default_rng(0)
    for _ in range(2000):
        text = "".join(rng.choice(list('a,, \t""\n=\xa0'), rng.integers(12)))
        found = split(text.encode(), rng.choice(list(", \t")), wraps=rng.random() < 0.5)
        assert "".join(map("".join, found)).count("a") == text.count("a")


@pytest.mark.parametrize("mark", ".,")
def test_numbers_round_as_in_python(mark):
    rng = np.random.default_rng(0)
    values = (rng.normal(size=500) * 10.0 ** rng.integers(-30, 30, 500)).tolist()
    texts = [format(v, form) for v in values for form in ("", ".3f", ".14e", "+.6E", ".16g")]
    texts += ["".join(rng.choice(list("0123.e+-_"), rng.integers(1, 7))) for _ in range(3000)]
    texts += ["1e999", "1e-999", "inf", "nan", "-0", "9007199254740993", "1e23"]
    plain = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
    expected = [float(text) if plain.fullmatch(text) else math.nan for text in texts]
    found = split("\n".join(texts).replace(".", mark).encode(), ";").numbers(0, mark)
    np.testing.assert_array_equal(found, np.where(np.isinf(expected), np.nan, expected))


def test_strings_that_share_a_slot_stay_apart():
    names = [str(number) for number in np.random.default_rng(0).integers(9000, size=20_000)]
    assert split("\n".join(names).encode(), ",").column(0) == names


def test_unpacking_stops_as_soon_as_there_are_too_many_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "MAX_LINES", 1000)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"1,2\n" * 2**20, 1)[:-99])  # never reached
    (tmp_path / "a.csv").write_bytes(b"1,2\n" * 1001)
    for name in ("a.csv.gz", "a.csv"):
        with pytest.raises(ValueError, match=f"{name}: .*limit of 1,000 lines"):
            fs.read_points(tmp_path / name)


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 6)
    assert len(split(b"1,2,3\n4,5,6", ",")) == 2
    with pytest.raises(ValueError, match="6 cells"):
        split(b"1,2,3\n4,5,6,", ",")
