"""The sixth-order splitting that carries many columns through a displacement field at once.

In the frame phi = P^-1 psi, with P = diag(exp(-2 pi i g.R)), the equations read
phi' = i H phi + 2 pi i (g.R') phi. Each term alone is solved exactly, and each conserves the flux
when the potential is real, so their composition does too. R' is never needed, only R.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray
from dhwproof.solvers.propagator import Propagator, exp_i_minus_one

ORDER = 6
# The method S10 of Blanes and Moan, J. Comput. Appl. Math. 142 (2002) 313. It is symmetric, and
# its nodes lie strictly inside the step, so it never looks past a kink or a jump.
_A = [0.0502627644003922, 0.413514300428344, 0.0450798897943977, -0.188054853819569]
_A += [0.541960678450780]
_B = [0.148816447901042, -0.132385865767784, 0.067307604692185, 0.432666402578175]
_NODES = np.concatenate([np.cumsum(_A), 1 - np.cumsum(_A)[::-1]])
_WEIGHTS = np.array([*_B, 0.5 - sum(_B)])
_WEIGHT_OF_STAGE = (0, 1, 2, 3, 4, 4, 3, 2, 1, 0)

_PHASE_PER_CELL = 4 * np.pi  # two periods of the fastest beat, which ten stages still sample
_DAMPING_PER_CELL = 2.0  # some stages run backwards, where absorption amplifies
# Blocks large enough to hide Python's overhead, and small enough for the processor's cache.
_CELLS_AT_ONCE = 64
_NUMBERS_AT_ONCE = 2**15

# g.R indexed [depth, beam, column], from depths [depth, column] and the numbers of the columns.
Turns = Callable[[RealArray, IndexArray], RealArray]


class Medium:
    """A propagator with the sizes that decide its mesh.

    `cells_per_nm` is the coarsest mesh worth trying. Under a `stepwise` field, constant between
    its jumps, a step of any length is exact.
    """

    def __init__(self, propagator: Propagator, stepwise: bool = False) -> None:
        self.propagator, matrix, values = propagator, propagator.matrix, propagator.values
        self.norm = float(np.abs(matrix).sum(axis=1).max())
        self.coupling = float(np.abs(matrix - np.diag(np.diag(matrix))).sum(axis=1).max())
        for_damping = float(np.abs(values.imag).max()) / _DAMPING_PER_CELL
        self.beat = float(np.ptp(values.real))  # the fastest, in radians per nm
        for_phase = max(self.beat / _PHASE_PER_CELL, self.coupling / 2)
        self.cells_per_nm = for_damping if stepwise else max(for_damping, for_phase)


def advance(
    medium: Medium,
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
    for tops, lengths in _pieces(span, medium.cells_per_nm, marks):
        for first in range(0, len(tops) * parts, at_once):
            piece, part = divmod(np.arange(first, min(first + at_once, len(tops) * parts)), parts)
            columns = np.flatnonzero(lengths[piece[0]])
            h = lengths[piece][:, columns] / parts
            starts = tops[piece][:, columns] + part[:, None] * h
            nodes = (starts[:, None] + _NODES[:, None] * h[:, None]).reshape(-1, len(columns))
            moving = states.take(columns, axis=1)
            states[:, columns] = _steps(medium.propagator, turns(nodes, columns), h, moving)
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
    shifts = iter(exp_i_minus_one(angles))
    for prepared in propagator.prepare(lengths[:, None] * _WEIGHTS[:, None]):
        for weight in _WEIGHT_OF_STAGE:
            states += next(shifts) * states
            states += propagator.increment(prepared[weight], states)
    states += next(shifts) * states
    return states
