"""abTEM's Bloch waves."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.adapters.conversion import problem_from_angstroms
from dhwproof.errors import InputError
from dhwproof.formats.result_table import ResultTable
from dhwproof.model import Beam, Problem
from dhwproof.model.lattice import as_beams


def from_abtem(bloch_waves: Any, thickness: ArrayLike) -> tuple[Problem, ResultTable]:
    """Run an `abtem.bloch.BlochWaves` to one or more thicknesses, in Å as in abTEM.

    The problem has abTEM's own cell, beams, wavelength and structure factors.
    """
    if not hasattr(bloch_waves, "hkl") or not hasattr(bloch_waves, "structure_factor"):
        kind = type(bloch_waves).__name__
        raise InputError(f"expected abTEM's BlochWaves in one orientation, found {kind}")
    import abtem

    problem = problem_from_angstroms(
        np.array(bloch_waves.cell.reciprocal()),
        np.array([0, 0, 1 / bloch_waves.wavelength]),
        np.asarray(bloch_waves.hkl),
        _potential(bloch_waves),
        thickness,
        f"abTEM {abtem.__version__}, {bloch_waves.energy / 1000:g} kV",
    )
    patterns = bloch_waves.calculate_diffraction_patterns(
        np.ravel(thickness).astype(float),
        return_complex=True,
        lazy=getattr(bloch_waves.structure_factor, "is_lazy", False),
    ).compute(progress_bar=False)
    return problem, ResultTable.from_arrays(problem, patterns.to_cpu().array)


def _potential(bloch_waves: Any) -> dict[Beam, complex]:
    """U_g in 1/Å^2."""
    from abtem.core.constants import kappa
    from abtem.core.energy import energy2sigma

    factors = bloch_waves.structure_factor
    built = factors.build(lazy=False) if hasattr(factors, "build") else factors.copy()
    built = built.compute(progress_bar=False)
    scale = energy2sigma(bloch_waves.energy) / (kappa * bloch_waves.wavelength * np.pi)
    values = scale * np.array(built.array.tolist())  # also from a GPU
    return dict(zip(as_beams(_index_sign() * np.asarray(built.hkl)), values.tolist(), strict=True))


def _index_sign() -> int:
    """1 if this abTEM's F(g) is U_g, as in 1.0.10, and -1 if it is U_-g, as in 1.0.11."""
    from abtem.bloch import StructureFactor
    from ase import Atoms  # type: ignore[import-not-found, unused-ignore]

    # One atom at a quarter of the cell gives U_100 the phase exp(-2 pi i/4) = -i.
    atom = Atoms("C", scaled_positions=[(0.25, 0, 0)], cell=[2, 2, 2], pbc=True)
    probe = StructureFactor(atom, g_max=1.0, centering="P", device="cpu").build(lazy=False)
    return 1 if probe.to_dict()[1, 0, 0].imag < 0 else -1
