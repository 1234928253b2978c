"""Single numbers, as people write them."""

import math
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from payoff_env.files.tables.notation import parse_amount

thorough = settings(max_examples=300)


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("12", 12, 12),
        (" +12 ", 12, 12),
        ("1.5", 1.5, None),
        ("1,5", None, 1.5),
        (".5", 0.5, None),
        ("1.234", 1.234, 1234),
        ("1,234", 1234, 1.234),
        ("0.234", 0.234, None),
        ("1234,567", None, 1234.567),
        ("1,234.5", 1234.5, None),
        ("1.234,5", None, 1234.5),
        ("1,234,567", 1234567, None),
        ("12,34,567", 1234567, None),
        ("1 234", 1234, 1234),
        ("1\u202f234,5", None, 1234.5),
        ("1’234.5", 1234.5, None),
        ("2.5E-03", 0.0025, None),
        ("2,5e3", None, 2500),
        ("−3", -3, -3),
        ("–3", -3, -3),
        ("3-", -3, -3),
        ("(3)", -3, -3),
        ("($3)", -3, -3),
        ("$ (3)", -3, -3),
        ("-£3", -3, -3),
        ("US$-3", -3, -3),
        ("-3\u00a0€", -3, -3),
        ("3 FCFA", 3, 3),
        ("Rs. 300", 300, 300),
        (" $ -   ", 0, 0),
        ("'7", 7, 7),
        ("１２", 12, 12),
        ("-Infinity", -math.inf, -math.inf),
        ("∞", math.inf, math.inf),
    ],
)
def test_spellings(text, with_point, with_comma):
    readings = [parse_amount(text, mark) for mark in ".,"]
    assert [reading and reading.value for reading in readings] == [with_point, with_comma]


@pytest.mark.parametrize(
    "text",
    [
        *("", "-", ".", "nan", "NA", "5%", "5k", "$5M", "5M$", "5 k€", "50¢", "1_000", "0x10", "1e999", "--3", "(-3)"),
        *("(3", "3)", "+-inf", "1 2", "1,2,3", "1.2.3", "1,234 567.5", "3-5", "1/2", "$5€", "5²", "2024-01-02"),
        *("01.02.2024", "12:30", "about 2", "<5", "=1+1", "TRUE"),
    ],
)
def test_what_is_no_number_is_never_read_as_one(text):
    assert parse_amount(text, ".") is None
    assert parse_amount(text, ",") is None


@thorough
@given(
    st.decimals(0, 10**12, places=2) | st.decimals(0, 10**4, places=3) | st.integers(0, 10**9).map(Decimal),
    st.sampled_from([(".", ""), (".", ","), (".", "'"), (".", " "), (",", ""), (",", "."), (",", "\u00a0")]),
    st.sampled_from(["{}", "${}", "{} €", "EUR {}", "¥{}"]),
    st.sampled_from(["{}", "-{}", "−{}", "({})", "{}-"]),
)
def test_a_formatted_number_reads_back(size, marks, currency, sign):
    mark, separator = marks
    digits = f"{size:,f}".translate({ord(","): separator, ord("."): mark})
    expected = float(size) if sign == "{}" else -float(size)
    assert parse_amount(sign.format(currency.format(digits)), mark).value == expected


@thorough
@given(st.floats(allow_nan=False))
def test_every_float_reads_back(value):
    assert parse_amount(repr(value), ".").value == value
    assert parse_amount(repr(value).replace(".", ","), ",").value == value


@thorough
@given(st.text("0123456789.,-() $'", max_size=9))
def test_a_reading_keeps_the_digits_and_the_sign(text):
    for mark in ".,":
        if (amount := parse_amount(text, mark)) and amount.value:
            whole, _, fraction = ("".join(filter(str.isdigit, part)) for part in text.partition(mark))
            assert abs(amount.value) == float(f"0{whole}.{fraction}")
            assert (amount.value < 0) == ("-" in text or "(" in text)
