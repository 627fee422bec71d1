"""exp(i z H) in double precision. Whatever propagates without a proof does it through this."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.model.arrays import ComplexArray, RealArray

# Past this condition number an eigenvector basis loses more digits than `expm` does.
_MAX_CONDITION = 1e3
# In 1/nm. No specimen is thick enough to show a smaller anti-Hermitian part.
_NEGLIGIBLE_DAMPING = 1e-16


@dataclass(frozen=True, eq=False)
class Propagator:
    """The Bloch waves of a matrix, or of a stack of them: H = vectors diag(values) inverse.

    Near a defective matrix the waves are useless: `vectors` is None, and `expm` takes over.
    `condition` is the factor by which the method in use magnifies rounding.
    """

    matrix: ComplexArray
    values: Any
    vectors: Any
    inverse: Any
    condition: float = 1.0

    @classmethod
    def of(cls, matrix: ComplexArray) -> Propagator:
        if is_hermitian(matrix):
            values, vectors = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
            vectors = vectors.astype(complex)
            return cls(matrix, values, vectors, adjoint(vectors))
        values, vectors = np.linalg.eig(matrix)
        try:
            inverse = np.linalg.inv(vectors)
        except np.linalg.LinAlgError:
            return cls(matrix, values, None, None)
        # With unit columns, this bounds the spectral condition number and needs no SVD.
        size = matrix.shape[-1]
        with np.errstate(over="ignore"):
            condition = np.sqrt(size) * np.linalg.norm(inverse, axis=(-2, -1)).max() - size + 2
        if not condition < _MAX_CONDITION:
            return cls(matrix, values, None, None)
        return cls(matrix, values, vectors, inverse, float(condition))

    @classmethod
    def to_first_order(cls, matrix: ComplexArray) -> Propagator:
        """The elastic Bloch waves, each damped by its own share of the absorption."""
        elastic = cls.of((matrix + adjoint(matrix)) / 2)
        damping = elastic.vectors.conj() * ((matrix - elastic.matrix) @ elastic.vectors)
        return replace(elastic, values=elastic.values + damping.sum(axis=-2))

    def evolve(self, states: ArrayLike, depths: ArrayLike) -> ComplexArray:
        """exp(i z H) of states [..., beam] at depths [..., depth], as [..., depth, beam].

        The leading axes broadcast with those of the stack.
        """
        start = np.asarray(states, dtype=complex)[..., None, :]
        z = np.asarray(depths, dtype=float)[..., None]
        if self.vectors is None:
            exponents = (1j * z[..., [n], :] * self.matrix for n in range(z.shape[-2]))
            import scipy.linalg  # here, since a certified `solve` starts faster without SciPy

            rows = [start @ scipy.linalg.expm(each).swapaxes(-1, -2) for each in exponents]
            return np.concatenate(rows, axis=-2)
        waves = np.exp(1j * z * self.values[..., None, :]) * _applied(self.inverse, start)
        return np.where(z == 0, start, _applied(self.vectors, waves))

    def prepare(self, distances: RealArray) -> Any:
        """What `increment` needs for distances [..., column], with the same leading axes."""
        if self.vectors is None:
            return distances
        t = distances[..., None, :]
        change = exp_i_minus_one(self.values.real[:, None] * t)
        if np.iscomplexobj(self.values):
            decay = np.expm1(-self.values.imag[:, None] * t)
            change *= decay + 1
            change.real += decay
        return change

    def increment(self, prepared: Any, states: ComplexArray) -> Any:
        """(exp(i t H) - 1) of states [beam, column], for one matrix and a t for every column.

        Adding the increment keeps the rounding of many small steps unbiased.
        """
        if self.vectors is None:
            return self.evolve(states.T, prepared[:, None])[:, 0].T - states
        modes = self.inverse @ states
        modes *= prepared
        return self.vectors @ modes


def adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.conj().swapaxes(-1, -2)


def is_hermitian(matrices: ComplexArray) -> bool:
    return bool(np.abs(matrices - adjoint(matrices)).max() < _NEGLIGIBLE_DAMPING)


def _applied(matrices: ComplexArray, rows: ComplexArray) -> ComplexArray:
    if matrices.size == matrices.shape[-1] ** 2 and matrices.ndim <= rows.ndim:
        size = rows.shape[-1]  # one matrix for all rows: a single large product
        return (rows.reshape(-1, size) @ matrices.reshape(size, size).T).reshape(rows.shape)
    return rows @ matrices.swapaxes(-1, -2)


def exp_i_minus_one(angles: RealArray) -> ComplexArray:
    """exp(i angle) - 1 from one tangent: several times quicker than a complex exponential.

    Overwrites `angles`.
    """
    angles *= 0.5
    tangent = np.tan(angles, out=angles)
    sine = tangent * tangent
    sine += 1
    np.divide(tangent, sine, out=sine)
    result = np.empty(angles.shape, dtype=complex)
    np.multiply(sine, 2, out=result.imag)
    tangent *= sine
    np.multiply(tangent, -2, out=result.real)
    return result
