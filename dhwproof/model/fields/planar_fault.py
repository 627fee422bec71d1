"""Stacking faults and other planes across which the crystal is shifted."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb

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
    Expansion,
    FieldSeries,
    ball,
    exact_expansion,
)
from dhwproof.model.numbers import Number, Vector, dot


@dataclass(frozen=True, init=False)
class PlanarFault(Field):
    """A plane, on one side of which the crystal is shifted.

    Parameters
    ----------
    point : three numbers
        A point in the plane, in nm.
    normal : three numbers
        Points to the side that moves; of any length.
    shift : three numbers
        R on that side, in nm.

    Raises
    ------
    InputError
        If the normal is zero.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.PlanarFault([0, 0, 50], normal=[1, 0, 1], shift=[0.1, 0, 0]).at(z=60)
    array([0.1, 0. , 0. ])
    """

    point: Vector
    normal: Vector
    shift: Vector

    def __init__(
        self, point: Iterable[Number], normal: Iterable[Number], shift: Iterable[Number]
    ) -> None:
        object.__setattr__(self, "point", checked_vector("point", point))
        object.__setattr__(self, "normal", checked_direction("normal", normal))
        object.__setattr__(self, "shift", checked_vector("shift", shift))

    def formula(self, maths: Maths) -> Formula:
        normal, shift = maths.vector(self.normal), maths.vector(self.shift)
        offset = maths.number(dot(self.normal, self.point))

        def displacement(x: Any, y: Any, z: Any) -> list[Any]:
            beyond = maths.is_positive(dot_in_space(normal, (x, y, z)) - offset)
            return [component * beyond for component in shift]

        return displacement

    def landmarks(self, x: Any, y: Any, maths: Maths) -> list[Landmark]:
        normal, offset = maths.vector(self.normal), maths.number(dot(self.normal, self.point))
        if normal[2] == 0:
            return []
        return [Landmark((offset - normal[0] * x - normal[1] * y) / normal[2])]

    def series(self, x: Fraction, y: Fraction) -> FieldSeries:
        return FaultSeries(self, x, y)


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
        return exact_expansion([ball(component * (high > 0))] for component in self._shift)
