"""The numbers of a result as one list, each with the tolerance that it is held to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dhwproof.formats.results.table import ResultTable
from dhwproof.model import Problem
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray
from dhwproof.validate.observe.stations import Mask, Stations

AMPLITUDE, INTENSITY, MODULUS = range(3)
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

    def expected(self, psi: ComplexArray) -> ComplexArray:
        """These entries as the amplitudes [..., station, beam] would give them."""
        entries = psi[..., self.station, self.beam]
        if self.has_amplitudes and self.primary is self:
            return entries
        with np.errstate(all="ignore"):
            size = np.abs(entries)
            real = np.where(self.quantity == INTENSITY, size * size, size)
            for scale in self.grey_scales:
                here = self.beam == scale.beam
                real[..., here] = _as_grey_levels(real[..., here], self.values[here].real, scale)
        return np.where(self.quantity == AMPLITUDE, entries, real)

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


def _as_grey_levels(intensities: RealArray, levels: RealArray, scale: GreyScale) -> RealArray:
    """With the brightness and the positive contrast that fit the unsaturated pixels best."""
    inside = (levels > scale.black) & (levels < scale.white)
    inside |= len(np.unique(levels[inside])) < 2
    if not inside.any():
        return intensities
    centred = intensities - intensities[..., inside].mean(axis=-1, keepdims=True)
    fitted = centred[..., inside]
    contrast = (fitted @ levels[inside] / ((fitted**2).sum(axis=-1) + 1e-300)).clip(0)
    grey = levels[inside].mean() + contrast[..., None] * centred
    return np.asarray(grey.clip(scale.black, scale.white))
