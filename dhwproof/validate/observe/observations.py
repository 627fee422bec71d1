"""The numbers of a result as one list, each with the tolerance that it is held to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dhwproof.formats.results.table import ResultTable
from dhwproof.model import Problem
from dhwproof.model.arrays import ComplexArray, IndexArray, Mask, RealArray
from dhwproof.solvers.detectors import Amplitude, Detector, GreyLevels, Intensity, Modulus
from dhwproof.validate.observe.stations import Stations

AMPLITUDE, INTENSITY, MODULUS = range(3)
_DETECTORS: dict[int, Detector] = {
    AMPLITUDE: Amplitude(),
    INTENSITY: Intensity(),
    MODULUS: Modulus(),
}
_HOPELESS = 1e120  # stands for a simulation that overflowed; above any number in a table


class GreyScale(NamedTuple):
    """One beam's picture is known up to brightness and contrast, and is cut off at the ends."""

    beam: int
    black: float
    white: float


@dataclass(frozen=True, eq=False)
class Observations:
    """Entry i is the `quantity` of the problem's beam `beam[i]` at the station `station[i]`.

    `precision` is how far printing or storing can have moved it.
    """

    stations: Stations
    station: IndexArray
    beam: IndexArray
    quantity: IndexArray
    values: ComplexArray
    precision: RealArray
    tolerance: RealArray
    grey_scales: tuple[GreyScale, ...] = ()

    @classmethod
    def of(
        cls, table: ResultTable, problem: Problem, reflection: Iterable[int] | None = None
    ) -> Observations:
        """All numbers of the table, amplitudes first, with their precision as the tolerance."""
        stations, station = Stations.of_table(table, problem, reflection)
        beams = np.array([problem.index(beam) for beam in table.beams])[table.beam_index]
        columns = [
            (station, beams, np.full(len(table), quantity), values.astype(complex), precision)
            for quantity, values, precision in (
                (AMPLITUDE, table.amplitudes, table.amplitude_precision),
                (INTENSITY, table.intensities, table.intensity_precision),
            )
            if values is not None
        ]
        station, beams, kinds, values, precision = map(np.concatenate, zip(*columns, strict=True))
        return cls(stations, station, beams, kinds, values, precision, precision)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def depths(self) -> RealArray:
        """The depth of each entry."""
        return self.stations.depths[self.station]

    @cached_property
    def has_amplitudes(self) -> bool:
        return bool((self.quantity == AMPLITUDE).any())

    @cached_property
    def primary(self) -> Observations:
        """One entry for each row of the table: its amplitude if it has one."""
        chosen = self.quantity == self.quantity[0]
        return self if chosen.all() else self.only(chosen)

    @cached_property
    def moduli(self) -> Observations:
        """|psi| for each row: what is left of the table when the phases are ignored."""
        if self.grey_scales:  # a grey level has no square root
            return self
        rows = self.primary
        values, tolerance = np.abs(rows.values), rows.tolerance
        if self.quantity[0] == INTENSITY:
            intensity = rows.values.real.clip(0)
            values = np.sqrt(intensity)
            tolerance = np.sqrt(intensity + tolerance) - np.sqrt((intensity - tolerance).clip(0))
        quantity = np.full(len(rows), MODULUS)
        return replace(rows, quantity=quantity, values=values + 0j, tolerance=tolerance)

    def only(self, chosen: Mask) -> Observations:
        names = ("station", "beam", "quantity", "values", "precision", "tolerance")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def at(self, chosen: IndexArray) -> Observations:
        """The entries at some of the stations, given by their sorted positions."""
        kept = self.only(np.isin(self.station, chosen))
        station = np.searchsorted(chosen, kept.station)
        return replace(kept, stations=self.stations.only(chosen), station=station)

    @cached_property
    def detectors(self) -> list[tuple[Detector, Mask | slice]]:
        """What records the entries, each with those that are its own."""
        if self.grey_scales:
            pictures = ((each, self.beam == each.beam) for each in self.grey_scales)
            return [
                (GreyLevels(self.values[own].real, s.black, s.white), own) for s, own in pictures
            ]
        kinds = np.unique(self.quantity).tolist()
        return [(_DETECTORS[k], self.quantity == k if kinds[1:] else slice(None)) for k in kinds]

    def expected(self, psi: ComplexArray) -> ComplexArray:
        """These entries as the amplitudes [..., station, beam] would give them."""
        entries = psi[..., self.station, self.beam].astype(complex, copy=False)
        with np.errstate(all="ignore"):
            for detector, own in self.detectors:
                entries[..., own] = detector(entries[..., own])
        return entries

    def intensities(self, psi: ComplexArray | None = None) -> RealArray:
        """One for each row: those of the table, or those that `psi` gives."""
        rows = self.primary
        values = rows.values if psi is None else rows.expected(psi)
        return np.asarray(np.abs(values) ** 2 if rows.has_amplitudes else values.real)

    def residuals(self, psi: ComplexArray) -> ComplexArray:
        differences = self.values - self.expected(psi)
        return np.where(np.abs(differences) < _HOPELESS, differences, _HOPELESS)

    def excess(self, psi: ComplexArray) -> RealArray:
        """By how much each entry is outside its tolerance."""
        return np.asarray((np.abs(self.residuals(psi)) - self.tolerance).clip(0))

    def misfit(self, psi: ComplexArray) -> float:
        """The root mean square of the excess: zero exactly when `psi` fits."""
        return rms(self.excess(psi))


def rms(values: RealArray | ComplexArray) -> float:
    return float(np.sqrt(np.vdot(values, values).real / max(len(values), 1)))
