"""A specimen as a stack of slabs, in each of which the equations do not depend on z."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from dhwproof.errors import InputError
from dhwproof.model import Layer, Potential, Problem
from dhwproof.model.numbers import dot

State = TypeVar("State")
Progress = Callable[[float, float], None]  # told the work done and the work in all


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
    progress: Progress | None = None,
) -> list[State]:
    """The state at each of the problem's depths.

    `advance(slab, state, distances)` gives the states at those distances into one slab.
    """
    states: dict[Fraction, State] = {}
    top, state, route = Fraction(0), initial, list(crossings(problem))
    for count, (layer, distances) in enumerate(route, start=1):
        found = advance(_slab(problem, layer), state, distances)
        states |= zip((top + distance for distance in distances), found, strict=True)
        top, state = top + layer.thickness, found[-1]
        if progress:
            progress(count, len(route))
    return [states[z] for z in problem.thickness]


def crossings(problem: Problem) -> Iterator[tuple[Layer, list[Fraction]]]:
    """Each layer that is entered, with the rising distances into it at which a state is needed.

    The perfect crystal below the last layer comes as a layer too.
    """
    if problem.displacement is not None:
        raise InputError("this needs layers, but the problem has a smooth displacement field")
    depths, top, done = sorted(set(problem.thickness)), Fraction(0), 0
    for layer in problem.layers:
        bottom = top + layer.thickness
        if depths[-1] <= bottom:
            break
        above = bisect.bisect_left(depths, bottom)
        yield layer, [*(z - top for z in depths[done:above]), layer.thickness]
        top, done = bottom, bisect.bisect_right(depths, bottom)
    else:
        layer = Layer(0)
    yield layer, [z - top for z in depths[done:]]


def potential_of(problem: Problem, layer: Layer) -> Potential:
    return problem.potential if layer.potential is None else layer.potential


def _slab(problem: Problem, layer: Layer) -> Slab:
    potential = potential_of(problem, layer)
    if layer.displacement is None:
        return Slab(potential, (Fraction(0),) * len(problem.beams))
    shift = [dot(row, layer.displacement) for row in problem.lattice.basis]
    return Slab(potential, tuple(dot(beam, shift) % 1 for beam in problem.beams))
