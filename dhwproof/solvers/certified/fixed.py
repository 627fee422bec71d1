"""Arrays of fixed-point balls, whose products BLAS computes without any rounding.

A number is a sum of limbs, limbs[k] 2^(-width k). Limbs are whole numbers held in doubles, and so
short that every sum of their products stays below 2^53.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

from dhwproof.model import ExactComplex
from dhwproof.solvers.certified.balls import PrecisionLost, power_of_two

Array = NDArray[Any]  # of real or complex doubles
Product = Callable[[Array, Array], Array]

_EXACT_UP_TO = 2.0**53
_MAX_WIDTH = 24  # a limb has to lie within four bytes


@dataclass(frozen=True)
class Grid:
    """The bits in a limb, and the level of the last limb that is kept."""

    width: int
    last: int

    @classmethod
    def for_sums(cls, terms: int, bits: float) -> Grid:
        """A grid on which a sum of `terms` products keeps `bits` binary places."""
        width = min(_MAX_WIDTH, int((51 - math.log2(terms)) / 2))
        return cls(width, math.ceil((bits + math.log2(terms * (2 + bits / width))) / width) + 1)

    @property
    def bits(self) -> int:
        return self.width * self.last

    @property
    def half(self) -> float:
        return 2.0 ** (self.width - 1)

    def unit(self, level: int) -> arb:
        return power_of_two(-self.width * level)


@dataclass(frozen=True, eq=False)
class Fixed:
    """An array of balls, all of one `radius`.

    The real and imaginary parts of a limb are at most `grid.half`. Only those of the top limb may
    reach twice that, and `peak` says whether they do.
    """

    grid: Grid
    limbs: dict[int, Array]
    peak: float
    radius: arb = field(default_factory=arb)

    @classmethod
    def near(cls, grid: Grid, values: Array, last: int, level: int = 0) -> Fixed:
        """An exact array: `values` times the unit of `level`, rounded at the level `last`."""
        top = min(last, level + leading_level(grid, values))
        rest, limbs = values * 2.0 ** (grid.width * (top - level)), {}
        for k in range(top, last):
            limbs[k] = _round(rest, 1.0)
            rest = (rest - limbs[k]) * 2.0**grid.width
        limbs[last] = _round(rest, 1.0)
        return cls(grid, limbs, 2 * grid.half)

    @classmethod
    def from_exact(cls, grid: Grid, values: Sequence[ExactComplex], exponent: int = 0) -> Fixed:
        """Balls around `values` times 2^exponent."""
        up, down = max(0, grid.bits + exponent), max(0, -grid.bits - exponent)
        parts = [(x.numerator << up) // (x.denominator << down) for pair in values for x in pair]
        return cls._from_rounded(grid, parts, arb(0))

    @classmethod
    def from_balls(cls, grid: Grid, values: Sequence[acb]) -> Fixed:
        """Balls around Arb's."""
        radius = max(value.rad() for value in values)
        if not radius < 1:
            raise PrecisionLost
        parts, bits = [], grid.bits
        for value in values:
            for part in (value.real, value.imag):
                mantissa, exponent = part.mid().man_exp()
                shift = int(exponent) + bits
                parts.append(int(mantissa) << shift if shift > 0 else int(mantissa) >> -shift)
        return cls._from_rounded(grid, parts, radius)

    @classmethod
    def _from_rounded(cls, grid: Grid, parts: list[int], radius: arb) -> Fixed:
        """From real and imaginary parts in turn, each rounded down to a count of last units."""
        width = grid.width
        count = (max(max(parts), -min(parts)).bit_length() + 1) // width + 1
        # With half a limb added in every place, the plain digits less that half are the limbs.
        offset = (((1 << width * count) - 1) // ((1 << width) - 1)) << (width - 1)
        size = width * count // 8 + 4
        raw = b"".join([(part + offset).to_bytes(size, "little") for part in parts])
        limbs = {}
        for k in range(count):
            start, shift = divmod(k * width, 8)
            window: Array = np.ndarray((len(parts),), "<u4", raw, start, (size,))
            limb = (((window >> shift) & ((1 << width) - 1)) - grid.half).view(complex)
            limbs[grid.last - k] = limb if limb.imag.any() else limb.real.copy()
        return cls(grid, _without_zeros(limbs), grid.half, radius + 2 * grid.unit(grid.last))

    @cached_property
    def size(self) -> arb:
        """A bound on the modulus of every midpoint."""
        top = min(self.limbs)
        return (float(np.abs(self.limbs[top]).max()) + 2) * self.grid.unit(top)

    def select(self, choose: Callable[[Array], Array]) -> Fixed:
        """The array rearranged by a function that picks, moves or negates entries."""
        return replace(self, limbs={k: choose(limb) for k, limb in self.limbs.items()})

    def with_radius(self, radius: arb) -> Fixed:
        return replace(self, radius=radius)

    def leading(self) -> tuple[Array, int]:
        """Roughly the midpoints, in units of the top level, and that level."""
        top, width = min(self.limbs), self.grid.width
        lower = (k for k in range(top + 1, top + 4) if k in self.limbs)
        terms = (self.limbs[k] * 2.0 ** (width * (top - k)) for k in lower)
        return sum(terms, self.limbs[top]), top

    def integers(self) -> list[tuple[int, int]]:
        """The midpoints of a vector, as real and imaginary parts in units of the last level."""
        total: Any = 0
        for k in range(min(self.limbs), self.grid.last + 1):
            total = total << self.grid.width
            if k in self.limbs:
                total = total + self.limbs[k].astype(complex).view(float).astype(int).astype(object)
        return list(zip(total[::2], total[1::2], strict=True))

    def midpoints(self) -> list[acb]:
        """The midpoints of a vector, as exact numbers of Arb."""
        exponent = -self.grid.bits
        return [acb(arb((re, exponent)), arb((im, exponent))) for re, im in self.integers()]


class Sum:
    """An exact sum of arrays and of products. Products drop their limbs past the last level."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._radius = grid, arb(0)
        self._limbs: dict[int, Array] = {}
        self._peaks: dict[int, float] = {}

    def add(self, term: Fixed) -> Sum:
        for level, limb in term.limbs.items():
            self._include(level, limb.copy() if level in self._limbs else limb, term.peak)
        self._radius += term.radius
        return self

    def add_product(self, a: Fixed, b: Fixed, product: Product, terms: int) -> Sum:
        """Add `product(a, b)`, each entry of which is a sum of at most `terms` products."""
        last, peak = self._grid.last, 2 * terms * a.peak * b.peak
        if peak > _EXACT_UP_TO / 2:
            raise ValueError(f"limbs of {self._grid.width} bits are too wide for {terms} terms")
        for i, left in a.limbs.items():
            for j, right in b.limbs.items():
                if i + j <= last:
                    self._include(i + j, product(left, right), peak)
        if not self._limbs:
            self._include(last, 0 * product(left, right), 0)
        dropped = 1.5 * arb(peak) * min(len(a.limbs), len(b.limbs)) * self._grid.unit(last + 1)
        self._radius += dropped
        if not b.radius.is_zero():
            self._radius += terms * (a.size + a.radius) * b.radius
        if not a.radius.is_zero():
            self._radius += terms * b.size * a.radius
        return self

    def result(self) -> Fixed:
        level = max(self._limbs)
        while level >= min(self._limbs):
            if self._peaks.get(level, 0) > self._grid.half:
                self._carry(level)
            level -= 1
        return Fixed(self._grid, _without_zeros(self._limbs), self._grid.half, self._radius)

    def _include(self, level: int, limb: Array, peak: float) -> None:
        """Overwrites `limb` if the level is taken. A limb that is stored is never changed."""
        if level not in self._limbs:
            self._limbs[level], self._peaks[level] = limb, peak
            return
        if self._peaks[level] + peak >= _EXACT_UP_TO:
            self._carry(level)
        total = self._limbs[level]
        self._limbs[level] = np.add(
            total, limb, out=limb if limb.itemsize >= total.itemsize else None
        )
        self._peaks[level] += peak

    def _carry(self, level: int) -> None:
        base, peak = 2 * self._grid.half, self._peaks[level]
        high = _round(self._limbs[level], base)
        self._peaks[level] = self._grid.half
        if not _is_zero(high):
            self._limbs[level] = self._limbs[level] - high
            high *= 1 / base
            self._include(level - 1, high, peak // base + 1)


def multiply(a: Fixed, b: Fixed) -> Fixed:
    """The product entry by entry."""
    return Sum(a.grid).add_product(a, b, np.multiply, 1).result()


def matmul(a: Array, b: Array) -> Array:
    """a @ b, without the complex copy that NumPy would make of a real factor."""
    if a.itemsize == b.itemsize:
        return np.asarray(a @ b)
    if b.itemsize < a.itemsize:
        return np.asarray(a.real.copy() @ b + 1j * (a.imag.copy() @ b))
    return np.asarray(a @ b.real.copy() + 1j * (a @ b.imag.copy()))


def leading_level(grid: Grid, values: Array) -> int:
    """The last level at which `values` fit into a top limb."""
    largest = float(np.abs(values).max())
    if not math.isfinite(largest):
        raise PrecisionLost
    return (grid.width - math.frexp(max(largest, 1e-100))[1]) // grid.width


def _round(values: Array, step: float) -> Array:
    """The nearest multiples of `step`, a power of two, for values below 2^51 steps."""
    shift = 1.5 * 2.0**52 * step * (1 + 1j if values.dtype.kind == "c" else 1)
    rounded = values + shift
    rounded -= shift
    return rounded


def _without_zeros(limbs: dict[int, Array]) -> dict[int, Array]:
    last = max(limbs)
    return {k: limb for k, limb in limbs.items() if not _is_zero(limb)} or {last: limbs[last]}


def _is_zero(limb: Array) -> bool:
    return not (limb.flat[0] or limb.any())
