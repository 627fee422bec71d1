"""Bessel functions, phases and exponentials with proved errors, from + - * / and sqrt alone.

Nothing is assumed of the system's mathematical library. docs/manual/sweep-error-analysis.md proves
each bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.solvers.certified.system import ROUNDOFF, SLACK, UNDERFLOW

# The relative error of a product with one of `phases`: 16 for the phase and 3 for the product.
PHASE_ERROR = 20 * ROUNDOFF
_TAYLOR_TERMS = 20  # (pi/4)^21 / 21! is 1e-22
_SQUARINGS = 12  # brings any exponent that does not overflow below 1
_QUARTER_TURNS = np.array([1, 1j, -1, -1j])


def negligible_order(time: float) -> int:
    """An order from which on J_k(time) is far below the roundoff. It is only a guess."""
    return math.ceil(time + 12 * math.cbrt(time)) + 16


def bessel_values(times: RealArray) -> tuple[RealArray, RealArray]:
    """J_k(t) as [time, k], and for each time t >= 0 a bound on the error.

    The error is the Euclidean norm over all whole k, negative ones too. It holds for every t that
    rounds to the given double.
    """
    guess = _bessel_guess(times)
    return guess, bessel_error(times, guess)


def bessel_error(times: RealArray, guess: RealArray) -> RealArray:
    """A bound on the distance of any guess from J_k(t), by the residual of their recurrence."""
    count = guess.shape[1]
    padded = np.pad(guess, ((0, 0), (0, 2)))
    neighbours = padded[:, :-2] + padded[:, 2:]
    residual = np.arange(1, count + 1) * padded[:, 1:-1] - times[:, None] / 2 * neighbours
    square = guess[:, 0] ** 2 + 2 * (guess[:, 1:] ** 2).sum(axis=1)
    rounding = 4 * ROUNDOFF * (count + times) * np.sqrt(square)
    astray = (np.sqrt(2 * (residual**2).sum(axis=1)) + rounding) * SLACK + UNDERFLOW
    length = np.abs(square - 1) + (count + 2) * ROUNDOFF * square
    positive = np.maximum(np.ceil(times).astype(int) - 1, 0)  # an order at which J_k(t) > 0
    has_sign = guess[np.arange(len(times)), positive] > astray
    return np.where(has_sign, (2 * astray + length + ROUNDOFF * times) * SLACK, np.inf)


def bessel_integrals(time: float, count: int) -> RealArray:
    """Bounds on the integral of |J_k| from 0 to `time`, for `count` orders from ceil(time) on."""
    orders = math.ceil(time) + np.arange(count, dtype=float)
    ratios = time / (orders + np.sqrt((orders - time) * (orders + time)))
    return np.asarray(time * np.cumprod(ratios) / np.arange(2, count + 2) * SLACK + UNDERFLOW)


def phases(turns: Iterable[Fraction]) -> ComplexArray:
    """exp(2 pi i turn) for each turn, to 16 ROUNDOFF. Quarter turns are exact."""
    quarters, rests = [], []
    for turn in turns:
        top, bottom = 4 * turn.numerator, turn.denominator
        nearest = (2 * top + bottom) // (2 * bottom)
        quarters.append(nearest % 4)
        rests.append((top - nearest * bottom) / bottom)
    angles = np.array(rests) * (np.pi / 2)
    real, imaginary = np.ones_like(angles), np.zeros_like(angles)
    for order in range(_TAYLOR_TERMS, 0, -1):
        factor = angles / order
        real, imaginary = 1 - factor * imaginary, factor * real
    return np.asarray((real + 1j * imaginary) * _QUARTER_TURNS[quarters])


def exponential_bound(exponents: RealArray) -> RealArray:
    """At least exp(x) for each x >= 0; infinite where that overflows."""
    small = exponents * (SLACK / 2**_SQUARINGS)
    bound = 1 + small + small * small
    for _ in range(_SQUARINGS):
        bound = bound * bound
    return np.asarray(bound * SLACK)


def _bessel_guess(times: RealArray) -> RealArray:
    """By the continued fraction for J_k / J_(k-1), from the highest order down."""
    count = negligible_order(float(times.max()))
    ratios = np.ones((count, len(times)))
    ratio = np.zeros(len(times))
    for order in range(count - 1, 0, -1):
        # The tiny term steps over an exact zero of J_(k-1).
        ratios[order] = ratio = times / (2 * order - times * ratio + UNDERFLOW)
    values = np.cumprod(ratios, axis=0).T
    values /= values[:, :1] + 2 * values[:, 2::2].sum(axis=1, keepdims=True)
    return np.asarray(values)
