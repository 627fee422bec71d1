"""A computed solution, joined from passages whose errors add up.

A passage is an approximate solution over a part of one stratum, with a bound on its residual. It is
written for b = P^-1 a, P = diag(exp(-2 pi i g.R)), which obeys b' = i (D + V + 2 pi g.R') b with
the V of the undisplaced medium.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from dhwproof.bounds.proof.medium import ModelMedium
from dhwproof.bounds.proof.rounded import ROUNDOFF, SAFETY
from dhwproof.bounds.proof.scattering import Scattering
from dhwproof.bounds.proof.specimen import Stratum
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray

FAR = 2  # a beam is far if its detuning is above this multiple of the coupling


@dataclass(frozen=True)
class Leak:
    """What a residual r on the beams outside can add to the error.

    Duhamel's formula gives z `forcing`, the largest norm of r. Integrating it by parts gives
    2 `response` + z `rate`, where the response is r over the detuning, on the far beams.
    """

    forcing: float
    response: float
    rate: float

    def after(self, lengths: RealArray) -> RealArray:
        return np.minimum(self.forcing * lengths, 2 * self.response + self.rate * lengths)


@dataclass(frozen=True)
class States:
    """Amplitudes [depth, beam], and two radii for each depth.

    The whole state is within `rounding` of the exact solution on its own beams. Unless the set is
    closed, it is also within `rounding + leak` of the exact solution on all of G_gamma. Neither
    radius falls as the depth moves away from zero.
    """

    amplitudes: ComplexArray
    rounding: RealArray
    leak: RealArray


@dataclass(frozen=True, eq=False)
class PassageStart:
    """Where a passage begins: with the vector `start`, at z = `sign` `top`."""

    scattering: Scattering
    stratum: Stratum
    top: float
    sign: int
    start: ComplexArray

    @property
    def medium(self) -> ModelMedium:
        return self.scattering.system.media[self.stratum.medium]


class BoundedPassage(Protocol):
    """It reaches `length` nm. The `shares` of the beams outside in its leak guide the search."""

    length: float
    shares: RealArray

    def states(self, distances: RealArray, columns: IndexArray) -> States:
        """The radii are against the model, and still to be multiplied by its growth on the way."""


Solver = Callable[[PassageStart], BoundedPassage]


class Trajectory:
    """The solution on the beams of `scattering`, from the incoming beam or from `start`."""

    def __init__(
        self, scattering: Scattering, solver: Solver, start: ComplexArray | None = None
    ) -> None:
        self.scattering, self.system, self.beams = scattering, scattering.system, scattering.beams
        self.shares = np.zeros(len(scattering.outside))
        self._solver, self._start = solver, incoming(self.beams) if start is None else start
        self._sign, self._top = 0, 0.0

    def states(self, depths: RealArray, columns: IndexArray) -> States:
        """The beams at the positions `columns`. Calls are cheapest in order of growing |z|."""
        amplitudes = np.empty((len(depths), len(columns)), dtype=complex)
        radii = np.empty((2, len(depths)))
        for sign, side in ((1, depths >= 0), (-1, depths < 0)):
            rows = np.flatnonzero(side)
            rows = rows[np.argsort(sign * depths[rows])]
            lengths = sign * depths[rows]
            while len(rows):
                self._go_to(sign, lengths[0])
                count = np.searchsorted(lengths, self._end, side="right")
                here = rows[:count]
                amplitudes[here], radii[:, here] = self._within_passage(lengths[:count], columns)
                rows, lengths = rows[count:], lengths[count:]
        rounding, leak = self.system.growth(depths) * radii
        rounding += self._misplacement(depths, rounding) + self.system.model_error(depths)
        return States(amplitudes, SAFETY * rounding, SAFETY * leak)

    def _misplacement(self, depths: RealArray, rounding: RealArray) -> RealArray:
        """What it costs that depths, distances and the faces of the strata are doubles."""
        system = self.system
        speed = np.abs(self.scattering.detuning).max() + system.coupling
        size = system.growth(depths) * np.linalg.norm(self._start) + rounding
        return np.asarray(4 * (len(system.strata) + 3) * ROUNDOFF * np.abs(depths) * speed * size)

    def _go_to(self, sign: int, length: float) -> None:
        if sign != self._sign or length < self._top:
            self._sign, self._number, self._past = sign, 0, np.zeros((2, 1))
            self._enter(0.0, self._start)
        while length > self._end:
            states, self._past = self._within_passage(
                np.array([self._end]), np.arange(len(self.beams))
            )
            self._enter(self._end, states[0])

    def _enter(self, top: float, state: ComplexArray) -> None:
        while top >= self.system.strata[self._number].bottom:
            self._number += 1
        self._top, self._stratum = top, self.system.strata[self._number]
        start = state * self._stratum.phases(self.beams, np.array([top]))[0].conj()
        self._passage = self._solver(
            PassageStart(self.scattering, self._stratum, top, self._sign, start)
        )
        self._phase_error = self._stratum.phase_error(self.beams)
        self._size = float(np.linalg.norm(state))
        self._growth_above = float(self.system.growth(np.array([self._sign * top]))[0])
        self.shares += self._passage.shares
        self._end = self._stratum.bottom
        if self._passage.length < self._end - top:
            self._end = math.nextafter(top + self._passage.length, 0)
            if self._end <= top:
                raise ArithmeticError("a step is too short for a double")

    def _within_passage(
        self, lengths: RealArray, columns: IndexArray
    ) -> tuple[ComplexArray, RealArray]:
        """The amplitudes, and the two radii over the growth from the entrance."""
        found = self._passage.states(lengths - self._top, columns)
        # The phases are applied twice, and the state grows no faster than its radius does.
        rounding = found.rounding + self._phase_error * (2 * self._size + found.rounding)
        radii = self._past + np.array([rounding, found.leak]) / self._growth_above
        return found.amplitudes * self._stratum.phases(self.beams[columns], lengths), radii


def incoming(beams: IndexArray) -> ComplexArray:
    return np.asarray(~beams.any(axis=1), dtype=complex)


def positions_in(beams: IndexArray, among: IndexArray) -> IndexArray:
    """The row of `among` that holds each beam, or -1."""
    low = np.minimum(beams.min(axis=0, initial=0), among.min(axis=0))
    shape = np.maximum(beams.max(axis=0, initial=0), among.max(axis=0)) - low + 1
    wanted, keys = (np.ravel_multi_index(tuple((rows - low).T), shape) for rows in (beams, among))
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)
