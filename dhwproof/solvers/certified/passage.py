"""One attempt at enclosing the amplitudes, by one method at one precision."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from flint import acb, acb_mat, arb, fmpq

from dhwproof.global_state import arb_precision
from dhwproof.model import ExactComplex
from dhwproof.solvers import budget
from dhwproof.solvers.certified.balls import flow_precision, power_of_two, to_arb
from dhwproof.solvers.certified.eigenbasis import Clusters
from dhwproof.solvers.certified.fixed import Fixed, Grid, multiply
from dhwproof.solvers.certified.layer_systems import LayerSystems
from dhwproof.solvers.certified.modes import Modes, modes_in_doubles, refined_modes
from dhwproof.solvers.certified.propagation import Batch, by_exponential, by_modes
from dhwproof.solvers.slabs import Progress, Slab, through_slabs

Route = Literal["doubles", "refined", "exponential"]

_GUARD_BITS = 16  # so that Arb's rounding is small beside the grid's
_SHARE_OF_PREPARATION = 0.8  # of the progress through a slab whose modes are not yet known


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The exact vector `centre` is within `error` of the amplitudes at one depth.

    The distance is in the flux norm divided by the square root of the largest rho_g.
    """

    centre: Fixed
    error: arb


class Passage:
    """Carries an enclosure through the slabs."""

    def __init__(
        self, systems: LayerSystems, method: Route, grid: Grid, progress: Progress
    ) -> None:
        self._systems, self._method, self._grid = systems, method, grid
        self._progress, self._slabs_done, self._share = progress, 0, 0.0
        self._root_size = arb(len(systems.problem.beams)).sqrt()
        self._prepared = lru_cache(maxsize=budget.CACHED_POTENTIALS)(self._prepare)
        self._frames = lru_cache(maxsize=budget.CACHED_POTENTIALS)(self._frame)

    def run(self, initial: Sequence[ExactComplex]) -> list[Enclosure]:
        """An enclosure for each of the problem's depths."""
        with arb_precision(self._grid.bits + _GUARD_BITS):
            start = self._enclosure(Fixed.from_exact(self._grid, initial), arb(0))
            return through_slabs(self._systems.problem, start, self._advance)

    def _advance(self, slab: Slab, state: Enclosure, depths: list[Fraction]) -> list[Enclosure]:
        self._share, states = 0.0, {Fraction(0): state}
        for sign in (1, -1):
            outward = sorted({z for z in depths if sign * z > 0}, key=abs)
            if outward:
                found = self._cross(slab, state, outward)
                for z, enclosure in zip(outward, found, strict=True):
                    states[z] = enclosure
                    self._report(self._share + (1 - self._share) * len(states) / (len(depths) + 1))
        self._report(1)
        self._slabs_done += 1
        return [states[z] for z in depths]

    def _cross(self, slab: Slab, state: Enclosure, depths: list[Fraction]) -> Iterator[Enclosure]:
        """The enclosures at depths of one sign."""
        number = self._systems.number(slab.potential)
        exponent = self._systems.system(number).exponent
        rate = arb(self._systems.growth_rate(number, depths[0]))
        into, out_of = self._frames(slab.turns)
        start = self._enclosure(multiply(state.centre, into), state.error)
        times = [z * Fraction(2) ** exponent for z in depths]
        prepared = self._prepared(number)
        batches: Iterator[Batch]
        if isinstance(prepared, Modes):
            batches = by_modes(prepared, start.centre, times, rate * power_of_two(-exponent))
        else:
            batches = by_exponential(prepared, start.centre, times)
        growths = ((rate * to_arb(abs(z))).exp() for z in depths)
        for states, errors in batches:
            amplitudes = multiply(states, out_of)
            for row, error in enumerate(errors):
                balls = amplitudes.select(lambda limb: limb[row])  # noqa: B023
                yield self._enclosure(balls, error + next(growths) * start.error)

    def _enclosure(self, balls: Fixed, error: arb) -> Enclosure:
        return Enclosure(balls.with_radius(arb(0)), error + self._root_size * balls.radius)

    def _frame(self, turns: tuple[Fraction, ...]) -> tuple[Fixed, Fixed]:
        """The factors from psi_g to the variables in which the slab's matrix is S, and back."""
        rho = self._systems.problem.rho
        largest = to_arb(max(rho))
        factors = [acb((to_arb(each) / largest).sqrt()) for each in rho]
        for g, turn in enumerate(turns):
            if turn:
                sine, cosine = arb.sin_cos_pi_fmpq(fmpq(2 * turn.numerator, turn.denominator))
                factors[g] *= acb(cosine, sine)
        inverses = [1 / factor for factor in factors]
        return Fixed.from_balls(self._grid, factors), Fixed.from_balls(self._grid, inverses)

    def _prepare(self, number: int) -> Modes | acb_mat:
        system = self._systems.system(number)
        if self._method == "exponential":
            with arb_precision(flow_precision(system.size, arb(self._systems.phase))):
                return system.balls()
        basis = self._systems.eigenbasis(number)
        self._share = _SHARE_OF_PREPARATION
        if self._method == "doubles":
            return modes_in_doubles(system, basis, self._grid)
        clusters = Clusters(basis)
        self._systems.workload.of_exponentials(self._grid.bits, clusters.largest).require()
        return refined_modes(
            system, basis, clusters, self._grid, lambda done: self._report(done * self._share)
        )

    def _report(self, share_of_slab: float) -> None:
        self._progress(self._slabs_done + share_of_slab, self._systems.workload.slabs)
