"""Each kind of field along one column, as a Taylor polynomial with a proved remainder.

On a step from `top` to `bottom` the variable is t = (z - top) / (bottom - top). Which side of a
kink, a jump or a cut a step lies on is decided in exact fractions.
docs/manual/smooth-error-analysis.md proves the remainders.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from flint import acb, arb, arb_poly, fmpq

from dhwproof.model.displacement import (
    CORE_SQUARED,
    Dislocation,
    Inclusion,
    PlanarFault,
    SampledField,
    axes_across,
)
from dhwproof.model.numbers import Vector, dot

_SLOWEST_RATIO = 0.5  # of a step to the radius of convergence; a longer step gets no polynomial


class Expansion(NamedTuple):
    """For 0 < t < 1, each of R_x, R_y and R_z is within its error of its polynomial, in nm."""

    polynomials: list[arb_poly]
    errors: list[arb]


class FieldSeries:
    """One field along one column. It computes at Arb's working precision."""

    def breaks(self, finest: Fraction) -> Iterable[Fraction]:
        """The depths of kinks and jumps. An irrational one lies between two, `finest` apart."""
        return ()

    def reach_squared(self, z: Fraction) -> Fraction | None:
        """The square of the radius of convergence at z, if that limits the steps."""
        return None

    def expand(self, top: Fraction, bottom: Fraction, aim: arb) -> Expansion | None:
        """With errors of about `aim`. None if the step holds a break or is too near a core."""
        raise NotImplementedError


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


def inclusion_tail(ratio: Any, degree: Any) -> Any:
    """At least the sum of (k + 1) ratio^k over k > degree."""
    return (degree + 2) * ratio ** (degree + 1) / (1 - ratio) ** 2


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
            return _exact(
                [own / 4 + each[1].real * log] for own, each in zip(b, weights, strict=True)
            )
        p = ball(self._p) / lengths[0]
        w = acb(ball(self._q + self._slope * top) / lengths[1], p)
        step = -ball(self._slope * (bottom - top)) / lengths[1] / w
        if not (ratio := step.abs_upper()) <= _SLOWEST_RATIO:
            return None
        polynomials, errors = [], []
        for constant, alpha, beta in weights:
            pole, power = beta * p / w, acb(1)
            sizes = pole.abs_upper(), alpha.abs_upper()
            degree = _degree(lambda n: dislocation_tail(*sizes, ratio, n), ratio, aim)  # noqa: B023
            terms = [constant + (alpha * w.log() + pole).real]
            for k in range(1, degree + 1):
                power *= step
                terms.append(((pole - alpha / k) * power).real)
            polynomials.append(arb_poly(terms))
            errors.append(dislocation_tail(*sizes, ratio, degree))
        return Expansion(polynomials, errors)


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
        return self._field.radius**2 + max((z - self._depth) ** 2 - self._half_chord_squared, 0)

    def expand(self, top: Fraction, bottom: Fraction, aim: arb) -> Expansion | None:
        first, last, strain = top - self._depth, bottom - self._depth, self._field.strain
        r = _straight((*self._level, first), (*self._level, last)).polynomials
        if max(first**2, last**2) <= self._half_chord_squared:
            return Expansion([each * ball(strain) for each in r], [arb(0)] * 3)
        if max(first, -last, 0) ** 2 < self._half_chord_squared:
            return None
        square, h = dot(self._level, self._level) + first**2, bottom - top
        if not square or not (ratio := ball(h**2 / square).sqrt().upper()) <= _SLOWEST_RATIO:
            return None
        size = ball(strain * self._field.radius**3 / square)
        degree = _degree(lambda n: abs(size) * inclusion_tail(ratio, n), ratio, aim)
        # (1 + linear t + quadratic t^2)^(-3/2), by the recurrence of Gegenbauer's polynomials.
        linear, quadratic = ball(2 * first * h / square), ball(h**2 / square)
        terms = [arb(0), size / ball(square).sqrt()]
        for k in range(1, degree + 1):
            terms.append(-((k + 0.5) * linear * terms[-1] + (k + 1) * quadratic * terms[-2]) / k)
        products = (arb_poly(terms[1:]) * each for each in r)
        polynomials = [arb_poly(each.coeffs()[: degree + 1]) for each in products]
        return Expansion(polynomials, [abs(size) * inclusion_tail(ratio, degree)] * 3)


class FaultSeries(FieldSeries):
    def __init__(self, field: PlanarFault, x: Fraction, y: Fraction) -> None:
        self._shift, self._slope = field.shift, field.normal[2]
        self._entrance = dot(field.normal, (x, y, 0)) - dot(field.normal, field.point)

    def breaks(self, finest: Fraction) -> Iterable[Fraction]:
        return [-self._entrance / self._slope] if self._slope else ()

    def expand(self, top: Fraction, bottom: Fraction, aim: arb) -> Expansion | None:
        low, high = sorted(self._entrance + self._slope * z for z in (top, bottom))
        if low < 0 < high:
            return None
        return _exact([ball(component * (high > 0))] for component in self._shift)


class TableSeries(FieldSeries):
    def __init__(self, field: SampledField, x: Fraction, y: Fraction) -> None:
        self._depths = [row[0] for row in field.samples]
        self._rows = [(r[1], r[2] * (len(r) == 4), r[-1]) for r in field.samples]

    def breaks(self, finest: Fraction) -> Iterable[Fraction]:
        return self._depths

    def expand(self, top: Fraction, bottom: Fraction, aim: arb) -> Expansion | None:
        below = bisect.bisect_right(self._depths, top)
        if below != bisect.bisect_left(self._depths, bottom):
            return None
        if below in (0, len(self._depths)):
            return _exact([ball(component)] for component in self._rows[max(below - 1, 0)])
        start, end = self._depths[below - 1 : below + 1]
        pairs = list(zip(*self._rows[below - 1 : below + 1], strict=True))
        shares = ((z - start) / (end - start) for z in (top, bottom))
        return _straight(*(tuple(a + share * (b - a) for a, b in pairs) for share in shares))


def ball(value: Fraction) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def _exact(coefficients: Iterable[list[arb]]) -> Expansion:
    return Expansion([arb_poly(each) for each in coefficients], [arb(0)] * 3)


def _straight(start: Vector, end: Vector) -> Expansion:
    return _exact([ball(a), ball(b - a)] for a, b in zip(start, end, strict=True))


def _degree(tail: Callable[[int], arb], ratio: arb, aim: arb) -> int:
    """A degree at which the tail is about `aim`. Any degree gives a true enclosure."""
    if not (excess := (tail(0) / aim).upper()) > 1:
        return 0
    return math.ceil(float(excess.log() / -ratio.log()))
