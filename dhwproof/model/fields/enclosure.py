"""A displacement field along one column, enclosed by polynomials piece by piece.

Everything is computed at Arb's working precision, which the caller sets.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction

from flint import arb, arb_poly

from dhwproof.model.fields.field import (
    Field,
    parts_of,
)
from dhwproof.model.fields.series import (
    Expansion,
    ball,
)

_STEPS_PER_REACH = 4  # so each term of a series gains two bits
_BITS_OF_A_LENGTH = 4  # short binary fractions keep the depths short too


class EnclosedField:
    """R(z) in the column at `x`, `y` in nm. Without a field, R is zero."""

    def __init__(
        self, field: Field | None, x: Fraction = Fraction(0), y: Fraction = Fraction(0)
    ) -> None:
        self.parts = [part.series(x, y) for part in parts_of(field)]

    def pieces(
        self, stops: Iterable[Fraction], finest: Fraction
    ) -> Iterator[tuple[Fraction, Fraction]]:
        """Tops and bottoms that cover the depths from 0 to the last stop, and end at every stop.

        `expand` succeeds on each piece and on any part of one, but for a few pieces no longer
        than `finest` at each core and at each irrational kink.
        """
        ends, top = set(stops), Fraction(0)
        last = max(ends)
        ends.update(z for part in self.parts for z in part.breaks(finest) if z < last)
        for end in sorted(ends):
            while top < end:
                reaches = [r for part in self.parts if (r := part.reach_squared(top)) is not None]
                longest = _rough_root(min(reaches)) / _STEPS_PER_REACH if reaches else end
                bottom = min(end, top + max(longest, finest))
                yield top, bottom
                top = bottom

    def expand(self, top: Fraction, bottom: Fraction, aim: arb) -> Expansion | None:
        """Polynomials in t = (z - top) / (bottom - top), with exact coefficients.

        The errors are proved, and about `aim` nm for each part of the field. None means that no
        polynomial is known: all that holds on this step is that R is real.
        """
        sums, errors = [arb_poly()] * 3, [arb(0)] * 3
        for part in self.parts:
            if (found := part.expand(top, bottom, aim)) is None:
                return None
            sums = [a + b for a, b in zip(sums, found.polynomials, strict=True)]
            errors = [a + b for a, b in zip(errors, found.errors, strict=True)]
        terms = [each.coeffs() for each in sums]
        return Expansion(
            [arb_poly([term.mid() for term in axis]) for axis in terms],
            [sum((term.rad() for term in axis), e) for axis, e in zip(terms, errors, strict=True)],
        )


def _rough_root(square: Fraction) -> Fraction:
    """A short binary fraction a little below the square root."""
    mantissa, exponent = map(int, ball(square).sqrt().mid().man_exp())
    dropped = max(0, mantissa.bit_length() - _BITS_OF_A_LENGTH)
    return (mantissa >> dropped) * Fraction(2) ** (exponent + dropped)
