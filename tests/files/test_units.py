import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ses_control.core.errors import InputError
from ses_control.files.units import (
    HERTZ,
    PLAIN,
    SECONDS,
    VOLTS,
    complex_or_none,
    read_count,
    read_quantity,
    show,
)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("3.45 ns", SECONDS, 3.45e-9),
        ("2.5ns", SECONDS, 2.5e-9),
        ("20 us", SECONDS, 2e-5),
        ("20 \N{MICRO SIGN}s", SECONDS, 2e-5),
        ("20 \N{GREEK SMALL LETTER MU}s", SECONDS, 2e-5),
        ("20\N{NO-BREAK SPACE}usec", SECONDS, 2e-5),
        ("1e3 ns", SECONDS, 1e-6),
        ("5 NS", SECONDS, 5e-9),
        ("1e9", HERTZ, 1e9),
        ("\N{MINUS SIGN}250 MHz", HERTZ, -250e6),
        ("5.5 Ghz", HERTZ, 5.5e9),
        ("2.5 GS/s", HERTZ, 2.5e9),
        ("+.5 mV", VOLTS, 5e-4),
        ("5e\N{MINUS SIGN}1", PLAIN, 0.5),
        ("2 %", PLAIN, 0.02),
        ("1.5 rad", PLAIN, 1.5),
    ],
)
def test_quantities_are_read_exactly(text, unit, value):
    assert read_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("value", "unit", "message"),
    [
        ("3,45 ns", SECONDS, "decimal comma, write 3.45 ns"),
        ("50 MHz", SECONDS, "is a frequency. Give a time"),
        ("50 mHz", HERTZ, "unknown unit 'mHz'. Give a frequency in MHz"),
        ("5 MV", VOLTS, "unknown unit 'MV'"),
        ("5 n", SECONDS, "unknown unit 'n'"),
        ("90 deg", PLAIN, "unknown unit 'deg'"),
        ("1 2 ns", SECONDS, "not a number"),
        ("1e999 s", SECONDS, "not finite"),
        (10**400, PLAIN, "not finite"),
        (float("nan"), PLAIN, "not finite"),
        (True, PLAIN, "Found true"),
        (1j, PLAIN, "Found 1j"),
    ],
)
def test_doubtful_quantities_are_refused(value, unit, message):
    with pytest.raises(InputError, match=message):
        read_quantity(value, unit)


@pytest.mark.parametrize("value", [10000, 1e4, "1e4", "10_000", "010000"])
def test_counts(value):
    assert read_count(value) == 10000


@pytest.mark.parametrize("value", ["10,000", "10 000", "10.000", 2.5, "10k", "200 %", True, None])
def test_doubtful_counts_are_refused(value):
    with pytest.raises(InputError, match=r"separator|whole number"):
        read_count(value)


@pytest.mark.parametrize(
    "text",
    [
        "0.1-0.2j",
        "0.1-0.2i",
        "0.1 - 0.2i",
        " (0.1-0.2j)",
        "[.1 \N{MINUS SIGN} .2 i]",
        "1e-1-2e-1I",
        "(1.0e-01+-2.0e-01j)",
        "0.1 - 0.2*I",
    ],
)
def test_complex_spellings(text):
    assert complex_or_none(text) == 0.1 - 0.2j


@pytest.mark.parametrize(("text", "value"), [("-i", -1j), ("1e-3i", 0.001j), ("1 + i", 1 + 1j)])
def test_imaginary_parts(text, value):
    assert complex_or_none(text) == value


@pytest.mark.parametrize("text", ["", "0.1 0.2i", "1+2", "1-", "1,5", "(1+2i", "2ii"])
def test_what_is_no_complex_number(text):
    assert complex_or_none(text) is None


@settings(derandomize=True, database=None, deadline=None)
@given(st.floats(1e-12, 1e-1))
def test_what_is_shown_can_be_typed_back(value):
    assert read_quantity(show(value, "s", 6), SECONDS) == pytest.approx(value, rel=1e-5, abs=0)


def test_show():
    shown = show(3.45e-9, "s"), show(2e-5, "s"), show(-6e7, "Hz"), show(0.5, "")
    assert shown == ("3.45 ns", "20 µs", "-60 MHz", "0.5")


@pytest.mark.parametrize("value", [3.54e-13, -1e-17, 2.5e-9, 2000.0])
def test_what_is_shown_can_be_read_back(value):
    assert read_quantity(show(value, "s"), SECONDS) == value
