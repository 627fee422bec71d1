"""Displacement fields R(x, y, z) in nm, which turn U_g into U_g exp(-2 pi i g.R).

Space has three axes, with z the depth. A lattice of dimension 2 lies in the x-z plane. A problem
is the column x = y = 0. The media are isotropic and infinite: the foil's surfaces do not relax.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dhwproof import limits
from dhwproof.errors import InputError, located, quoted
from dhwproof.model.arrays import RealArray
from dhwproof.model.maths import DOUBLES, Maths
from dhwproof.model.numbers import Number, Vector, as_list, dot, exact, exact_vector

MAX_FIELDS = 1_000
MAX_SAMPLES = 100_000
_SHORTEST = Fraction(1, 10**30)  # keeps squares and cubes inside the range of a double
CORE_SQUARED = Fraction(1, 10**200)  # nm^2; gives the core itself a finite R
_X, _Z = (Fraction(1), Fraction(0), Fraction(0)), (Fraction(0), Fraction(0), Fraction(1))

Formula = Callable[[Any, Any, Any], Sequence[Any]]


class Feature(NamedTuple):
    """A depth at which R has a kink or a jump, or around which it changes over a `width`."""

    depth: Any
    width: Any = None


class Field(ABC):
    """A displacement field."""

    @abstractmethod
    def formula(self, maths: Maths) -> Formula:
        """The function (x, y, z) -> (R_x, R_y, R_z) on one kind of number."""

    @abstractmethod
    def features(self, x: Any, y: Any, maths: Maths) -> list[Feature]:
        """Where an integrator must take care on its way down the column at (x, y)."""

    def at(self, z: ArrayLike, x: ArrayLike = 0.0, y: ArrayLike = 0.0) -> RealArray:
        """R in double precision; the last axis runs over its three components."""
        point = np.broadcast_arrays(*(np.asarray(each, dtype=float) for each in (x, y, z)))
        return np.stack(self.formula(DOUBLES)(*point), axis=-1)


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
        object.__setattr__(self, "burgers", _direction("burgers", burgers))
        object.__setattr__(self, "point", _vector("point", point))
        line = self.burgers if direction is None else _direction("direction", direction)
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
        b_across, b_down = _dot(b, across), _dot(b, down)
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

    def features(self, x: Any, y: Any, maths: Maths) -> list[Feature]:
        across, down = self._frame(maths)
        if down[2] == 0:  # seen end-on, R does not change along a column
            return []
        point = maths.vector(self.point)
        x, y = x - point[0], y - point[1]
        nearest = point[2] - (down[0] * x + down[1] * y) / down[2]
        return [Feature(nearest, abs(across[0] * x + across[1] * y) / down[2])]

    def _frame(self, maths: Maths) -> tuple[list[Any], list[Any]]:
        across, down = axes_across(self.direction)
        return maths.unit(across), maths.unit(down)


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
        object.__setattr__(self, "centre", _vector("centre", centre))
        with located("radius"):
            object.__setattr__(self, "radius", exact(radius))
            if self.radius < _SHORTEST:
                raise InputError("must be positive")
        with located("strain"):
            object.__setattr__(self, "strain", exact(strain))

    def formula(self, maths: Maths) -> Formula:
        centre = maths.vector(self.centre)
        radius, strain = maths.number(self.radius), maths.number(self.strain)

        def displacement(x: Any, y: Any, z: Any) -> list[Any]:
            r = [x - centre[0], y - centre[1], z - centre[2]]
            reach = maths.maximum(_dot(r, r), radius**2)
            factor = strain * radius**3 / (reach * maths.sqrt(reach))
            return [factor * component for component in r]

        return displacement

    def features(self, x: Any, y: Any, maths: Maths) -> list[Feature]:
        centre, radius = maths.vector(self.centre), maths.number(self.radius)
        off_axis = (x - centre[0]) ** 2 + (y - centre[1]) ** 2
        half_chord = maths.sqrt(maths.maximum(radius**2 - off_axis, 0))
        return [
            Feature(centre[2] - half_chord),
            Feature(centre[2] + half_chord),
            Feature(centre[2], maths.sqrt(maths.maximum(off_axis, radius**2))),
        ]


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
        object.__setattr__(self, "point", _vector("point", point))
        object.__setattr__(self, "normal", _direction("normal", normal))
        object.__setattr__(self, "shift", _vector("shift", shift))

    def formula(self, maths: Maths) -> Formula:
        normal, shift = maths.vector(self.normal), maths.vector(self.shift)
        offset = maths.number(dot(self.normal, self.point))

        def displacement(x: Any, y: Any, z: Any) -> list[Any]:
            beyond = maths.is_positive(_dot(normal, (x, y, z)) - offset)
            return [component * beyond for component in shift]

        return displacement

    def features(self, x: Any, y: Any, maths: Maths) -> list[Feature]:
        normal, offset = maths.vector(self.normal), maths.number(dot(self.normal, self.point))
        if normal[2] == 0:
            return []
        return [Feature((offset - normal[0] * x - normal[1] * y) / normal[2])]


@dataclass(frozen=True, init=False)
class SampledField(Field):
    """Samples of R joined by straight lines, the same in every column.

    R keeps its first and last value beyond them.

    Parameters
    ----------
    samples : rows of numbers
        Rows [z, R...] in nm. R has as many components as the lattice has dimensions.

    Raises
    ------
    InputError
        If there are fewer than two rows, or z does not increase.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.SampledField([[0, 0, 0], [100, 0.2, 0]]).at(z=50)
    array([0.1, 0. , 0. ])
    """

    samples: tuple[Vector, ...]

    def __init__(self, samples: Iterable[Iterable[Number]]) -> None:
        with located("samples"):
            object.__setattr__(self, "samples", _checked_samples(samples))

    @property
    def dimension(self) -> int:
        return len(self.samples[0]) - 1

    def formula(self, maths: Maths) -> Formula:
        depths, *components = (
            np.array(maths.vector(column)) for column in zip(*self.samples, strict=True)
        )
        if self.dimension == 2:
            components.insert(1, 0 * depths)
        return lambda x, y, z: [maths.interpolate(z, depths, values) for values in components]

    def features(self, x: Any, y: Any, maths: Maths) -> list[Feature]:
        return [Feature(maths.number(row[0])) for row in self.samples]


@dataclass(frozen=True)
class Superposition(Field):
    """The sum of several fields."""

    parts: tuple[Field, ...]

    def formula(self, maths: Maths) -> Formula:
        formulas = [part.formula(maths) for part in self.parts]
        return lambda x, y, z: [
            sum(terms) for terms in zip(*(each(x, y, z) for each in formulas), strict=True)
        ]

    def features(self, x: Any, y: Any, maths: Maths) -> list[Feature]:
        return [feature for part in self.parts for feature in part.features(x, y, maths)]


def as_field(fields: object, dimension: int) -> Field | None:
    """One field from a field or a list of them, checked against the lattice's dimension."""
    if fields is None:
        return None
    given = parts_of(fields) if isinstance(fields, Field) else as_list(fields, "fields")
    limits.require_at_most(len(given), MAX_FIELDS, "fields")
    for field in given:
        if not isinstance(field, Field):
            raise InputError(f"expected a field such as a Dislocation, found {quoted(field)}")
    parts = tuple(part for field in given for part in parts_of(field))
    for part in parts:
        if isinstance(part, SampledField):
            with located("samples: R"):
                exact_vector(part.samples[0][1:], dimension)
    return Superposition(parts) if len(parts) > 1 else next(iter(parts), None)


def parts_of(field: Field) -> Sequence[Field]:
    return field.parts if isinstance(field, Superposition) else (field,)


def axes_across(line: Vector) -> tuple[Vector, Vector]:
    """Vectors of any length that make (across, down, line) right-handed, with `across` level."""
    level = _cross(_Z, line)
    across = level if any(level) else _X
    return across, _cross(line, across)


def _checked_samples(samples: object) -> tuple[Vector, ...]:
    rows = as_list(samples, "rows [z, R...]")
    limits.require_at_most(len(rows), MAX_SAMPLES, "rows")
    if len(rows) < 2:
        raise InputError("needs at least two rows")
    table: list[Vector] = []
    for number, row in enumerate(rows, start=1):
        with located(f"row {number}"):
            values = tuple(exact(value) for value in as_list(row, "numbers"))
            if len(values) not in ((len(table[0]),) if table else (3, 4)):
                raise InputError(f"expected z and each component of R, found {len(values)} numbers")
            if table and float(values[0]) <= float(table[-1][0]):
                raise InputError("z must increase from row to row; use layers for a jump")
            table.append(values)
    return tuple(table)


def _vector(name: str, values: object) -> Vector:
    with located(name):
        components = as_list(values, "numbers")
        if len(components) != 3:
            raise InputError(
                f"needs 3 components, found {len(components)}; "
                "a lattice of dimension 2 lies in the x-z plane"
            )
        return exact_vector(components, 3)


def _direction(name: str, values: object) -> Vector:
    vector = _vector(name, values)
    if not any(vector):
        raise InputError(f"{name}: cannot be zero")
    if any(0 < abs(component) < _SHORTEST for component in vector):
        raise InputError(f"{name}: a component is below {float(_SHORTEST):g}; write 0")
    return vector


def _dot(left: Sequence[Any], right: Sequence[Any]) -> Any:
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]


def _cross(a: Vector, b: Vector) -> Vector:
    return tuple(a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1)))
