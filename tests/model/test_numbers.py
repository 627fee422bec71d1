from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dhwproof import InputError
from dhwproof.model.numbers import decimal_text, exact, exact_complex, exact_text


@pytest.mark.parametrize(
    ("written", "value"),
    [
        (0.1, Fraction(1, 10)),
        (np.float64(0.1), Fraction(1, 10)),
        (np.int32(7), 7),
        (Decimal("1e-30"), Fraction(1, 10**30)),
        ("4/0.56503", Fraction(400000, 56503)),
        (" -2 * (1 + .5) ", -3),
        ("-2^2", -4),
        ("2**-2", Fraction(1, 4)),
        ("2^3^2", 512),
        ("1 - 2 - 3", -4),
        ("8/4/2", 1),
        ("\N{MINUS SIGN}1.5E+1", -15),
    ],
)
def test_a_number_means_what_is_written(written, value):
    assert exact(written) == value


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        (float("nan"), "finite"),
        (Decimal("Infinity"), "finite"),
        (True, "expected a number"),
        (None, "expected a number"),
        (1j, "expected a number"),
        ("", "missing"),
        ("1 2", "unexpected"),
        ("(1", "not closed"),
        ("1/0", "division by zero"),
        ("0^-1", "division by zero"),
        ("2^0.5", "whole number"),
        ("sqrt(3)", "only decimals"),
        ("__import__('os')", "only decimals"),
        ("9^9^9", "too large"),
        ("1e999999999", "exponent"),
        ("1e99999999999999999999", "limits"),
        ("1e16", "too large"),
        ("(" * 100 + "1" + ")" * 100, "nested"),
        ("1" * 7000, "characters"),
    ],
)
def test_what_is_no_number_is_refused(written, cause):
    with pytest.raises(InputError, match=cause):
        exact(written)


@given(st.fractions(-(10**9), 10**9))
def test_text_reads_back_exactly(value):
    assert exact(exact_text(value)) == value


def test_only_terminating_fractions_have_a_decimal():
    assert decimal_text(Fraction(-1, 8)) == "-0.125"
    assert decimal_text(Fraction(1, 3)) is None
    long = "0." + "123456789" * 600
    assert decimal_text(exact(long)) == long


def test_complex_numbers_come_as_numbers_or_pairs():
    assert exact_complex(0.1 - 2j) == exact_complex(("1/10", -2)) == (Fraction(1, 10), -2)
