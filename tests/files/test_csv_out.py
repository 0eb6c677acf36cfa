import csv
import io

import numpy as np
from helpers import parse_csv
from hypothesis import given
from hypothesis import strategies as st

from mosad._files.csv_out import csv_text
from mosad._files.reading import read_table

TEXT = st.text(alphabet="'=+-@\t\r\n \",;a1é", max_size=5)


@given(st.lists(st.lists(TEXT, min_size=1, max_size=4), min_size=1, max_size=4))
def test_text_comes_back_exactly_and_never_starts_a_formula(rows):
    written = csv_text(rows[0], rows[1:])
    assert parse_csv(written) == rows
    for row in csv.reader(io.StringIO(written, newline="")):
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in row)


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=5))
def test_floats_keep_every_digit(values):
    for row in (values, np.array(values), list(np.array(values))):
        assert [float(cell) for cell in parse_csv(csv_text(["f"], [row]))[1]] == values


def test_the_text_as_written():
    written = csv_text(["=é", "b", "c", "d"], [[np.int64(-3), None, "-3", True]])
    assert written == "'=é,b,c,d\n-3,,'-3,True\n"


def test_a_very_long_cell(tmp_path):
    (tmp_path / "a.csv").write_text(csv_text(["f", "g", "tour"], [[1.5, 2.5, "1 " * 99_999 + "1"]]))
    assert len(read_table(tmp_path / "a.csv").texts(2)[0].split()) == 100_000
