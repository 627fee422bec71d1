"""Straight dislocations in an isotropic medium."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import acb, arb, arb_poly

from dhwproof.errors import InputError, located
from dhwproof.model.fields.field import (
    Field,
    Formula,
    Landmark,
    checked_direction,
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
    exact_expansion,
)
from dhwproof.model.numbers import Number, Vector, dot, exact

CORE_SQUARED = Fraction(1, 10**200)  # nm^2; gives the core itself a finite R
_X, _Z = (Fraction(1), Fraction(0), Fraction(0)), (Fraction(0), Fraction(0), Fraction(1))


@dataclass(frozen=True, init=False)
class Dislocation(Field):
    """A straight dislocation: screw, edge or mixed (Volterra's solution).

    R grows by `burgers` on a right-handed turn about `direction`. The cut runs from the line up to
    the entrance, so no column crosses it.

    Parameters
    ----------
    burgers : three numbers
        The Burgers vector in nm.
    point : three numbers
        A point on the line, in nm.
    direction : three numbers, optional
        Along the line, of any length; by default `burgers`, which makes a screw.
    poisson : number
        Poisson's ratio.

    Raises
    ------
    InputError
        If `burgers` or `direction` is zero, or the ratio is not above -1 and at most 1/2.

    Examples
    --------
    >>> import dhwproof
    >>> edge = dhwproof.Dislocation([0.4, 0, 0], point=[0, 0, 50], direction=[0, 1, 0])
    >>> float(edge.screw_fraction)
    0.0
    """

    burgers: Vector
    point: Vector
    direction: Vector
    poisson: Fraction

    def __init__(
        self,
        burgers: Iterable[Number],
        point: Iterable[Number],
        direction: Iterable[Number] | None = None,
        poisson: Number = "0.3",
    ) -> None:
        object.__setattr__(self, "burgers", checked_direction("burgers", burgers))
        object.__setattr__(self, "point", checked_vector("point", point))
        line = self.burgers if direction is None else checked_direction("direction", direction)
        object.__setattr__(self, "direction", line)
        with located("poisson"):
            object.__setattr__(self, "poisson", exact(poisson))
            if not -1 < self.poisson <= Fraction(1, 2):
                raise InputError("Poisson's ratio must be above -1 and at most 1/2")

    @property
    def screw_fraction(self) -> Fraction:
        """cos^2 of the angle between the Burgers vector and the line: 1 is screw, 0 is edge."""
        b, u = self.burgers, self.direction
        return dot(b, u) ** 2 / (dot(b, b) * dot(u, u))

    def formula(self, maths: Maths) -> Formula:
        across, down = self._frame(maths)
        b, point = maths.vector(self.burgers), maths.vector(self.point)
        nu, core = maths.number(self.poisson), maths.number(CORE_SQUARED)
        b_across, b_down = dot_in_space(b, across), dot_in_space(b, down)
        u_cross_b = [b_across * d - b_down * a for a, d in zip(across, down, strict=True)]
        is_screw = self.screw_fraction == 1
        turn, edge = 1 / (2 * maths.pi), 1 / (8 * maths.pi * (1 - nu))

        def displacement(x: Any, y: Any, z: Any) -> list[Any]:
            x, y = x - point[0], y - point[1]
            p = across[0] * x + across[1] * y + 0  # never -0.0, which atan2 tells from 0
            q = down[0] * x + down[1] * y + down[2] * (z - point[2])
            angle = turn * (maths.pi / 2 - maths.atan2(p, q))
            if is_screw:
                return [component * angle for component in b]
            r_squared = p * p + q * q + core
            spread = edge * (1 - 2 * nu) * maths.log(r_squared)
            radial = 2 * edge * (b_across * q - b_down * p) / r_squared
            return [
                b[i] * angle - u_cross_b[i] * spread + (across[i] * p + down[i] * q) * radial
                for i in range(3)
            ]

        return displacement

    def landmarks(self, x: Any, y: Any, maths: Maths) -> list[Landmark]:
        across, down = self._frame(maths)
        if down[2] == 0:  # seen end-on, R does not change along a column
            return []
        point = maths.vector(self.point)
        x, y = x - point[0], y - point[1]
        nearest = point[2] - (down[0] * x + down[1] * y) / down[2]
        return [Landmark(nearest, abs(across[0] * x + across[1] * y) / down[2])]

    def _frame(self, maths: Maths) -> tuple[list[Any], list[Any]]:
        across, down = axes_across(self.direction)
        return maths.unit(across), maths.unit(down)

    def series(self, x: Fraction, y: Fraction) -> FieldSeries:
        return DislocationSeries(self, x, y)


class DislocationSeries(FieldSeries):
    def __init__(self, field: Dislocation, x: Fraction, y: Fraction) -> None:
        self._field, self._axes = field, axes_across(field.direction)
        entrance = [x - field.point[0], y - field.point[1], -field.point[2]]
        # p and q at the entrance, and dq/dz, each times the length of its axis.
        self._p, self._q = (dot(axis, entrance) for axis in self._axes)
        self._slope = self._axes[1][2]
        self._squares = [dot(axis, axis) for axis in self._axes]

    def reach_squared(self, z: Fraction) -> Fraction | None:
        across, down = self._squares
        q = self._q + self._slope * z
        return (self._p**2 * down / across + q**2) / self._slope**2 if self._slope else None

    def expand(self, top: Fraction, bottom: Fraction, aim: arb) -> Expansion | None:
        lengths = [ball(square).sqrt() for square in self._squares]
        across, down = ([ball(c) / lengths[n] for c in self._axes[n]] for n in range(2))
        b, nu = [ball(c) for c in self._field.burgers], ball(self._field.poisson)
        weights = volterra_weights(b, across, down, nu, arb.pi(), acb(0, 1))
        if not (self._slope or self._p or self._q):  # along the line: the value that `at` gives
            log = ball(CORE_SQUARED).log() / 2
            return exact_expansion(
                [own / 4 + each[1].real * log] for own, each in zip(b, weights, strict=True)
            )
        p = ball(self._p) / lengths[0]
        w = acb(ball(self._q + self._slope * top) / lengths[1], p)
        step = -ball(self._slope * (bottom - top)) / lengths[1] / w
        if not (ratio := step.abs_upper()) <= SLOWEST_RATIO:
            return None
        polynomials, errors = [], []
        for constant, alpha, beta in weights:
            pole, power = beta * p / w, acb(1)
            sizes = pole.abs_upper(), alpha.abs_upper()
            degree = degree_for(lambda n: dislocation_tail(*sizes, ratio, n), ratio, aim)  # noqa: B023
            terms = [constant + (alpha * w.log() + pole).real]
            for k in range(1, degree + 1):
                power *= step
                terms.append(((pole - alpha / k) * power).real)
            polynomials.append(arb_poly(terms))
            errors.append(dislocation_tail(*sizes, ratio, degree))
        return Expansion(polynomials, errors)


def volterra_weights(
    b: Sequence[Any], across: Sequence[Any], down: Sequence[Any], nu: Any, pi: Any, i: Any
) -> list[tuple[Any, Any, Any]]:
    """For each axis (c, alpha, beta), with R = c + Re(alpha log w + beta p/w) and w = q + i p.

    p and q are the distances from the line along the unit vectors `across` and `down`.
    """
    b_across, b_down = (sum(x * y for x, y in zip(b, e, strict=True)) for e in (across, down))
    edge = 1 / (4 * pi * (1 - nu))
    return [
        (
            own / 4 + edge * b_across * d,
            i * own / (2 * pi) - edge * (1 - 2 * nu) * (b_across * d - b_down * a),
            edge * (b_across - i * b_down) * (a - i * d),
        )
        for own, a, d in zip(b, across, down, strict=True)
    ]


def dislocation_tail(pole: Any, logarithm: Any, ratio: Any, degree: Any) -> Any:
    """At least the sum of (pole + logarithm / k) ratio^k over k > degree."""
    return (pole + logarithm / (degree + 1)) * ratio ** (degree + 1) / (1 - ratio)


def axes_across(line: Vector) -> tuple[Vector, Vector]:
    """Vectors of any length that make (across, down, line) right-handed, with `across` level."""
    level = _cross(_Z, line)
    across = level if any(level) else _X
    return across, _cross(line, across)


def _cross(a: Vector, b: Vector) -> Vector:
    return tuple(a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1)))
