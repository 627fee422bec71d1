"""Short decimals that keep a bound true."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def rounded_up(value: float) -> str:
    return _text(value, ROUND_CEILING)


def rounded_down(value: float) -> str:
    return _text(value, ROUND_FLOOR)


def _text(value: float, rounding: str) -> str:
    return f"{float(Context(3, rounding).create_decimal_from_float(value)):.3g}"
