"""The Chebyshev series of exp(i t x), and what it says about slowly oscillating functions."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
from scipy.linalg.blas import zherk

from dhwproof.bounds.proof.rounded import ROUNDOFF
from dhwproof.model.arrays import ComplexArray, RealArray

TERMS = 256  # enough to bring `tail` down to the rounding
SPAN = 191  # the longest step: 3/4 of the last order, as `tail` requires
# A polynomial of degree n is nowhere above this multiple of its maximum at 4 n Chebyshev nodes.
BETWEEN_NODES = 1 / math.cos(math.pi / 8)


def tail(order: int) -> float:
    """A bound on the sum of |J_k(t)| over k >= order, for |t| <= 3 order/4: Kapteyn's."""
    return 8 * (7 / 8) ** order


TAIL = tail(TERMS - 1)
COEFFICIENT_ERROR = 2048 * TERMS * ROUNDOFF + 2 * TAIL  # summed over the terms


def nodes(degree: int) -> RealArray:
    """The 4 `degree` Chebyshev nodes of [0, 1], in rising order."""
    return np.asarray((1 - np.cos(np.pi * (np.arange(4 * degree) + 0.5) / (4 * degree))) / 2)


def coefficients(times: RealArray) -> ComplexArray:
    """c_k(t) = (2 - delta_k0) i^k J_k(t) [t, k], within COEFFICIENT_ERROR for |t| <= SPAN."""
    points, transform = _quadrature()
    return np.asarray(np.exp(1j * np.outer(times, points)) @ transform)


class Envelope:
    """Bounds on p(t) = sum_k c_k(t) vectors[k] for all t from 0 to `sign` SPAN."""

    def __init__(self, vectors: ComplexArray, sign: int) -> None:
        self._sign, self._gram = sign, np.zeros((TERMS, TERMS), dtype=complex)
        if vectors.size:
            upper = zherk(1.0, vectors.T, trans=2)
            self._gram = upper + np.triu(upper, 1).conj().T
        # The series beyond degree TERMS/2, the coefficients' error, and the Gram matrix's.
        relative = 9 * TERMS * tail(TERMS // 2) + 64 * math.sqrt(
            (vectors.shape[1] + 2 * TERMS) * ROUNDOFF
        )
        self._allowance = relative * math.sqrt(self._gram.diagonal().real.max())

    def largest(self, constant: float = 1, slope: float = 0) -> float:
        """A bound on the norm of `constant` p - i `slope` p'."""
        if not self._allowance:
            return 0.0
        values, derivatives = _at_nodes(self._sign)
        weights = constant * values + slope * derivatives
        squares = ((weights.conj() @ self._gram) * weights).sum(axis=1).real
        sampled = math.sqrt(np.abs(squares).max())
        return BETWEEN_NODES * sampled + (abs(constant) + abs(slope)) * self._allowance


@cache
def _quadrature() -> tuple[RealArray, ComplexArray]:
    odd = 2 * np.arange(TERMS) + 1
    cosines = np.cos(np.pi / (2 * TERMS) * (np.outer(odd, np.arange(TERMS)) % (4 * TERMS)))
    weights = np.where(np.arange(TERMS) == 0, 1, 2) / TERMS
    return cosines[:, 1].copy(), (cosines * weights).astype(complex)


@cache
def _at_nodes(sign: int) -> tuple[ComplexArray, ComplexArray]:
    """c_k and -i c_k' at the nodes of a step."""
    points, transform = _quadrature()
    phases = np.exp(1j * np.outer(sign * SPAN * nodes(TERMS // 2), points))
    return phases @ transform, (phases * points) @ transform
