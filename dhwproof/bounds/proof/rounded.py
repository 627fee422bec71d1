"""The allowances for rounding, and short decimals that keep a bound true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

ROUNDOFF = 2.0**-53
# Covers the rounding in the norms and sums of non-negative terms that make up a bound.
SAFETY = 1 + 1e-6
UNDERFLOW = 1e-100  # covers depths and coefficients that are too small for a double
FFT_ERROR = 32 * ROUNDOFF  # the relative error of an FFT, for each doubling of its length


def rounded_up(value: float, digits: int = 3) -> str:
    return _text(value, digits, ROUND_CEILING)


def rounded_down(value: float, digits: int = 3) -> str:
    return _text(value, digits, ROUND_FLOOR)


def _text(value: float, digits: int, rounding: str) -> str:
    return f"{float(Context(digits, rounding).create_decimal_from_float(value)):.{digits}g}"
