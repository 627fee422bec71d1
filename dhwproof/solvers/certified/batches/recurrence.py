"""One Chebyshev step for a batch of orientations, certified by the defects of its recurrence."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.solvers.certified.batches.batch_system import BatchSystem
from dhwproof.solvers.certified.batches.coefficients import (
    PHASE_ERROR,
    bessel_integrals,
    bessel_values,
    exponential_bound,
    negligible_order,
    phases,
)
from dhwproof.solvers.certified.system import ROUNDOFF, SLACK, UNDERFLOW

_KEPT_TERMS = 16  # vectors held at a time; a multiple of 2, so that parities stay in place


class ChebyshevStep(NamedTuple):
    """Amplitudes [distance, beam, orientation], and the terms of their error in the flux norm.

    `defects`, `tail` and `growth` are [orientation]; the others are [distance, orientation].
    `swelling` is how far the polynomials outgrew the first vector, and enters no bound.
    """

    amplitudes: ComplexArray
    defects: RealArray
    tail: RealArray
    coefficients: RealArray
    summation: RealArray
    growth: RealArray
    swelling: float

    def errors(self, incoming: RealArray | float) -> RealArray:
        """The error at each distance, if the step began with the error `incoming`."""
        carried = self.growth * (incoming + self.defects + self.tail)
        return np.asarray((carried + self.coefficients + self.summation) * SLACK)


def chebyshev_step(
    system: BatchSystem, start: ComplexArray, distances: Sequence[Fraction], tail: float
) -> ChebyshevStep:
    """exp(i H z) `start` at distances z of one sign, the farthest last.

    The series stops where its tail would be below `tail` for vectors of norm 1.
    """
    sign = 1 if distances[-1] > 0 else -1
    width, centre = Fraction(system.width), Fraction(system.centre)
    times = np.array([float(width * abs(z)) for z in distances])
    time = float(times[-1]) * SLACK + UNDERFLOW
    turning = math.ceil(time)  # from this order on, J_k falls quickly
    values, doubt = bessel_values(times)
    integrals = bessel_integrals(time, negligible_order(time) - turning)
    last = min(turning + int((integrals[:-2] > tail).sum()), values.shape[1] - 1)
    integrals = integrals[: last - turning + 2]

    # The weight of v_k is 2 (i sign)^k J_k, without the factor i of the odd orders.
    weights = values[:, : last + 1] * np.resize([2, 2 * sign, -2, -2 * sign], last + 1)
    weights[:, 0] /= 2
    amplitudes, norms = _sum_series(system, start, weights)
    amplitudes *= phases(centre * z for z in distances)[:, None, None]

    defects = system.defect * norms[:-1] + ROUNDOFF * norms[1:]
    early = time * np.sqrt((defects[:turning] ** 2).sum(axis=0) / 2)
    return ChebyshevStep(
        amplitudes,
        defects=early + integrals[:-1] @ defects[turning:],
        tail=integrals[-2] * norms[-1] + integrals[-1] * norms[-2],
        coefficients=doubt[:, None] * np.sqrt(2 * (norms[:-1] ** 2).sum(axis=0)),
        summation=((last + 4) * ROUNDOFF + PHASE_ERROR) * (np.abs(weights) @ norms[:-1]),
        growth=exponential_bound(system.growth_rates[sign] * float(abs(distances[-1]))),
        swelling=float((norms.max(axis=0) / norms[0]).max()),
    )


def column_norms(vectors: RealArray) -> RealArray:
    """Bounds on the Euclidean norms of vectors [..., part, beam, orientation]."""
    squares = np.einsum("...pij,...pij->...j", vectors, vectors)
    return np.asarray(np.sqrt(squares) * SLACK + UNDERFLOW)


def _sum_series(
    system: BatchSystem, start: ComplexArray, weights: RealArray
) -> tuple[ComplexArray, RealArray]:
    """The weighted sums of v_k = T_k(X) `start`, and the norms of these and of one more v_k."""
    # A real matrix keeps a real start real, which halves the work.
    is_real = system.is_real and not start.imag.any()
    first = np.stack([start.real] if is_real else [start.real, start.imag])
    count = weights.shape[1] + 1
    kept = np.empty((_KEPT_TERMS, *first.shape))
    flat = kept.reshape(_KEPT_TERMS, -1)
    norms = np.empty((count, start.shape[1]))
    by_parity = [np.ascontiguousarray(np.pad(weights, ((0, 0), (0, 1)))[:, p::2]) for p in (0, 1)]
    sums = np.zeros((2, len(weights), flat.shape[1]))
    kept[0] = first
    for order in range(1, count):
        place = order % _KEPT_TERMS
        system.double(kept[place - 1], kept[place])
        if order == 1:
            flat[place] /= 2
        else:
            flat[place] -= flat[place - 2]
        if place == _KEPT_TERMS - 1 or order == count - 1:
            norms[order - place : order + 1] = column_norms(kept[: place + 1])
            for parity, columns in enumerate(by_parity):
                rows, begin = flat[parity : place + 1 : 2], (order - place) // 2
                sums[parity] += columns[:, begin : begin + len(rows)] @ rows
    even, odd = sums.reshape(2, len(weights), *first.shape)
    if is_real:
        return even[:, 0] + 1j * odd[:, 0], norms
    return (even[:, 0] - odd[:, 1]) + 1j * (even[:, 1] + odd[:, 0]), norms
