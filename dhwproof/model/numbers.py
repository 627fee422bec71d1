"""Exact numbers: a written decimal or a string of arithmetic becomes a fraction, never a float."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any, NamedTuple

from dhwproof import limits
from dhwproof.errors import InputError, quoted

Number = int | float | str | Fraction | Decimal
Vector = tuple[Fraction, ...]

_TOKEN = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|\*\*|[-+*/^()])", re.ASCII)
_MAX_NESTING = 50


class ExactComplex(NamedTuple):
    """A complex number with rational parts."""

    real: Fraction
    imag: Fraction

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)

    def conjugate(self) -> ExactComplex:
        return ExactComplex(self.real, -self.imag)


def exact(value: object) -> Fraction:
    """The rational number that `value` spells. A float means the decimal that Python prints."""
    if isinstance(value, Decimal):
        result = _from_decimal(value)
    elif isinstance(value, Fraction):
        result = value
    elif isinstance(value, str):
        result = _Arithmetic(value).result()
    elif isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"expected a number, found {quoted(value)}")
    elif isinstance(value, numbers.Integral):
        result = Fraction(int(value))
    else:
        result = _from_decimal(Decimal(repr(float(value))))
    if abs(_bounded(result).numerator) > limits.MAX_MAGNITUDE * result.denominator:
        raise InputError(f"a number is too large; the limit is {limits.MAX_MAGNITUDE:.0e}")
    return result


def exact_complex(value: Any) -> ExactComplex:
    """An exact complex number from a real or complex number, or from a pair (real, imaginary)."""
    if isinstance(value, tuple | list) and len(value) == 2:
        return ExactComplex(exact(value[0]), exact(value[1]))
    if isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real):
        return ExactComplex(exact(value.real), exact(value.imag))
    return ExactComplex(exact(value), Fraction(0))


def as_list(values: object, of: str) -> list[Any]:
    """`values` as a list; a string, a table or a single value is an error."""
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"expected a list of {of}, found {quoted(values)}")
    return list(values)


def exact_vector(values: object, dimension: int) -> Vector:
    """Exactly `dimension` exact numbers."""
    components = as_list(values, "numbers")
    if len(components) != dimension:
        raise InputError(
            f"has {len(components)} components, but the lattice has dimension {dimension}"
        )
    return tuple(exact(component) for component in components)


def dot(left: Iterable[Fraction | int], right: Iterable[Fraction | int]) -> Fraction:
    top, bottom = 0, 1  # reduced once at the end, which is several times quicker
    for a, b in zip(left, right, strict=True):
        under = int(a.denominator) * int(b.denominator)
        top, bottom = top * under + int(a.numerator) * int(b.numerator) * bottom, bottom * under
    return Fraction(top, bottom)


def decimal_text(value: Fraction) -> str | None:
    """`value` written out as a decimal, or None when its expansion does not end."""
    twos = (value.denominator & -value.denominator).bit_length() - 1
    rest, fives = value.denominator >> twos, 0
    while rest % 5 == 0:
        rest, fives = rest // 5, fives + 1
    if rest != 1:
        return None
    places = max(twos, fives)
    sign, digits, _ = Decimal(value.numerator * 10**places // value.denominator).as_tuple()
    return str(Decimal((sign, digits, -places))).replace("E", "e")


def exact_text(value: Fraction) -> str:
    """Text that `exact` reads back as `value`: a decimal if there is one, otherwise a quotient."""
    return decimal_text(value) or f"{Decimal(value.numerator)}/{Decimal(value.denominator)}"


def read_decimal(text: str) -> Decimal:
    """A decimal literal, held to the limit on the length of a written number."""
    limits.require_at_most(len(text), limits.MAX_NUMBER_CHARACTERS, "characters in a number")
    try:
        return Decimal(text)
    except InvalidOperation:
        raise InputError(f"{quoted(text)} is not a number within the limits") from None


def _from_decimal(value: Decimal) -> Fraction:
    if not value.is_finite():
        raise InputError(f"expected a finite number, found {value}")
    if value and abs(value.adjusted()) > limits.MAX_NUMBER_CHARACTERS:
        raise InputError(
            f"the exponent of {quoted(value)} is past the limit of {limits.MAX_NUMBER_CHARACTERS:,}"
        )
    return Fraction(value) if value else Fraction(0)


def _bit_length(value: Fraction) -> int:
    return max(value.numerator.bit_length(), value.denominator.bit_length())


def _bounded(value: Fraction) -> Fraction:
    limits.require_at_most(_bit_length(value), limits.MAX_NUMBER_BITS, "bits in an exact number")
    return value


class _Arithmetic:
    """A recursive-descent parser for decimals, + - * /, whole powers and parentheses."""

    def __init__(self, text: str) -> None:
        limits.require_at_most(len(text), limits.MAX_NUMBER_CHARACTERS, "characters in a number")
        self.text = text
        plain = text.replace("\N{MINUS SIGN}", "-").strip()
        if _TOKEN.sub("", plain):
            raise self._error("only decimals, + - * / ^ and parentheses are allowed")
        self.tokens = _TOKEN.findall(plain)[::-1]

    def result(self) -> Fraction:
        try:
            value = self._sum(0)
        except ZeroDivisionError:
            raise self._error("division by zero") from None
        if self.tokens:
            raise self._error(f"unexpected {quoted(self.tokens[-1])}")
        return value

    def _error(self, cause: str) -> InputError:
        return InputError(f"cannot read {quoted(self.text)} as a number: {cause}")

    def _take(self, *symbols: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in symbols else None

    def _sum(self, depth: int) -> Fraction:
        value = self._product(depth)
        while symbol := self._take("+", "-"):
            term = self._product(depth)
            value = _bounded(value + term if symbol == "+" else value - term)
        return value

    def _product(self, depth: int) -> Fraction:
        value = self._power(depth)
        while symbol := self._take("*", "/"):
            factor = self._power(depth)
            value = _bounded(value * factor if symbol == "*" else value / factor)
        return value

    def _power(self, depth: int) -> Fraction:
        if depth > _MAX_NESTING:
            raise self._error("it is nested too deeply")
        if symbol := self._take("+", "-"):
            return self._power(depth + 1) * (-1 if symbol == "-" else 1)
        base = self._atom(depth)
        if not self._take("^", "**"):
            return base
        exponent = self._power(depth + 1)
        if exponent.denominator != 1:
            raise self._error("a power must be a whole number")
        if abs(exponent) * _bit_length(base) > limits.MAX_NUMBER_BITS:
            raise self._error("the power is too large")
        return base**exponent.numerator

    def _atom(self, depth: int) -> Fraction:
        if self._take("("):
            value = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error("a parenthesis is not closed")
            return value
        if not self.tokens or self.tokens[-1][0] in "+-*/^)":
            raise self._error("a number is missing")
        return _from_decimal(read_decimal(self.tokens.pop()))
