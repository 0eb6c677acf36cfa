import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosad._errors import InputError
from mosad._evaluation.programs.answer import LONGEST, AnswerReader
from mosad._evaluation.programs.output import KEPT_BYTES, UNUSABLE, Capture
from mosad._evaluation.programs.patterns import Pattern
from mosad._evaluation.programs.templates import Placeholders, Template
from mosad._model.answers import Failure

NEEDED = ("a", "b")
PROGRESS = ["a = 9\nb = 9\n", "step 1: a=9, b=9\n", "a: 9\nb: 9\n", '{"a": 9, "b": 9}\n']


def read_answer(printed, needed=NEEDED, chunk=2**16, **patterns):
    printed = printed.encode() if isinstance(printed, str) else printed
    reader = AnswerReader(needed, {name: Pattern(text) for name, text in patterns.items()})
    for start in range(0, len(printed), chunk):
        reader.feed(printed[start : start + chunk])
    return reader.answer()


@pytest.mark.parametrize(
    "printed",
    [
        b'{"a": 1000, "b": -0.5}',
        b'step {1}\n{"a": 1, "b": 1}\na = 2\nb = 2\n{"a": 1e3, "b": -0.5}\n\n',
        b'{"a": 1.0D+03, "b": -.5}\r\nSTOP 0\r\n',
        b'log\n{\n  "a": "1000",\n  "b": -0.5\n}\n',
        b"caf\xe9 \xff\xfe\r\n a =   1.0D+03\r\n b = -5.0d-01\r\n",
        b"a = waiting\n50%\ra=1000 kg\nb = -0.5;\ndone\n",
        b'{"progress": 1}\n\x1b[32ma = +1.E3\x1b[0m\nb = -0.5',
        b"\xef\xbb\xbfa = 1000\nb = -0.5\n\x1a",
        "a = 1000\r\nb = -0.5\r\n".encode("utf-16"),
    ],
)
def test_answers_as_programs_print_them(printed):
    assert read_answer(printed) == read_answer(printed, chunk=1) == {"a": 1000.0, "b": -0.5}


@pytest.mark.parametrize("progress", ["", *PROGRESS])
@pytest.mark.parametrize(
    "printed",
    [
        "a: 1000\nb: -0.5\n",
        "b = -0.5\na = 1000\n",
        " a=   1000.0      b=  -0.500\n",
        "a = 1000 kg b = -0.5 m/s^2\n",
        "a=1000,b=-0.5\n",
        "epoch 3 - a: 1000 - b: -0.5\n",
        "Result a=1000 | b=−0.5.\n",
        " A = 1.0E+03\n B = -0.5\n",
        "a = 1000kg\nb = -0.5 1/s\n",
        "a = 1000eV\nb = -0.5% (converged)\n",
        "a = 1000 +/- 2\nb = -0.5 ± 0.1\n",
        "a (kg) = 1000\nb [1/s] ....: -0.5\n",
        "\na =\n\n        1000\n\n\nb =\n\n  single\n\n   -0.5000\n\n",
        "r = \n\n  struct with fields:\n\n    a: 1000\n    b: -0.5000\n",
        "INFO:root:a=1000\nINFO:root:b=-0.5\n",
        "2024-01-31 10:00:00,123 INFO a = 1000\n2024-01-31T10:00:01Z b = -0.5\n",
        '[1] "a = 1000"\n[1] "b = -0.5"\n',
        "{'a': 1000, 'b': -0.5}\n",
        '[10:00:01] result: {"A": 1000, "b": -0.5}\nDone.\n',
        '{\n "rows": [\n  {"a": 1},\n  {"a": 2}\n ],\n "a": 1000,\n "b": -0.5\n}\n',
        "a = 1000\nb = -0.5\nerror in a = 1e-9\nd(a)/dx = 3\na(2) = 7\nsolver\n{\n tol 1;\n}\n",
    ],
)
def test_the_last_answer_counts_in_any_usual_form(progress, printed):
    answer = read_answer(progress + printed)
    assert (answer["a"], answer["b"]) == (1000, -0.5)


@pytest.mark.parametrize(
    "printed",
    [
        "a = 1000\nb = 1\nb = 2\nb = -0.5\n",
        "b = 1\nb = 2\na = 1000\nb = -0.5\n",
        "Target: b = 7\na = 1000\nb = -0.5\nb: written to disk\n",
        "Final a = 1000\nFinal b = -0.5\n",
        '{"a": 1000, "b": -0.5}\nSummary: a = 1000\n',
    ],
)
def test_outputs_need_not_be_printed_equally_often(printed):
    assert read_answer(printed) == {"a": 1000, "b": -0.5}


@pytest.mark.parametrize("progress", PROGRESS)
@pytest.mark.parametrize(
    "last",
    [
        *("a = 1\n", "a: 1\n", "a = 1\nb =", "a = 1\nb =\n\nDone\n", "a", "a = 1\nb: ****\n"),
        *(
            '{"a": 1, "b": ****}\n',
            '{"a": 1, "b": 2',
            '{"a": 1}\n',
            '{\n"a": 1,\nAbort\n',
            '{"',
            "{",
        ),
        *('{"result": {"a": 1, "b": 2}}\n', "Final a = 1\nFinal b = 2\n", "a = 1\nb = Inf\n"),
        *("a =\n 1\nb =\n 1.0e+03 *\n 1.0 2.0\n", "a =\n 1\nb =\n 1\n 2\n"),
    ],
)
def test_progress_never_stands_in_for_a_broken_answer(progress, last):
    assert isinstance(read_answer(progress + last), Failure)


@pytest.mark.parametrize(
    "value",
    [
        *(
            "1.0 x 10^3",
            "1.0×10³",
            "1.0*10**3",
            "1.0 E+03",
            "1.0E+",
            "1.0e",
            "1,000",
            "1, 5",
            "1 000",
        ),
        *("1'000", "1_000", "1/2", "1 / 2", "1.2.3", "1:30", "1m30s", "0x1F", "1.#INF", "1.2k"),
        *("3 million", "1+2i", "1 + 2i", "2j", "10^3", "10-200", "3 -> 4", "<1e-9", "9" * 500),
    ],
)
def test_a_number_is_read_whole_or_not_at_all(value):
    assert read_answer(f"a = 1\nb = {value}\n").cause.startswith(UNUSABLE + "for 'b'")


def test_patterns():
    table = "Total mass   9.9\nTotal mass   3.2 kg\nMODE  FREQUENCY\n\n  1   0.1D+04\ncells 40\n"
    found = {"a": r"Total mass\s+([\d.]+)", "b": r"FREQUENCY\n1\s+(\S+)"}
    assert read_answer(table, n=r"cells (\d+)", **found) == {"a": 3.2, "b": 1000, "n": 40}
    assert read_answer(table + "b = 2", a=found["a"]) == {"a": 3.2, "b": 2}
    for last in ("*****", "1.0E+03", "1.0 x 10^3", "1,5"):
        assert "for 'a'" in read_answer(f"{table}Total mass  {last}\n", **found).cause
    assert "No line matches" in read_answer("b = 1", a="mass (.*)").cause
    for bad in ("mass", "(a)(b)", "(", 3):
        with pytest.raises(InputError):
            Pattern(bad)


def test_other_outputs_are_kept_and_text_stays_text():
    answer = read_answer(b'{"a": 1.5-100, "b": 2, "tag": "1.0D+03", "ok": true}', NEEDED)
    assert answer == {"a": 1.5e-100, "b": 2.0, "tag": "1.0D+03", "ok": True}
    answer = read_answer(b"a = 1\nb = 2\ncells = 40\nsolver = direct\n=== x = y ===", NEEDED)
    assert answer == {"a": 1.0, "b": 2.0, "cells": 40, "solver": "direct"}


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (b"", UNUSABLE + "has no 'a'. It printed nothing."),
        (b"a = 1\nbb = 2", UNUSABLE + "has no 'b'. Did you mean 'bb'?"),
        (b"a = 1,5\nb = 2", UNUSABLE + "for 'a' is '1,5'"),
        (b"a = 1 000\nb = 2", UNUSABLE + "for 'a' is '1 000'"),
        (b"a = *****\nb = 2", UNUSABLE + "for 'a' is '*****'"),
        (b'{"a": [1, 2], "b": 2}', UNUSABLE + "for 'a' is [1, 2]"),
        (b'{"a": nan, "b": 2}', "the program gave a = nan"),
        (b'a = 1\nb = 1\n{"a": null, "b": 2}', "the program gave a = None"),
    ],
)
def test_answers_that_cannot_be_used(printed, cause):
    assert read_answer(printed, NEEDED).cause.startswith(cause)


@given(
    st.lists(st.sampled_from(["{", "}", '"a"', ":", "a", "b", "=", "1", "D", "-", "\n", "é", "."]))
)
def test_any_output_gives_numbers_or_a_failure(pieces):
    answer = read_answer("".join(pieces).encode("latin-1"), NEEDED)
    assert isinstance(answer, Failure) or all(type(answer[name]) is float for name in NEEDED)


def test_the_whole_output_is_read_and_its_ends_are_kept():
    log = (b"iteration 12 residual 1.0E-03 " + b"." * 70 + b"\n") * 30_000
    flood, reader = b"a = 9\nb = 9\n" + log + b"a = 1\nb = 2\n" + log, AnswerReader(NEEDED, {})
    kept = Capture(io.BytesIO(flood), reader.feed).content()
    assert len(kept) < 2.1 * KEPT_BYTES < len(flood)
    assert reader.answer() == {"a": 1.0, "b": 2.0}


def test_an_endless_line_is_not_held_and_hides_no_answer():
    dots = "." * (LONGEST + 2**17)
    assert read_answer(f"a = 1\nb = 2\n{dots}") == {"a": 1.0, "b": 2.0}
    assert isinstance(read_answer(f"a = 9\nb = 9\n a = 1 b = 2 {dots}"), Failure)


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32"])
def test_a_template_changes_only_at_its_placeholders(codec):
    text = 'é {\r\n w {w:8.3f}; {{w}} {other} {"n":{"m":{order}}} {tag}\r\n}'
    values = {"w": 0.5, "order": [3, 1], "tag": "{w}"}
    filled = Template.from_bytes(text.encode(codec)).filled(Placeholders(values), values)
    assert filled == 'é {\r\n w    0.500; {w} {other} {"n":{"m":3 1}} {w}\r\n}'.encode(codec)
