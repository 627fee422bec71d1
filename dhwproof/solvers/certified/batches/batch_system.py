"""The matrices of a batch of orientations in one potential: they differ only by two diagonals."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dhwproof.model import Potential, Problem
from dhwproof.model.arrays import IndexArray, Mask, RealArray
from dhwproof.solvers.certified.batches.products import product_with
from dhwproof.solvers.certified.fixed import Array
from dhwproof.solvers.certified.system import ROUNDOFF, SLACK, System, norm_bound

_LEAST_WIDTH = 1e-9  # 1/nm; keeps the scaled matrix far from overflow
_MAX_RHO_DOUBT = 2.0**-20  # up to which products of two relative errors are negligible
# Absorption moves eigenvalues off the real axis, where the polynomials grow fastest near the ends
# of the window. The strongly absorbed waves are at the top. These margins are multiples of that.
_MARGIN_BELOW, _MARGIN_ABOVE = 0.5, 4
_ANY_DEPTH = Fraction(10**15)  # makes `System.growth_rate` take its sharper bound


class BatchGeometry(NamedTuple):
    """rho_g and sigma_g as [beam, orientation], in doubles, with what bounds their rounding.

    The error of rho_g is at most `rho_doubt` times it, and that of sigma_g is a few ROUNDOFF times
    `sigma_size`. A beam that is not solved has the rho_g of the zero beam, and sigma_g = 0.
    """

    solved: Mask
    rho: RealArray
    rho_doubt: RealArray
    sigma: RealArray
    sigma_size: RealArray

    @classmethod
    def of(cls, vectors: RealArray, k0: RealArray, solved: Mask) -> BatchGeometry:
        """From the nearest doubles to each g and k0, and the mask [orientation, beam]."""
        mask = np.ascontiguousarray(solved.T)
        sigma, size = np.zeros(mask.shape), np.zeros(mask.shape)
        for component, k in zip(vectors.T, k0.T, strict=True):
            g = component[:, None] * mask
            sigma -= g * (g + 2 * k)
            size += np.abs(g) * (np.abs(g) + 2 * np.abs(k))
        rho = g + k
        doubt = 3 * ROUNDOFF * (np.abs(g) + np.abs(k)) / rho
        return cls(mask, rho, np.where(doubt <= _MAX_RHO_DOUBT, doubt, np.inf), sigma, size)

    @property
    def least_rho(self) -> RealArray:
        """For each orientation, no true rho_g is below this."""
        return np.asarray((self.rho / (1 + 2 * self.rho_doubt)).min(axis=0) / SLACK)

    @property
    def spread(self) -> RealArray:
        """For each orientation, a bound on sqrt(rho_max / rho_min)."""
        return np.asarray(np.sqrt((self.rho * (1 + self.rho_doubt)).max(axis=0) / self.least_rho))


class SharedCoupling:
    """What all orientations share: U_(g-h) without the real part of U_0, and its gain."""

    def __init__(self, problem: Problem, potential: Potential) -> None:
        matrix = potential.matrix(problem.beams)
        self.mean = float(matrix[0, 0].real)
        np.fill_diagonal(matrix.real, 0)
        self.matrix: Array = matrix if matrix.imag.any() else matrix.real.copy()
        # With G = i (U - U*) / 2, no eigenvalue of pi G is above gain[1], or below -gain[-1].
        self.gain = {1: 0.0, -1: 0.0}
        if not potential.is_real:
            system, rho = System(problem, potential), float(max(problem.rho)) * SLACK
            signs = (1, -1) if min(problem.thickness) < 0 else (1,)
            self.gain = {sign: system.growth_rate(sign * _ANY_DEPTH) * rho for sign in signs}


class BatchSystem:
    """X = (H - 2 pi centre) / width for each orientation, where psi' = i H psi.

    `centre` and `width` are guesses that put the eigenvalues of X near [-1, 1], and `off_axis` is a
    guess at their distance from it. `defect` is proved: for each orientation, `double` is off by at
    most that times the norm of its vector.
    """

    def __init__(self, shared: SharedCoupling, beams: IndexArray, geometry: BatchGeometry) -> None:
        matrix, sigma = shared.matrix[np.ix_(beams, beams)], geometry.sigma + shared.mean
        low, high, damping = _window(matrix, sigma, geometry)
        self.centre = (high + low) / (4 * math.pi)
        self.width = max((high - low) / 2, _LEAST_WIDTH)
        self.off_axis = damping / self.width
        self.growth_rates = {sign: gain / geometry.least_rho for sign, gain in shared.gain.items()}
        self.is_real = not np.iscomplexobj(matrix)

        scale = 2 * math.pi / self.width
        shift = 2 * scale * self.centre
        self._factor = scale / geometry.rho * geometry.solved
        self._diagonal = (self._factor * sigma - shift) * geometry.solved
        self._product = product_with(matrix)

        relative = (self._product.roundings + 8) * ROUNDOFF + geometry.rho_doubt
        off_diagonal = (self._factor * relative).max(axis=0) * norm_bound(matrix)
        forming = 9 * ROUNDOFF * (geometry.sigma_size + abs(shared.mean))
        forming += (geometry.rho_doubt + 5 * ROUNDOFF) * np.abs(sigma)
        on_diagonal = self._factor * forming + 4 * ROUNDOFF * (abs(shift) + np.abs(self._diagonal))
        self.defect: RealArray = (off_diagonal + on_diagonal.max(axis=0)) * SLACK

    def double(self, vectors: RealArray, out: RealArray) -> None:
        """Put 2 X `vectors` into `out`. Both are [part, beam, orientation], as in `products`."""
        self._product.multiply(vectors, out)
        out *= self._factor
        out += self._diagonal * vectors


def _window(matrix: Array, sigma: RealArray, geometry: BatchGeometry) -> tuple[float, float, float]:
    """Guesses at the least and the greatest real part of an eigenvalue of H, and the imaginary.

    An eigenvalue rises with every diagonal entry, so two matrices bound the whole batch.
    """
    root = np.sqrt(np.pi / geometry.rho.min(axis=1))
    scaled = matrix * root * root[:, None]
    hermitian = (scaled + scaled.conj().T) / 2
    damping = norm_bound(scaled - hermitian)
    detuning = np.pi * sigma / geometry.rho
    lowest = detuning.min(axis=1, where=geometry.solved, initial=np.inf)
    highest = detuning.max(axis=1, where=geometry.solved, initial=-np.inf)
    low = np.linalg.eigvalsh(hermitian + np.diag(lowest))[0] - _MARGIN_BELOW * damping
    high = np.linalg.eigvalsh(hermitian + np.diag(highest))[-1] + _MARGIN_ABOVE * damping
    return float(low), float(high), damping
