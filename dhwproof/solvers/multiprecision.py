"""The mpmath solver: any number of digits, by dense linear algebra with guard digits.

Its error is not proved. It is the second opinion on the certified solver. Throughout, `mp` is a
private mpmath context, so that no solve reads or sets the global precision.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from dhwproof.global_state import private_mpmath
from dhwproof.model import ExactComplex, Potential, Problem
from dhwproof.model.column import Column
from dhwproof.model.potential import ZERO
from dhwproof.solvers import budget
from dhwproof.solvers.double import symmetric_generator
from dhwproof.solvers.slabs import Progress, Slab, incoming_beam, through_slabs

_GUARD_DIGITS = 12  # for the rounding in mpmath's eigenvectors and exponentials


def to_mpf(mp: Any, value: Fraction) -> Any:
    """A fraction at the precision of `mp`; it never passes through a float."""
    return mp.mpf(value.numerator) / value.denominator


def to_mpc(mp: Any, value: ExactComplex) -> Any:
    return mp.mpc(to_mpf(mp, value.real), to_mpf(mp, value.imag))


def ordinary(rows: Iterable[Iterable[Any]]) -> list[list[Any]]:
    """A private context's complex numbers as plain `mpmath.mpc`, with every bit kept."""
    return [[mpmath.make_mpc(psi._mpc_) for psi in row] for row in rows]


def generator(mp: Any, problem: Problem, potential: Potential | None = None) -> Any:
    """H = R^-1 (Sigma + U) as an mpmath matrix at the precision of `mp`."""
    potential = problem.potential if potential is None else potential
    values = [to_mpc(mp, value) for value in (*potential.values(), ZERO)]
    rows = [[values[entry] for entry in row] for row in potential.positions(problem.beams)]
    for g, (rho, sigma) in enumerate(zip(problem.rho, problem.sigma, strict=True)):
        rows[g][g] += to_mpf(mp, sigma)
        scale = mp.pi / to_mpf(mp, rho)
        rows[g] = [scale * entry for entry in rows[g]]
    return mp.matrix(rows)


def solve_multiprecision(
    problem: Problem,
    digits: int,
    initial: Sequence[ExactComplex] | None = None,
    progress: Progress | None = None,
) -> list[list[Any]]:
    """The amplitudes [depth][beam] as mpmath numbers, aiming at an error below 10^-digits."""

    def advance(slab: Slab, state: list[Any], depths: list[Fraction]) -> list[list[Any]]:
        phases = [mp.expjpi(2 * to_mpf(mp, turn)) for turn in slab.turns]
        start = mp.matrix([phase * psi for phase, psi in zip(phases, state, strict=True)])
        method = _by_eigenvectors if slab.potential.is_real else _by_exponentials
        states = method(mp, problem, generator(mp, problem, slab.potential), start, depths)
        return [[mp.mpc(psi[g] / phase) for g, phase in enumerate(phases)] for psi in states]

    size = max(abs(complex(value)) for value in initial) if initial else 1
    workload = budget.Workload.of(problem)
    workload.of_mpmath(digits, hermitian=problem.conserves_flux).require()
    working = digits + _lost_digits(problem) + math.ceil(math.log10(1 + size))
    workload.of_mpmath(working, hermitian=problem.conserves_flux).require()
    mp = private_mpmath(working)
    start = [to_mpc(mp, value) for value in initial or incoming_beam(problem)]
    return ordinary(through_slabs(problem, start, advance, progress))


def _by_eigenvectors(
    mp: Any, problem: Problem, h: Any, start: Any, depths: list[Fraction]
) -> list[Any]:
    root = [mp.sqrt(to_mpf(mp, rho)) for rho in problem.rho]
    to_symmetric, back = mp.diag(root), mp.diag([1 / entry for entry in root])
    values, vectors = mp.eigh(to_symmetric * h * back)
    weights = vectors.H * (to_symmetric * start)
    modes = back * vectors
    return [
        modes
        * mp.matrix([weights[j] * mp.expj(to_mpf(mp, z) * values[j]) for j in range(len(root))])
        for z in depths
    ]


def _by_exponentials(
    mp: Any, problem: Problem, h: Any, start: Any, depths: list[Fraction]
) -> list[Any]:
    """Steps outward from z = 0 on each side, so that equal steps share one exponential."""
    states, steps = {Fraction(0): start}, {}
    for side in (1, -1):
        previous = Fraction(0)
        for z in sorted({z for z in depths if side * z > 0}, key=abs):
            step = z - previous
            if step not in steps:
                steps[step] = mp.expm(mp.mpc(0, to_mpf(mp, step)) * h)
            states[z], previous = steps[step] * states[previous], z
    return [states[z] for z in depths]


def _lost_digits(problem: Problem) -> int:
    """Digits lost to large phases, to unequal rho_g and to growth in an amplifying crystal."""
    phase, growth = phase_and_growth(problem)
    spread = max(problem.rho) / min(problem.rho)
    return _GUARD_DIGITS + math.ceil(math.log10((1 + phase) * spread) + growth)


def phase_and_growth(problem: Problem) -> tuple[float, float]:
    """The largest phase in radians, and the digits by which the flux norm can grow."""
    forward, backward = (
        max(0, float(max(problem.thickness))),
        max(0, -float(min(problem.thickness))),
    )
    phase = growth = 0.0
    for potential in Column(problem).potentials:
        h = symmetric_generator(problem, potential)
        phase = max(phase, float(np.abs(h).sum(axis=1).max()) * (forward + backward))
        if not potential.is_real:
            damping = np.linalg.eigvalsh((h - h.conj().T) / 2j)
            growth = max(growth, -damping[0] * forward, damping[-1] * backward)
    budget.require_moderate_growth(growth)
    return phase, growth / math.log(10)
