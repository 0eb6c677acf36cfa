import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mosad._evaluation.programs.output import KEPT_BYTES, UNUSABLE, Capture, read_answer
from mosad._evaluation.programs.templates import Placeholders, Template
from mosad._model.answers import Failure

NEEDED = ("a", "b")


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
    assert read_answer(printed, NEEDED) == {"a": 1000.0, "b": -0.5}


def test_other_outputs_are_kept_and_text_stays_text():
    answer = read_answer(b'{"a": 1.5-100, "b": 2, "tag": "1.0D+03", "ok": true}', NEEDED)
    assert answer == {"a": 1.5e-100, "b": 2.0, "tag": "1.0D+03", "ok": True}
    answer = read_answer(b"a = 1\nb = 2\ncells = 40\nsolver = direct\n=== x = y ===", NEEDED)
    assert answer == {"a": 1.0, "b": 2.0, "cells": 40, "solver": "direct"}


@pytest.mark.parametrize(
    ("printed", "cause"),
    [
        (b"", UNUSABLE + "has no 'a'. It printed nothing."),
        (b"a = 1\nB = 2", UNUSABLE + "has no 'b'. Did you mean 'B'?"),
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


def test_output_is_capped_and_keeps_both_ends():
    flood = b"a = 1\n" + b"chatter about b = 7\n" * (KEPT_BYTES // 2) + b"b = 2\n"
    kept = Capture(io.BytesIO(flood)).content()
    assert len(kept) < 2.1 * KEPT_BYTES < len(flood)
    assert read_answer(kept, NEEDED) == {"a": 1.0, "b": 2.0}


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-32"])
def test_a_template_changes_only_at_its_placeholders(codec):
    text = 'é {\r\n w {w:8.3f}; {{w}} {other} {"n":{"m":{order}}} {tag}\r\n}'
    values = {"w": 0.5, "order": [3, 1], "tag": "{w}"}
    filled = Template.from_bytes(text.encode(codec)).filled(Placeholders(values), values)
    assert filled == 'é {\r\n w    0.500; {w} {other} {"n":{"m":3 1}} {w}\r\n}'.encode(codec)
