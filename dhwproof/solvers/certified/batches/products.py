"""The product of one matrix with a batch of vectors, in few real products, and its rounding.

Vectors are real arrays [part, beam, orientation]. The parts are the real and the imaginary one; a
real vector that meets a real matrix needs only the first. A product's error has a Euclidean norm of
at most `roundings` times ROUNDOFF times the norms of the vector and of the matrix of moduli.
"""

from __future__ import annotations

import math

import numpy as np

from dhwproof.model.arrays import RealArray
from dhwproof.solvers.certified.fixed import Array

_PIECE = 256  # terms in one sum of a matrix product, whose rounding grows with their number
_LEAST_FOLDED = 32  # beams; with fewer, folding costs more than it saves


def product_with(matrix: Array) -> _Real | _Complex | _Folded:
    """The quickest way to multiply by this matrix."""
    size = len(matrix)
    if size % 2 and size >= _LEAST_FOLDED and np.array_equal(matrix, matrix[::-1, ::-1]):
        return _Folded(matrix)
    return _unfolded(matrix)


def _unfolded(matrix: Array) -> _Real | _Complex:
    return _Complex(matrix) if np.iscomplexobj(matrix) else _Real(matrix)


class _Real:
    """One real matrix for all parts, or one for each."""

    def __init__(self, matrix: RealArray) -> None:
        size = matrix.shape[-1]
        terms = math.ceil(size / math.ceil(size / _PIECE))
        pieces = [slice(first, first + terms) for first in range(0, size, terms)]
        self._pieces = [(piece, np.ascontiguousarray(matrix[..., piece])) for piece in pieces]
        self.roundings: float = terms + len(pieces)

    def multiply(self, vectors: RealArray, out: RealArray) -> None:
        for number, (rows, piece) in enumerate(self._pieces):
            if number:
                out += piece @ vectors[:, rows]
            else:
                np.matmul(piece, vectors[:, rows], out=out)


class _Complex:
    """(A + iB)(x + iy) = A(x + y) (1 + i) - (A + B) y + i (B - A) x: three products, not four."""

    def __init__(self, matrix: Array) -> None:
        self._common = _Real(matrix.real)
        self._crossed = _Real(np.stack([-matrix.real - matrix.imag, matrix.imag - matrix.real]))
        self.roundings = 3.5 * (self._common.roundings + 1) + 1

    def multiply(self, vectors: RealArray, out: RealArray) -> None:
        common = np.empty_like(vectors[:1])
        self._common.multiply(np.add(vectors[:1], vectors[1:], out=out[:1]), common)
        self._crossed.multiply(vectors[::-1], out)
        out += common


class _Folded:
    """A matrix that reversal leaves alone keeps even and odd vectors apart, which halves the work.

    Sorted beams have such a matrix if they hold -g with each g, and U_-g = U_g.
    """

    def __init__(self, matrix: Array) -> None:
        self._half = half = len(matrix) // 2
        upper, mirrored = matrix[: half + 1, : half + 1], matrix[: half + 1, ::-1][:, : half + 1]
        self._even = _unfolded((upper + mirrored) / 2)
        self._odd = _unfolded(((upper - mirrored) / 2)[:half, :half])
        self.roundings = 2 * (max(self._even.roundings, self._odd.roundings) + 4)

    def multiply(self, vectors: RealArray, out: RealArray) -> None:
        half, mirrored = self._half, vectors[:, ::-1]
        sums = vectors[:, : half + 1] + mirrored[:, : half + 1]
        sums[:, half] = vectors[:, half]
        self._even.multiply(sums, out[:, : half + 1])
        odd = sums[:, :half]
        self._odd.multiply(vectors[:, :half] - mirrored[:, :half], odd)
        np.subtract(out[:, :half], odd, out=out[:, :half:-1])
        out[:, :half] += odd
