"""Misfitting spheres."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb, arb_poly

from dhwproof.errors import InputError, located
from dhwproof.model.fields.field import (
    SHORTEST,
    Field,
    Formula,
    Landmark,
    checked_vector,
    dot_in_space,
)
from dhwproof.model.fields.maths import Maths
from dhwproof.model.fields.series import (
    SLOWEST_RATIO,
    Expansion,
    FieldSeries,
    ball,
    degree_for,
    straight_expansion,
)
from dhwproof.model.numbers import Number, Vector, dot, exact


@dataclass(frozen=True, init=False)
class Inclusion(Field):
    """A misfitting sphere: R = strain r inside, and strain radius^3 r/|r|^3 outside.

    Parameters
    ----------
    centre : three numbers
        In nm.
    radius : number
        In nm.
    strain : number
        The constrained strain: for equal elastic constants, (1 + nu)/(3 (1 - nu)) times the lattice
        misfit.

    Raises
    ------
    InputError
        If the radius is not positive.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.Inclusion([0, 0, 50], radius=10, strain=0.01).at(z=70)
    array([0.   , 0.   , 0.025])
    """

    centre: Vector
    radius: Fraction
    strain: Fraction

    def __init__(self, centre: Iterable[Number], radius: Number, strain: Number) -> None:
        object.__setattr__(self, "centre", checked_vector("centre", centre))
        with located("radius"):
            object.__setattr__(self, "radius", exact(radius))
            if self.radius < SHORTEST:
                raise InputError("must be positive")
        with located("strain"):
            object.__setattr__(self, "strain", exact(strain))

    def formula(self, maths: Maths) -> Formula:
        centre = maths.vector(self.centre)
        radius, strain = maths.number(self.radius), maths.number(self.strain)

        def displacement(x: Any, y: Any, z: Any) -> list[Any]:
            r = [x - centre[0], y - centre[1], z - centre[2]]
            reach = maths.maximum(dot_in_space(r, r), radius**2)
            factor = strain * radius**3 / (reach * maths.sqrt(reach))
            return [factor * component for component in r]

        return displacement

    def landmarks(self, x: Any, y: Any, maths: Maths) -> list[Landmark]:
        centre, radius = maths.vector(self.centre), maths.number(self.radius)
        off_axis = (x - centre[0]) ** 2 + (y - centre[1]) ** 2
        half_chord = maths.sqrt(maths.maximum(radius**2 - off_axis, 0))
        meets = maths.is_positive(half_chord)  # if not, the kinks go to the entrance
        return [
            Landmark((centre[2] - half_chord) * meets),
            Landmark((centre[2] + half_chord) * meets),
            Landmark(centre[2], maths.sqrt(maths.maximum(off_axis, radius**2))),
        ]

    def series(self, x: Fraction, y: Fraction) -> FieldSeries:
        return InclusionSeries(self, x, y)


class InclusionSeries(FieldSeries):
    def __init__(self, field: Inclusion, x: Fraction, y: Fraction) -> None:
        self._field, self._depth = field, field.centre[2]
        self._level = x - field.centre[0], y - field.centre[1]
        self._half_chord_squared = field.radius**2 - dot(self._level, self._level)

    def breaks(self, finest: Fraction) -> Iterable[Fraction]:
        if self._half_chord_squared <= 0:
            return ()
        short = math.isqrt(self._half_chord_squared // finest**2) * finest
        return [self._depth + side * half for side in (1, -1) for half in (short, short + finest)]

    def reach_squared(self, z: Fraction) -> Fraction | None:
        return self._field.radius**2 + max(
            (z - self._depth) ** 2 - self._half_chord_squared, Fraction(0)
        )

    def expand(self, top: Fraction, bottom: Fraction, aim: arb) -> Expansion | None:
        first, last, strain = top - self._depth, bottom - self._depth, self._field.strain
        r = straight_expansion((*self._level, first), (*self._level, last)).polynomials
        if max(first**2, last**2) <= self._half_chord_squared:
            return Expansion([each * ball(strain) for each in r], [arb(0)] * 3)
        if max(first, -last, Fraction(0)) ** 2 < self._half_chord_squared:
            return None
        square, h = dot(self._level, self._level) + first**2, bottom - top
        if not (ratio := ball(h**2 / square).sqrt().upper()) <= SLOWEST_RATIO:
            return None
        size = ball(strain * self._field.radius**3 / square)
        degree = degree_for(lambda n: abs(size) * inclusion_tail(ratio, n), ratio, aim)
        # (1 + linear t + quadratic t^2)^(-3/2), by the recurrence of Gegenbauer's polynomials.
        linear, quadratic = ball(2 * first * h / square), ball(h**2 / square)
        terms = [arb(0), size / ball(square).sqrt()]
        for k in range(1, degree + 1):
            terms.append(-((k + 0.5) * linear * terms[-1] + (k + 1) * quadratic * terms[-2]) / k)
        products = (arb_poly(terms[1:]) * each for each in r)
        polynomials = [arb_poly(each.coeffs()[: degree + 1]) for each in products]
        return Expansion(polynomials, [abs(size) * inclusion_tail(ratio, degree)] * 3)


def inclusion_tail(ratio: Any, degree: Any) -> Any:
    """The sum of (k + 1) ratio^k over k > degree."""
    return (degree + 2 - (degree + 1) * ratio) * ratio ** (degree + 1) / (1 - ratio) ** 2
