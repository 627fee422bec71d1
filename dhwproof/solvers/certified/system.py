"""The matrix of one slab, in doubles, in fixed point and in Arb, and how fast its flow can grow."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import cached_property

import numpy as np
from flint import acb, acb_mat, arb

from dhwproof.model import ExactComplex, Potential, Problem
from dhwproof.model.potential import ZERO
from dhwproof.solvers.certified.balls import power_of_two, to_arb
from dhwproof.solvers.certified.fixed import Array, Fixed, Grid, multiply

ROUNDOFF = 2.0**-53
# Sums of non-negative doubles, which serve as bounds, are rounded up by this factor and term.
SLACK, UNDERFLOW = 1 + 2.0**-30, 1e-100


class System:
    """S = D (Sigma + U) D / 2^exponent with D = diag(sqrt(pi / rho_g)), of norm below 1/2.

    `doubles` is S with a relative error below 10 ROUNDOFF in each real and imaginary part.
    """

    def __init__(self, problem: Problem, potential: Potential) -> None:
        self.size, self._rho, self._potential = len(problem.beams), problem.rho, potential
        mean = potential.coefficient(problem.lattice.origin)
        self._diagonal = [ExactComplex(sigma + mean.real, mean.imag) for sigma in problem.sigma]
        self._positions = potential.positions(problem.beams).astype(np.int32)
        np.fill_diagonal(self._positions, len(potential) + 1 + np.arange(self.size))
        table = np.concatenate([potential.doubles, [0], [complex(x) for x in self._diagonal]])
        scale = np.sqrt(np.pi / np.array(problem.rho, dtype=float))
        self.doubles: Array = (table if table.imag.any() else table.real)[self._positions]
        self.doubles *= scale[:, None]
        self.doubles *= scale
        self.norm = norm_bound(self.doubles)
        self.exponent = math.frexp(max(self.norm, 1e-30))[1] + 1
        self.doubles *= 2.0**-self.exponent

    def fixed(self, grid: Grid) -> Fixed:
        """Balls around S."""
        least = min(self._rho)
        # D is scaled to at most 1/2, which keeps the table about as small as S.
        shift = math.ceil(math.log2(math.pi / least) / 2) + 1
        scale = Fixed.from_balls(grid, [acb(d * power_of_two(-shift)) for d in self._scale()])
        table = Fixed.from_exact(grid, self._table, 2 * shift - self.exponent)
        if least == max(self._rho):  # as on a zone axis; the table is far smaller than the matrix
            factor = scale.select(lambda limb: limb[:1])
            table = multiply(multiply(table, factor), factor)
            return table.select(lambda limb: limb[self._positions])
        matrix = table.select(lambda limb: limb[self._positions])
        return multiply(multiply(matrix, scale), scale.select(lambda limb: limb[:, None]))

    def balls(self) -> acb_mat:
        """Balls around S at the working precision."""
        table = np.empty(len(self._table), dtype=object)
        for position in np.unique(self._positions).tolist():
            table[position] = acb(*map(to_arb, self._table[position]))
        scale = np.array(self._scale(), dtype=object)
        left = scale * np.array([power_of_two(-self.exponent)], dtype=object)
        return acb_mat((table[self._positions] * scale * left[:, None]).tolist())

    def growth_rate(self, reach: Fraction) -> float:
        """mu with |exp(i t 2^exponent S)| <= exp(mu |t|) for t between 0 and `reach`, in 1/nm."""
        if reach == 0 or self._potential.is_real:
            return 0.0
        gain = (self.doubles - self.doubles.conj().T) * (0.5j if reach > 0 else -0.5j)
        doubt = 12 * ROUNDOFF * (self.coupling + float(np.abs(gain.diagonal()).max()))
        rate = _gershgorin_bound(gain)
        if rate * 2.0**self.exponent * abs(reach) > 1:
            rate = min(rate, _eigenvalue_bound(gain))
        return (max(rate, 0.0) + doubt + UNDERFLOW) * SLACK * 2.0**self.exponent

    @cached_property
    def coupling(self) -> float:
        """A bound on the norm of the moduli of `doubles` off the diagonal."""
        moduli = np.abs(self.doubles)
        np.fill_diagonal(moduli, 0)
        return norm_bound(moduli)

    @cached_property
    def _table(self) -> list[ExactComplex]:
        return [*self._potential.values(), ZERO, *self._diagonal]

    def _scale(self) -> list[arb]:
        return [(arb.pi() / to_arb(rho)).sqrt() for rho in self._rho]


def norm_bound(matrix: Array) -> float:
    """The largest sum over a row or column of the moduli, which bounds their spectral norm."""
    moduli = np.abs(matrix)
    return float(max(moduli.sum(axis=0).max(), moduli.sum(axis=1).max())) * SLACK + UNDERFLOW


def _gershgorin_bound(hermitian: Array) -> float:
    """No eigenvalue is above this, unless it is negative."""
    moduli = np.abs(hermitian)
    np.fill_diagonal(moduli, 0)
    return float((hermitian.diagonal().real + moduli.sum(axis=1) * SLACK).max())


def _eigenvalue_bound(hermitian: Array) -> float:
    """No eigenvalue is above this: a guess less the matrix is F F* but for a small residual."""
    size = len(hermitian)
    values, vectors = np.linalg.eigh(hermitian)
    guess = float(values[-1])
    factor = vectors * np.sqrt(guess - values)
    shifted = guess * np.eye(size) - hermitian
    residual = norm_bound(shifted - factor @ factor.conj().T)
    rounding = 4 * (size + 1) * ROUNDOFF * (np.linalg.norm(factor) ** 2 + norm_bound(shifted))
    return guess + (residual + float(rounding)) * SLACK
