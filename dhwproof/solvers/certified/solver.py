"""Chooses the method and the precision, and tries until the radii are small enough."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import arb

from dhwproof.errors import InputError
from dhwproof.global_state import arb_precision
from dhwproof.model import ExactComplex, Problem
from dhwproof.solvers import budget
from dhwproof.solvers.amplitudes import Amplitudes
from dhwproof.solvers.certified.balls import PrecisionLost, log2, to_arb
from dhwproof.solvers.certified.fixed import Grid
from dhwproof.solvers.certified.layer_systems import LayerSystems
from dhwproof.solvers.certified.passage import Passage, Route
from dhwproof.solvers.certified.results import as_amplitudes
from dhwproof.solvers.slabs import Progress, incoming_beam

# Bits asked for plus bits lost to the phase, up to which unrefined eigenvectors may be enough.
_REACH_OF_DOUBLES = 46
_ATTEMPTS = 3  # of one method, each with the bits that the last one fell short by
# Spare bits at first. Doubles get one attempt only, so their grid must not be what limits them.
_GUARD_BITS: dict[Route, int] = {"doubles": 10, "refined": 2, "exponential": 2}
_BITS_FOR_RADII = 64  # outside a Passage, Arb only adds up and compares radii


class CertificationError(InputError):
    """The digits asked for could not be proved.

    Examples
    --------
    >>> import dhwproof
    >>> issubclass(dhwproof.CertificationError, dhwproof.InputError)
    True
    """


def solve_certified(
    problem: Problem,
    digits: int,
    initial: Sequence[ExactComplex] | None = None,
    progress: Progress | None = None,
    methods: Sequence[Route] | None = None,
) -> Amplitudes:
    """Amplitudes with radii below 10^-digits / 2, by the first of `methods` that gets there."""
    initial, progress = initial or incoming_beam(problem), progress or (lambda *_: None)
    workload, wanted = budget.Workload.of(problem), digits * math.log2(10) + 1
    _cost(workload, _methods(workload, wanted)[0], wanted).require()
    with arb_precision(_BITS_FOR_RADII):
        systems = LayerSystems(problem, workload)
        spread = to_arb(max(problem.rho) / min(problem.rho)).sqrt()
        bits = wanted + _lost_bits(systems, initial) + log2(spread)
        target = arb(10) ** -digits / 2
        for method in methods or _methods(workload, bits):
            guard = math.log2(workload.beams) + _GUARD_BITS[method]
            for _ in range(1 if method == "doubles" else _ATTEMPTS):
                grid = Grid.for_sums(workload.beams, bits + guard)
                _cost(workload, method, grid.bits).require()
                try:
                    enclosures = Passage(systems, method, grid, progress).run(initial)
                except PrecisionLost:
                    break
                radii = [(enclosure.error * spread).upper() for enclosure in enclosures]
                if all(radius < target for radius in radii):
                    centres = [enclosure.centre for enclosure in enclosures]
                    return as_amplitudes(centres, radii)
                guard += min(bits, log2(max(radii) / target)) + grid.width
    raise CertificationError(f"cannot certify {digits:,} digits for this problem; ask for fewer")


def _lost_bits(systems: LayerSystems, initial: Sequence[ExactComplex]) -> float:
    """A guess at the bits lost to large phases, many slabs, a large start and amplification."""
    budget.require_moderate_growth(systems.growth)
    norm = math.hypot(1, *(abs(complex(value)) for value in initial))
    factor = (systems.workload.slabs + systems.phase) * norm
    return math.log2(factor) + systems.growth / math.log(2)


def _methods(workload: budget.Workload, bits: float) -> list[Route]:
    """The quickest method that may reach these bits, and then those to fall back on."""
    methods: list[Route] = ["doubles", "refined", "exponential"]
    first = 0 if bits <= _REACH_OF_DOUBLES else 1
    if _cost(workload, "exponential", bits).seconds < _cost(workload, methods[first], bits).seconds:
        return ["exponential"]
    return methods[first:]


def _cost(workload: budget.Workload, method: Route, bits: float) -> budget.Cost:
    if method == "exponential":
        return workload.of_exponentials(bits, workload.beams)
    return workload.of_modes(bits, refined=method == "refined")
