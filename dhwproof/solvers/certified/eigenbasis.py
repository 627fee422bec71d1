"""Approximate eigenvectors in double precision.

They are guesses, and so is their grouping. A proof relies only on the layout and the product of
the block matrices in `Clusters`.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from dhwproof.model.arrays import IndexArray
from dhwproof.solvers.certified.balls import PrecisionLost
from dhwproof.solvers.certified.fixed import Array, matmul
from dhwproof.solvers.certified.system import ROUNDOFF, norm_bound

# A matrix of norm near 1/2 that is this close to a Hermitian one is a perturbation of it.
_SMALL_PERTURBATION = 2.0**-25
_MAX_CONDITION = 1e7  # past this, about half of a double's digits are lost
_MOST_FOR_DIVIDE_AND_CONQUER = 600  # complex matrices only; see `_eigh`


class Eigenbasis:
    """Eigenvalues, and the eigenvectors as the rows of `vectors`, of a matrix of norm below 1/2."""

    def __init__(self, matrix: Array) -> None:
        self._is_unitary, self.noise = False, ROUNDOFF
        base = _nearby_hermitian(matrix)
        try:
            self.values, columns = np.linalg.eig(matrix) if base is None else _eigh(base)
            if base is not None:
                rest = matrix - base
                self._is_unitary = norm_bound(rest) <= 2 * ROUNDOFF
                if not self._is_unitary:
                    self.values, columns, self.noise = _perturbed(self.values, columns, rest)
            self.vectors: Array = np.ascontiguousarray(columns.T)
            if not self._is_unitary:
                self.noise *= self._condition()
        except np.linalg.LinAlgError:
            raise PrecisionLost from None

    @cached_property
    def inverse(self) -> Array:
        return self.vectors.conj().T if self._is_unitary else np.linalg.inv(self.vectors)

    def _condition(self) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            condition = float(np.linalg.norm(self.inverse, axis=0).max())
        if not condition < _MAX_CONDITION:
            raise PrecisionLost
        return condition


class Clusters:
    """Groups of eigenvalues too close to tell apart, and matrices with one block for each.

    Such a matrix is a vector of entries, which stand at `rows` and `columns`.
    """

    def __init__(self, basis: Eigenbasis) -> None:
        gaps = basis.values[:, None] - basis.values
        labels = _labels(gaps, 4 * math.sqrt(basis.noise))
        together = labels[:, None] == labels
        self.rows, self.columns = np.nonzero(together)
        self.inverse_gaps: Array = 1 / np.where(together, np.inf, gaps)
        self.groups = _groups(labels)
        self.largest = max(map(len, self.groups))
        self._diagonal = np.flatnonzero(self.rows == self.columns)
        starts = np.searchsorted(self.rows, np.arange(len(labels)))
        self._blocks = []  # for each size, its groups and the places of their entries
        for size in set(map(len, self.groups)) - {1}:
            members = np.array([group for group in self.groups if len(group) == size])
            self._blocks.append((members, starts[members][..., None] + np.arange(size)))

    def times(self, entries: Array, matrix: Array) -> Array:
        """The product of a block matrix and a full one."""
        product: Array = entries[self._diagonal, None] * matrix
        for members, places in self._blocks:
            product[members] = entries[places] @ matrix[members]
        return product


def _eigh(hermitian: Array) -> tuple[Array, Array]:
    """By divide and conquer, whose vectors are closest to orthogonal, unless that is far slower."""
    if len(hermitian) <= _MOST_FOR_DIVIDE_AND_CONQUER:
        return np.linalg.eigh(hermitian)
    import scipy.linalg  # only here, since importing it takes as long as solving for 300 beams

    is_slow = np.iscomplexobj(hermitian)
    return scipy.linalg.eigh(hermitian, driver="evr" if is_slow else "evd", check_finite=False)


def _nearby_hermitian(matrix: Array) -> Array | None:
    """The real symmetric part if it is close, else the Hermitian part if that is."""
    hermitian = matrix + matrix.conj().T
    hermitian *= 0.5
    distance = norm_bound(matrix - hermitian)
    if distance > _SMALL_PERTURBATION:
        return None
    is_real = norm_bound(hermitian.imag) <= min(_SMALL_PERTURBATION, ROUNDOFF + 4 * distance)
    return np.ascontiguousarray(hermitian.real) if is_real else hermitian


def _perturbed(values: Array, columns: Array, change: Array) -> tuple[Array, Array, float]:
    """Eigenvalues and eigenvectors to first order in `change`, and the error that is left.

    This takes three matrix products, several times less than LAPACK's general solver.
    """
    coupling = matmul(columns.conj().T, matmul(change, columns)).astype(complex, copy=False)
    strength = float(np.abs(coupling).max())
    labels = _labels(values[:, None] - values, strength * min(2.0**14, strength / ROUNDOFF + 2**8))
    shifted = values + coupling.diagonal()
    groups = [group for group in _groups(labels) if len(group) > 1]
    rotations = []
    for group in groups:
        centre = values[group].mean()
        block = coupling[np.ix_(group, group)] + np.diag(values[group] - centre)
        offsets, rotation = np.linalg.eig(block)
        shifted[group] = centre + offsets
        coupling[:, group] = coupling[:, group] @ rotation
        coupling[group] = np.linalg.solve(rotation, coupling[group])
        rotations.append(rotation)
    coupling /= np.where(labels[:, None] == labels, np.inf, shifted - shifted[:, None])
    noise = ROUNDOFF + strength * float(np.abs(coupling).max())
    np.fill_diagonal(coupling, 1)
    for group, rotation in zip(groups, rotations, strict=True):
        coupling[group] = rotation @ coupling[group]
    return shifted, matmul(columns, coupling), noise


def _labels(gaps: Array, least: float) -> IndexArray:
    """One label for each set of eigenvalues that gaps of at most `least` connect."""
    close, labels, count = np.abs(gaps) <= least, np.full(len(gaps), -1), 0
    for first in range(len(gaps)):
        if labels[first] < 0:
            reached = np.array([first])
            while len(reached):
                labels[reached] = count
                reached = np.flatnonzero(close[reached].any(axis=0) & (labels < 0))
            count += 1
    return labels


def _groups(labels: IndexArray) -> list[IndexArray]:
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
