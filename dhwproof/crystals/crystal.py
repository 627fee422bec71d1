"""The atoms of one unit cell, and the potential that they make."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import gemmi
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from dhwproof import limits
from dhwproof.formats.cif import B_PER_U
from dhwproof.model import Electron
from dhwproof.model.arrays import ComplexArray, RealArray

_MAX_TERMS = 10**9
_TERMS_AT_ONCE = 2**20


class CrystalWarning(UserWarning):
    """A crystal structure can be used, but looks wrong."""


@dataclass(frozen=True, eq=False)
class Crystal:
    """Every atom of a unit cell. The rows of `cell` are a, b and c in nm.

    `positions` are fractional. `displacements` are <u u^T> in nm^2, in the axes of `cell`.
    """

    name: str
    cell: RealArray
    elements: tuple[str, ...]
    positions: RealArray
    occupancies: RealArray
    displacements: RealArray

    def __repr__(self) -> str:
        return f"<Crystal {self.name!r}: {self.formula}>"

    @property
    def contents(self) -> dict[str, float]:
        """The number of atoms of each element in the cell."""
        return {
            element: float(self.occupancies[np.array(self.elements) == element].sum())
            for element in dict.fromkeys(self.elements)
        }

    @property
    def formula(self) -> str:
        """The cell's contents, such as "Ga4 As4"."""
        return " ".join(f"{element}{count:.5g}" for element, count in self.contents.items())

    @property
    def reciprocal_basis(self) -> RealArray:
        """a*, b* and c* as rows, in 1/nm without 2 pi."""
        return np.asarray(np.linalg.inv(self.cell).T, dtype=float)

    def with_b_iso(self, b_iso: float) -> Crystal:
        """A copy in which the atoms at rest have this Debye-Waller B, in Å^2 as in a CIF."""
        at_rest = ~self.displacements.any(axis=(1, 2), keepdims=True)
        added = at_rest * np.eye(3) * b_iso / (100 * B_PER_U)
        return replace(self, displacements=self.displacements + added)

    def coefficients(self, indices: ArrayLike, voltage: float) -> ComplexArray:
        """U_g in 1/nm^2 at `voltage` kV: gamma/(pi V) times the sum of f exp(-2 pi i g.r).

        f is the neutral atom's scattering factor from International Tables C, Table 4.3.2.2,
        times its occupancy and its Debye-Waller factor exp(-2 pi^2 <(g.u)^2>).
        """
        hkl = np.reshape(indices, (-1, 3))
        terms = len(hkl) * len(self.elements)
        limits.require_at_most(terms, _MAX_TERMS, "terms (coefficients x atoms) to sum")
        parts = np.array_split(hkl, 1 + terms // _TERMS_AT_ONCE)
        sums = np.concatenate([self._structure_factors(part) for part in parts])
        return np.asarray(
            Electron(voltage).gamma * sums / (math.pi * abs(np.linalg.det(self.cell)))
        )

    def is_reachable(self, indices: ArrayLike) -> NDArray[np.bool_]:
        """False for the reflections that a centred cell rules out: no scattering leads to them.

        Those that glide planes, screw axes or special positions forbid stay reachable.
        """
        reachable = np.ones(len(np.asarray(indices)), dtype=bool)
        for translation in self._translations:
            turns = np.asarray(indices) @ translation
            reachable &= np.abs(turns - np.rint(turns)) < 1e-3
        return reachable

    def _structure_factors(self, hkl: RealArray) -> ComplexArray:
        g = hkl @ self.reciprocal_basis
        stol2 = (g**2).sum(axis=1) / 400  # (sin(theta)/lambda)^2 in 1/Å^2
        kinds, kind = np.unique(self.elements, return_inverse=True)
        fits = [gemmi.Element(str(element)).c4322 for element in kinds]
        f = np.column_stack([0.1 * np.exp(-np.outer(stol2, fit.b)) @ fit.a for fit in fits])
        spread = (g[:, :, None] * g[:, None, :]).reshape(-1, 9) @ self.displacements.reshape(
            -1, 9
        ).T
        # Negative displacements make the factor grow; the cap only keeps it finite.
        damping = np.minimum(-2 * math.pi**2 * spread, 200)
        waves = np.exp(damping - 2j * math.pi * (hkl @ self.positions.T % 1))
        return np.asarray((f[:, kind] * waves) @ self.occupancies)

    @cached_property
    def _translations(self) -> list[RealArray]:
        """The shifts that map the crystal onto itself, also if its file is written in P1."""
        traits = np.column_stack(
            [
                np.unique(self.elements, return_inverse=True)[1],
                self.occupancies,
                self.displacements.reshape(-1, 9),
            ]
        )
        kinds = np.unique(traits.round(10) + 0.0, axis=0, return_inverse=True)[1].ravel()
        # The kind is a fourth coordinate, so that an atom only matches one of its own kind.
        atoms = np.column_stack([self.positions % 1 % 1, kinds])
        tree = KDTree(atoms, boxsize=np.array([1.0, 1, 1, len(atoms) + 1]))
        alike = atoms[kinds == np.bincount(kinds).argmin()]
        return [
            shift[:3]
            for shift in alike[1:] - alike[0]
            if all(np.max(tree.query(some + shift)[0]) < 1e-9 for some in (atoms[-8:], atoms))
        ]
