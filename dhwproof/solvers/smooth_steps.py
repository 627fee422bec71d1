"""The sixth-order splitting that carries many columns through a displacement field at once.

In the frame phi = P^-1 psi, with P = diag(exp(-2 pi i g.R)), the equations read
phi' = i H phi + 2 pi i (g.R') phi. Each term alone is solved exactly, and each conserves the flux
when the potential is real, so their composition does too. R' is never needed, only R.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.linalg

from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray

ORDER = 6
# The method S10 of Blanes and Moan, J. Comput. Appl. Math. 142 (2002) 313. It is symmetric, and
# its nodes lie strictly inside the step, so it never looks past a kink or a jump.
_A = [0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569]
_A += [0.541960678450780]
_B = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175]
_NODES = np.concatenate([np.cumsum(_A), 1 - np.cumsum(_A)[::-1]])
_WEIGHTS = np.array([*_B, 0.5 - sum(_B)])
_WEIGHT_OF_STAGE = (0, 1, 2, 3, 4, 4, 3, 2, 1, 0)

_MAX_CONDITION = 1e3  # of an eigenvector basis that is still used
_PHASE_PER_CELL = 4 * np.pi
_DAMPING_PER_CELL = 2.0  # some stages run backwards, where absorption amplifies
_CELLS_AT_ONCE = 64
_NUMBERS_AT_ONCE = 2**15

# g.R indexed [depth, beam, column], from depths [depth, column] and the numbers of the columns.
Turns = Callable[[RealArray, IndexArray], RealArray]


class Propagator:
    """exp(i t H) for one matrix H, with a distance t of its own for every column.

    `cells_per_nm` is the coarsest mesh worth trying. Under a `stepwise` field, constant between
    its jumps, a step of any length is exact.
    """

    def __init__(self, matrix: ComplexArray, stepwise: bool = False) -> None:
        self._matrix = matrix
        self._values: Any
        self._vectors: Any
        if np.array_equal(matrix, matrix.conj().T):
            self._values, self._vectors = scipy.linalg.eigh(matrix)
            self.condition = 1.0
        else:
            self._values, self._vectors = scipy.linalg.eig(matrix)
            self.condition = float(np.linalg.cond(self._vectors))
        if self.condition < _MAX_CONDITION:
            self._inverse = np.linalg.inv(self._vectors)
        else:
            self._vectors, self.condition = None, 1.0
        self.norm = float(np.abs(matrix).sum(axis=1).max())
        self.coupling = float(np.abs(matrix - np.diag(np.diag(matrix))).sum(axis=1).max())
        for_damping = float(np.abs(self._values.imag).max()) / _DAMPING_PER_CELL
        for_phase = max(float(np.ptp(self._values.real)) / _PHASE_PER_CELL, self.coupling / 2)
        self.cells_per_nm = for_damping if stepwise else max(for_damping, for_phase)

    def prepare(self, distances: RealArray) -> Any:
        """What `increment` needs for distances [..., column], with the same leading axes."""
        if self._vectors is None:
            return distances
        t = distances[..., None, :]
        change = _exp_i_minus_one(self._values.real[:, None] * t)
        if np.iscomplexobj(self._values):
            decay = np.expm1(-self._values.imag[:, None] * t)
            change *= decay + 1
            change.real += decay
        return change

    def increment(self, prepared: Any, states: ComplexArray) -> Any:
        """(exp(i t H) - 1) applied to states [beam, column]; adding it keeps rounding unbiased."""
        if self._vectors is None:
            matrices = scipy.linalg.expm(1j * prepared[:, None, None] * self._matrix)
            return np.einsum("cgh,hc->gc", matrices, states) - states
        modes = self._inverse @ states
        modes *= prepared
        return self._vectors @ modes


def advance(
    propagator: Propagator,
    turns: Turns,
    states: ComplexArray,
    span: tuple[float, float],
    marks: RealArray,
    parts: int,
) -> ComplexArray:
    """psi [beam, column] at the end of `span`, from psi at its start.

    The span is cut into equal cells and at each column's `marks` [mark, column]; every piece then
    takes `parts` equal steps.
    """
    states = states.copy()
    at_once = max(1, _NUMBERS_AT_ONCE // (states.size * len(_NODES)))
    for tops, lengths in _pieces(span, propagator.cells_per_nm, marks):
        for first in range(0, len(tops) * parts, at_once):
            piece, part = divmod(np.arange(first, min(first + at_once, len(tops) * parts)), parts)
            columns = np.flatnonzero(lengths[piece[0]])
            h = lengths[piece][:, columns] / parts
            starts = tops[piece][:, columns] + part[:, None] * h
            nodes = (starts[:, None] + _NODES[:, None] * h[:, None]).reshape(-1, len(columns))
            moving = states.take(columns, axis=1)
            states[:, columns] = _steps(propagator, turns(nodes, columns), h, moving)
    return states


def _pieces(
    span: tuple[float, float], cells_per_nm: float, marks: RealArray
) -> Iterator[tuple[RealArray, RealArray]]:
    """Tops and lengths [piece, column], in blocks. Empty pieces pad the end of a column."""
    grid = np.linspace(*span, 1 + max(1, math.ceil((span[1] - span[0]) * cells_per_nm)))
    for first in range(0, len(grid) - 1, _CELLS_AT_ONCE):
        block = grid[first : first + _CELLS_AT_ONCE + 1]
        inside = marks[((marks > block[0]) & (marks < block[-1])).any(axis=1)]
        shared = np.broadcast_to(block[:, None], (len(block), marks.shape[1]))
        edges = np.sort(np.concatenate([shared, inside.clip(block[0], block[-1])]), axis=0)
        lengths = np.diff(edges, axis=0)
        order = np.argsort(lengths == 0, axis=0, kind="stable")
        order = order[: np.count_nonzero(lengths, axis=0).max()]
        yield np.take_along_axis(edges, order, 0), np.take_along_axis(lengths, order, 0)


def _steps(
    propagator: Propagator, turns: RealArray, lengths: RealArray, states: ComplexArray
) -> ComplexArray:
    angles = np.empty((len(turns) + 1, *turns.shape[1:]))
    angles[0], angles[-1] = turns[0], -turns[-1]  # into the displaced frame, and out of it
    np.subtract(turns[1:], turns[:-1], out=angles[1:-1])
    angles *= 2 * np.pi
    shifts = iter(_exp_i_minus_one(angles))
    for prepared in propagator.prepare(lengths[:, None] * _WEIGHTS[:, None]):
        for weight in _WEIGHT_OF_STAGE:
            states += next(shifts) * states
            states += propagator.increment(prepared[weight], states)
    states += next(shifts) * states
    return states


def _exp_i_minus_one(angles: RealArray) -> ComplexArray:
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
