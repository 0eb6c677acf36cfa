import contextlib
import re
from datetime import date

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mosad._errors import InputError
from mosad._files.csv_out import csv_text
from mosad._files.front import read_front
from mosad._files.numbers import to_number, to_numbers
from mosad._files.options import TableOptions
from mosad._files.reading import read_table

CLEAN = "item,value,weight\ntent,1200.5,-3\nrope,80,4.25\nmap,15000,9\n"
VALUES = [[1200.5, -3], [80, 4.25], [15000, 9]]
SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "capitals": CLEAN.replace("item,value,weight", "ITEM , Value ,WEIGHT"),
    "titles": "Kit list,,\nExported:,2024-01-31\nCapacity,50\n\n" + CLEAN,
    "titles with commas": "Kit, 2024\nBy us, 3, 4\n" + CLEAN.replace(",", ";").replace(".", ","),
    "group headings": "Details,Figures,\n" + CLEAN,
    "units": CLEAN.replace("weight\n", "weight\n,EUR,kg\n"),
    "empty rows and columns": CLEAN.replace("\n", ",\n,,,\n \n"),
    "totals and a footnote": CLEAN + "Total,16280.5,10.25\n\nSource: made up\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "dollars": 'item,value,weight\ntent,"$1,200.50",(3)\nrope,$80,4.25\nmap,"$15,000",9',
    "euros": "item;value;weight\ntent;1.200,50 €;3-\nrope;80 €;4,25\nmap;15.000 €;9",
    "narrow spaces": "item;value;weight\ntent;1\u202f200,5;−3\nrope;80;4,25\nmap;15\xa0000;9",
    "mark from next door": "item;value;weight\ntent;1200,5;-3\nrope;80;4,250\nmap;15000;9,000",
}


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.fixture
def save_book(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def figures(path, **options):
    table = read_table(path, TableOptions(**options))
    return table.numbers([table.find("value"), table.find("weight")]).tolist()


@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved(save, how):
    path = save(SAVED[how])
    assert figures(path) == VALUES
    assert read_table(path).texts(0) == ["tent", "rope", "map"]


def test_skipped_rows_and_guessed_encodings_are_noted(save):
    path = save(SAVED["totals and a footnote"])
    assert read_table(path).notes[0].endswith(": 5, 7.")
    path.write_bytes(CLEAN.replace("tent", "café").encode("cp1252"))
    assert "--encoding" in read_table(path).notes[0]


@pytest.mark.parametrize(
    ("cell", "mark", "value"),
    [
        ("1'234.5", ".", 1234.5),
        ("₹1,23,456", ".", 123456),
        ("-$5", ".", -5),
        ("$ (5.5)", ".", -5.5),
        ("CHF 7", ".", 7),
        ("1,1 %", ",", 0.011),
        ("1,5E-3", ",", 0.0015),
        ("１２．５", ".", 12.5),
        *[(cell, ".", None) for cell in ("1,5", "1_000", "1 2", "(5", "--5", "10²", "1.2.3")],
    ],
)
def test_spellings_of_numbers(cell, mark, value):
    assert to_number(cell, mark) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("80", "about 80"), "row 3, column 2 (value): 'about 80' is not a number"),
        (CLEAN.replace("1200.5,-3", "x,-3"), "row 2, column 2 (value): 'x'"),
        ("\nTitle\n" + CLEAN.replace("4.25", ""), "row 5, column 3 (weight): the empty cell"),
        (CLEAN.replace("80", "1e999"), "row 3, column 2 (value): '1e999' is infinite"),
        (CLEAN.replace("80", "$80").replace("15000", "£1"), "row 4, column 2 (value): '£1' is in"),
        (CLEAN.replace("4.25", "4,25"), "row 3 has 4 cells, but row 1 has 3"),
        (CLEAN.replace(",80", "").replace(",", " "), "row 3 has 2 cells, but row 1 has 3"),
        (CLEAN.replace("rope", '"rope'), "row 3: a quotation mark is never closed"),
        (CLEAN + "stove", "row 5, column 2 (value): the empty cell"),
        (CLEAN.replace("weight", "wieght"), "Did you mean 'wieght'"),
        (CLEAN.replace("item", "value"), "2 columns named 'value'"),
        ("item,value,weight\n", "no rows of numbers"),
        ("\n", "is empty"),
    ],
)
def test_faults_are_named(save, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        figures(save(text))


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [("value;weight\n1.250;3", 1.25, 1250), ('value,weight\n"1,250",3', 1250, 1.25)],
)
def test_a_doubtful_mark_needs_the_option(save, text, point, comma):
    with pytest.raises(InputError, match=r"row 2, column 1 .*--decimal , .*decimal=','"):
        figures(save(text))
    assert figures(save(text), decimal=".") == [[point, 3]]
    assert figures(save(text), decimal=",") == [[comma, 3]]


def test_a_point_between_commas_is_a_decimal_point(save):
    assert figures(save("value,weight\n1.250,3")) == [[1.25, 3]]


def dates(path, **options):
    return read_table(path, TableOptions(**options)).dates(0).astype("M8[D]").tolist()


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%a, %d %b %Y", "%d%b%Y", "%d.%m.%y"),
        *("%Y-%m-%dT16:00:00Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 4:00 PM"),
    ],
)
def test_spellings_of_dates(save, form):
    days = [date(2024, 1, 2), date(2024, 1, 31), date(2024, 2, 1)]
    assert dates(save("date;a\n" + "".join(f"{day:{form}};1\n" for day in days))) == days


@pytest.mark.parametrize(
    "cell",
    ["45352", "2024-03", "Mar-24", "03/2024", "202403", "2024Q1", "1. März 2024", "2024年3月1日"],
)
def test_serial_numbers_months_and_other_languages(save, cell):
    assert dates(save(f"date;a\n{cell};1")) == [date(2024, 3, 1)]


def test_doubtful_and_impossible_dates(save):
    path = save("date,a\n01/02/2024,1\n01/03/2024,2\n")
    with pytest.raises(InputError, match=r"--date-order dmy or --date-order mdy .*date_order="):
        dates(path)
    assert dates(path, date_order="dmy") == [date(2024, 2, 1), date(2024, 3, 1)]
    assert dates(path, date_order="mdy") == [date(2024, 1, 2), date(2024, 1, 3)]
    with pytest.raises(InputError, match=r"row 3, column 1 \(date\): '2024-02-30' is not a date"):
        dates(save("date,a\n2024-02-29,1\n2024-02-30,2\n"))


def test_workbooks(save_book):
    rows = [[], [None, "Kit"], [None, "value", "weight"], *([None, *row] for row in VALUES)]
    assert figures(save_book(Notes=[["Read me"]], Kit=rows)) == VALUES
    path = save_book(Old=[["value", "weight"], [1, "2,5"], [3, "4"]], Kit=[*rows, [None, 1, "x"]])
    with pytest.raises(InputError, match=r"several sheets: Old, Kit.*--sheet Old"):
        figures(path)
    assert figures(path, sheet="old") == figures(path, sheet=1) == [[1, 2.5], [3, 4]]
    with pytest.raises(InputError, match=r"sheet 'Kit', row 7, column 3 \(weight\)"):
        figures(path, sheet="2")
    with pytest.raises(InputError, match="Did you mean 'Kit'"):
        figures(path, sheet="Kits")
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        figures(path)


def test_a_stray_cell_far_away_is_refused_but_formatting_is_not(save_book):
    path = save_book(Kit=[["value", "weight"], *VALUES])
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert figures(path) == VALUES
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        figures(path)


@pytest.mark.parametrize(
    "given", [{"decimal": ";"}, {"delimiter": "ab"}, {"date_order": "dym"}, {"sheet": 0}]
)
def test_bad_options(given):
    with pytest.raises(InputError, match=next(iter(given))):
        TableOptions(**given)


@pytest.mark.parametrize(
    "text",
    [
        "0,1\n0.5,0.25\n1,0\n",
        "0, 1\n0.5, 0.25\n1, 0\n",
        "0;1\n0,5;0,25\n1;0\n",
        " 0  1 \n\n0,5  0,25 \n1\t0\n",
        "# made by a tool\n# a b\n0 1\n# run 2\n5.0e-01 2.5e-01\n1 0\n",
        "# f1,f2\n0,1\n0.5,0.25\n1,0\n",
        ",a,b\n0,0,1\n1,0.5,0.25\n2,1,0\n",
        ",0,1\n0,0,1\n1,0.5,0.25\n2,1,0\n",
        "0,1\n0.0,1.0\n0.5,0.25\n1.0,0.0\n",
        "x1,f2,f1,kind\n7,1,0,max\n8,0.25,0.5,sum\n9,0,1,mean\n",
        "a,b,items\n0,1,\n0.5,0.25,1 200\n1,0,3\n",
        "a,b,tour\n0,1,1 2 3\n0.5,0.25,1 3 2\n1,0,2 1 3\n",
        "return,risk,7203,6758,9984\n0,1,1,0,0\n0.5,0.25,0.5,0.5,0\n1,0,0,0,1\n",
    ],
)
def test_fronts(save, text):
    assert read_front(save(text)).F.tolist() == [[0, 1], [0.5, 0.25], [1, 0]]


def test_a_bad_first_point_is_not_taken_for_a_header(save):
    with pytest.raises(InputError, match="row 1, column 2: 'oops'"):
        read_front(save("0.5,oops\n0.25,1\n0.1,2\n"))


@pytest.mark.parametrize("rows", [1, 2, 50])
def test_a_written_front_comes_back_exactly(tmp_path, rows):
    values = np.random.default_rng(1).normal(size=(rows, 3)) * [1e-9, 1e200, 1]
    (tmp_path / "front.csv").write_text(csv_text(["-mass", "m", "width"], values))
    for objectives in (2, ["-mass", "M"]):
        front = read_front(tmp_path / "front.csv", objectives=objectives)
        assert front.names == ("-mass", "m")
        assert np.array_equal(front.F, values[:, :2])


def test_public_fronts_match_numpy(data):
    for name in ("fronts/UF1_2.txt", "fronts/UF8_3.txt", "portfolio/portef1.txt"):
        assert np.array_equal(read_front(data / name).F, np.loadtxt(data / name))
    numbered = data / "tsp/kroAB100.exact_front.txt"
    assert np.array_equal(read_front(numbered).F, np.loadtxt(numbered)[:, 1:])


CELLS = st.lists(st.sampled_from([*"0127,. -$€%()e_２", "234", "kr."]), max_size=5).map("".join)


@settings(max_examples=400)
@given(st.lists(CELLS.map(str.strip), min_size=1, max_size=2), st.sampled_from(".,"))
def test_a_whole_column_reads_as_its_cells_do(cells, mark):
    values, bad = to_numbers(cells, mark)
    singly = [to_number(cell, mark) for cell in cells]
    assert bad is not None or None not in singly
    assert np.array_equal(values[:bad], singly[:bad], equal_nan=True)


PIECES = [*'012,,;\t\n\n\n ."#-%ae', "Total", "1/2/24", "nan", "date"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_any_text_gives_finite_points_or_a_message(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(InputError):
        points = read_front(path).F
        assert points.size and np.isfinite(points).all()
