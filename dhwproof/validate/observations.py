"""The numbers of a result table as one list, each with the tolerance that it is held to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dhwproof.formats.result_table import ResultTable
from dhwproof.model import Problem
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray

Mask = NDArray[np.bool_]
AMPLITUDE, INTENSITY, MODULUS = range(3)
_HOPELESS = 1e120  # stands for a simulation that overflowed; above any number in a table


@dataclass(frozen=True, eq=False)
class Observations:
    """Entry i is the `quantity` of the problem's beam `beam[i]` at `depths[depth[i]]`.

    `precision` is how far printing or storing can have moved it.
    """

    depths: RealArray
    depth: IndexArray
    beam: IndexArray
    quantity: IndexArray
    values: ComplexArray
    precision: RealArray
    tolerance: RealArray

    @classmethod
    def of(cls, table: ResultTable, problem: Problem) -> Observations:
        """All numbers of the table, amplitudes first, with their precision as the tolerance."""
        beams = np.array([problem.index(beam) for beam in table.beams])[table.beam_index]
        columns = [
            (np.full(len(table), quantity), values, precision)
            for quantity, values, precision in (
                (AMPLITUDE, table.amplitudes, table.amplitude_precision),
                (INTENSITY, table.intensities, table.intensity_precision),
            )
            if values is not None
        ]
        quantity, values, precision = map(np.concatenate, zip(*columns, strict=True))
        return cls(
            np.array(table.depths, dtype=float),
            np.tile(table.depth_index, len(columns)),
            np.tile(beams, len(columns)),
            quantity,
            values.astype(complex),
            precision,
            precision,
        )

    def __len__(self) -> int:
        return len(self.values)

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
        rows = self.primary
        values, tolerance = np.abs(rows.values), rows.tolerance
        if not self.has_amplitudes:
            intensity = rows.values.real.clip(0)
            values = np.sqrt(intensity)
            tolerance = np.sqrt(intensity + tolerance) - np.sqrt((intensity - tolerance).clip(0))
        quantity = np.full(len(rows), MODULUS)
        return replace(rows, quantity=quantity, values=values + 0j, tolerance=tolerance)

    def only(self, chosen: Mask) -> Observations:
        names = ("depth", "beam", "quantity", "values", "precision", "tolerance")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def at_depths(self, chosen: IndexArray) -> Observations:
        """The entries at some of the depths, given by their sorted positions."""
        kept = self.only(np.isin(self.depth, chosen))
        return replace(kept, depths=self.depths[chosen], depth=np.searchsorted(chosen, kept.depth))

    def expected(self, psi: ComplexArray) -> ComplexArray:
        """These entries as the amplitudes [..., depth, beam] would give them."""
        entries = psi[..., self.depth, self.beam]
        if self.has_amplitudes and self.primary is self:
            return entries
        with np.errstate(all="ignore"):
            size = np.abs(entries)
            real = np.where(self.quantity == INTENSITY, size * size, size)
        return np.where(self.quantity == AMPLITUDE, entries, real)

    def residuals(self, psi: ComplexArray) -> ComplexArray:
        differences = self.values - self.expected(psi)
        return np.where(np.abs(differences) < _HOPELESS, differences, _HOPELESS)

    def misfit(self, psi: ComplexArray) -> float:
        """The root mean square of what exceeds the tolerance: zero exactly when `psi` fits."""
        return rms((np.abs(self.residuals(psi)) - self.tolerance).clip(0))


def rms(values: RealArray | ComplexArray) -> float:
    return float(np.sqrt(np.vdot(values, values).real / max(len(values), 1)))
