"""A specimen as a stack of slabs, in each of which the equations do not depend on z."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from dhwproof.model import Layer, Potential, Problem
from dhwproof.model.numbers import dot

State = TypeVar("State")


@dataclass(frozen=True)
class Slab:
    """One slab's potential, and g.R modulo 1 for each beam.

    With P = diag(exp(-2 pi i g.R)), the slab's matrix is P H P^-1, where H is the undisplaced one.
    """

    potential: Potential
    turns: tuple[Fraction, ...]


def through_slabs(
    problem: Problem,
    initial: State,
    advance: Callable[[Slab, State, list[Fraction]], Sequence[State]],
) -> list[State]:
    """The state at each of the problem's depths.

    `advance(slab, state, distances)` gives the states at those distances into one slab.
    """
    states: dict[Fraction, State] = {}
    waiting = sorted(set(problem.thickness))
    top, state = Fraction(0), initial
    for thickness, slab in _slabs(problem):
        if thickness is None or waiting[-1] <= top + thickness:
            states |= zip(waiting, advance(slab, state, [z - top for z in waiting]), strict=True)
            break
        inside = [z for z in waiting if z <= top + thickness]
        *found, state = advance(slab, state, [*(z - top for z in inside), thickness])
        states |= zip(inside, found, strict=True)
        waiting, top = waiting[len(inside) :], top + thickness
    return [states[z] for z in problem.thickness]


def _slabs(problem: Problem) -> Iterator[tuple[Fraction | None, Slab]]:
    for layer in problem.layers:
        yield layer.thickness, _slab(problem, layer)
    yield None, _slab(problem, Layer(0))


def _slab(problem: Problem, layer: Layer) -> Slab:
    potential = problem.potential if layer.potential is None else layer.potential
    if layer.displacement is None:
        return Slab(potential, (Fraction(0),) * len(problem.beams))
    shift = [dot(row, layer.displacement) for row in problem.lattice.basis]
    return Slab(potential, tuple(dot(beam, shift) % 1 for beam in problem.beams))
