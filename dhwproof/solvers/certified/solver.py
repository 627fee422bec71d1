"""Chooses the method and the precision, and tries until the radii are small enough."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from flint import arb, ctx

from dhwproof.errors import InputError
from dhwproof.model import ExactComplex, Problem
from dhwproof.solvers import budget
from dhwproof.solvers.certified.balls import PrecisionLost, ball, log2
from dhwproof.solvers.certified.fixed import Grid
from dhwproof.solvers.certified.passage import Method, Passage
from dhwproof.solvers.certified.results import as_solution
from dhwproof.solvers.certified.specimen import Specimen
from dhwproof.solvers.slabs import Progress
from dhwproof.solvers.solution import Solution

# Bits asked for plus bits lost to the phase, up to which unrefined eigenvectors may be enough.
_REACH_OF_DOUBLES = 46
_ATTEMPTS = 3


class CertificationError(InputError):
    """The digits asked for could not be proved."""


@ctx.workprec(64)
def solve_certified(
    problem: Problem,
    digits: int,
    initial: Sequence[ExactComplex],
    progress: Progress,
    methods: Sequence[Method] | None = None,
) -> Solution:
    """Amplitudes with radii below 10^-digits / 2, by the first of `methods` that gets there."""
    workload = budget.Workload.of(problem)
    wanted = digits * math.log2(10) + 1
    workload.of_modes(wanted, refined=wanted > _REACH_OF_DOUBLES).require()
    specimen = Specimen(problem, workload)
    budget.require_moderate_growth(specimen.growth)
    spread = (ball(max(problem.rho)) / ball(min(problem.rho))).sqrt()
    norm = math.hypot(1, *(abs(complex(value)) for value in initial))
    bits = wanted + math.log2((workload.slabs + specimen.phase) * norm * float(spread))
    bits += specimen.growth / math.log(2)
    target = arb(10) ** -digits / 2
    for method in methods or _methods(workload, bits):
        extra = 2 + math.log2(workload.beams)
        for _ in range(1 if method == "doubles" else _ATTEMPTS):
            grid = Grid.for_sums(workload.beams, bits + extra + (8 if method == "doubles" else 0))
            _cost(workload, method, grid.bits).require()
            try:
                enclosures = Passage(specimen, method, grid, progress).run(initial)
            except PrecisionLost:
                break
            radii = [(enclosure.error * spread).upper() for enclosure in enclosures]
            if all(radius < target for radius in radii):
                centres = [enclosure.centre for enclosure in enclosures]
                return as_solution(problem, digits, centres, radii)
            extra += min(bits, log2(max(radii) / target)) + grid.width
    raise CertificationError(f"cannot certify {digits:,} digits for this problem; ask for fewer")


def _methods(workload: budget.Workload, bits: float) -> Iterator[Method]:
    if _cost(workload, "exponential", bits).seconds > _cost(workload, "refined", bits).seconds:
        if bits <= _REACH_OF_DOUBLES:
            yield "doubles"
        yield "refined"
    yield "exponential"


def _cost(workload: budget.Workload, method: Method, bits: float) -> budget.Cost:
    if method == "exponential":
        return workload.of_exponentials(bits, workload.beams)
    return workload.of_modes(bits, refined=method == "refined")
