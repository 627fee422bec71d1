"""The reciprocal lattice, and beams as integer indices into it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import neg
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dhwproof import limits
from dhwproof.errors import InputError, located
from dhwproof.model.arrays import IndexArray, RealArray, row_norms
from dhwproof.model.numbers import Number, Vector, as_list, dot, exact, exact_vector

Beam = tuple[int, ...]
_POINTS_AT_ONCE = 2**17


def as_beam(indices: object, dimension: int | None = None) -> Beam:
    """Whole-number indices, `dimension` of them if that is given."""
    if (
        type(indices) is tuple
        and dimension in (None, len(indices))
        and all(map(_is_index, indices))
    ):
        return indices  # by far the usual case
    values: list[Any] = [i if type(i) is int else exact(i) for i in as_list(indices, "indices")]
    if any(value.denominator != 1 for value in values):
        raise InputError("indices must be whole numbers")
    if any(abs(value) > limits.MAX_INDEX for value in values):
        raise InputError(f"an index is past the limit of {limits.MAX_INDEX:,}")
    if dimension is not None and len(values) != dimension:
        raise InputError(f"has {len(values)} indices, but the lattice has dimension {dimension}")
    return tuple(int(value) for value in values)


def _is_index(value: object) -> bool:
    return type(value) is int and abs(value) <= limits.MAX_INDEX


def opposite(beam: Beam) -> Beam:
    return tuple(map(neg, beam))


def as_beams(indices: IndexArray) -> tuple[Beam, ...]:
    """The rows of an integer array as beams."""
    return tuple(map(tuple, indices.tolist()))


@dataclass(frozen=True, init=False)
class Lattice:
    """A reciprocal lattice in 2 or 3 dimensions.

    Parameters
    ----------
    basis : rows of numbers
        One row per basis vector, in 1/nm without 2 pi.

    Raises
    ------
    InputError
        If the basis is singular, or is not 2 by 2 or 3 by 3.

    Examples
    --------
    >>> import dhwproof
    >>> lattice = dhwproof.Lattice([[3, 0], [0, "1/2"]])
    >>> lattice.vector((1, 1))
    (Fraction(3, 1), Fraction(1, 2))
    >>> lattice.vectors([(1, 8)]), lattice.lengths([(1, 8)])
    (array([[3., 4.]]), array([5.]))
    """

    basis: tuple[Vector, ...]

    def __init__(self, basis: Iterable[Iterable[Number]]) -> None:
        rows = as_list(basis, "basis vectors")
        if len(rows) not in (2, 3):
            raise InputError(f"needs 2 or 3 basis vectors, found {len(rows)}")
        vectors = []
        for number, row in enumerate(rows, start=1):
            with located(f"row {number}"):
                vectors.append(exact_vector(row, len(rows)))
        object.__setattr__(self, "basis", tuple(vectors))
        if self.cell_volume == 0:
            raise InputError("the basis is singular: its vectors are linearly dependent")

    @property
    def dimension(self) -> int:
        return len(self.basis)

    @property
    def origin(self) -> Beam:
        """The indices of the zero beam."""
        return (0,) * self.dimension

    @cached_property
    def cell_volume(self) -> Fraction:
        """The area or volume of the reciprocal cell."""
        return abs(dot(self.basis[0], self._cofactors[0]))

    @cached_property
    def direct_basis(self) -> tuple[Vector, ...]:
        """The crystal's own basis in nm: a_i . b_j is 1 for i = j and 0 otherwise."""
        determinant = dot(self.basis[0], self._cofactors[0])
        return tuple(tuple(entry / determinant for entry in row) for row in self._cofactors)

    @cached_property
    def shortest_distance(self) -> float:
        """kappa_*, the least distance between two lattice points, in 1/nm."""
        shortest_row = min(dot(row, row) for row in self.basis)
        return float(self.lengths(self.points_within(1.001 * math.sqrt(shortest_row)))[1])

    def vector(self, beam: Iterable[int]) -> Vector:
        """The exact vector g of a beam.

        Parameters
        ----------
        beam : sequence of int
            Its indices.

        Returns
        -------
        tuple of Fraction
            In 1/nm.
        """
        indices = tuple(beam)
        return tuple(dot(indices, column) for column in zip(*self.basis, strict=True))

    def vectors(self, beams: ArrayLike) -> RealArray:
        """The vectors g of many beams in double precision.

        Parameters
        ----------
        beams : rows of int
            Their indices.

        Returns
        -------
        ndarray
            One vector per row, in 1/nm.
        """
        return np.asarray(np.reshape(beams, (-1, self.dimension)) @ self._double_basis, dtype=float)

    def lengths(self, beams: ArrayLike) -> RealArray:
        """|g| of many beams in double precision.

        Parameters
        ----------
        beams : rows of int
            Their indices.

        Returns
        -------
        ndarray
            In 1/nm.
        """
        return row_norms(self.vectors(beams))

    def points_within(
        self, radius: Number, choose: Callable[[IndexArray], IndexArray] | None = None
    ) -> IndexArray:
        """The indices of all g with |g| <= radius, shortest first. The edge is decided exactly.

        `choose` picks from one batch of them at a time, so that the rest never fill the memory.
        """
        limit = exact(radius)
        if limit < 0:
            raise InputError("a radius cannot be negative")
        reach = [math.isqrt(math.floor(limit**2 * dot(row, row))) for row in self.direct_basis]
        shape = [2 * steps + 1 for steps in reach]
        count = math.prod(shape)
        limits.require_at_most(count, limits.MAX_LATTICE_POINTS, "lattice points to search")
        # Far above the rounding error of a sum of `dimension` products.
        doubt = 1e-12 * float(np.array(reach) @ np.abs(self._double_basis).sum(axis=1))
        batches = []
        for start in range(0, count, _POINTS_AT_ONCE):
            numbers = np.arange(start, min(count, start + _POINTS_AT_ONCE))
            points = np.array(np.unravel_index(numbers, shape), dtype=np.int64).T - np.array(reach)
            lengths = self.lengths(points)
            inside = lengths <= float(limit) + doubt
            for row in np.flatnonzero(inside & (lengths >= float(limit) - doubt)):
                g = self.vector(points[row].tolist())
                inside[row] = dot(g, g) <= limit**2
            batches.append(choose(points[inside]) if choose else points[inside])
        points = np.concatenate(batches)
        return np.asarray(points[np.argsort(self.lengths(points), kind="stable")])

    @cached_property
    def _double_basis(self) -> RealArray:
        return np.array(self.basis, dtype=float)

    @cached_property
    def _cofactors(self) -> tuple[Vector, ...]:
        b = self.basis
        if self.dimension == 2:
            return ((b[1][1], -b[1][0]), (-b[0][1], b[0][0]))
        pairs = ((1, 2), (2, 0), (0, 1))
        return tuple(
            tuple(b[i][k] * b[j][m] - b[i][m] * b[j][k] for k, m in pairs) for i, j in pairs
        )
