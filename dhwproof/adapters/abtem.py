"""abTEM's Bloch waves."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.adapters.conversion import crystal_from_angstroms, problem_from_angstroms
from dhwproof.crystals import Crystal
from dhwproof.errors import InputError
from dhwproof.formats.io.files import PathLike
from dhwproof.formats.results.table import ResultTable
from dhwproof.model import Beam, Problem
from dhwproof.model.lattice import as_beams
from dhwproof.validate.potential import PotentialDiagnosis, check_potential

_UNTAPERED = 0.9  # of g_max; up to here abTEM's taper takes away less than 1e-4


def from_abtem(bloch_waves: Any, thickness: ArrayLike) -> tuple[Problem, ResultTable]:
    """Run abTEM's Bloch waves, and return the run in the form that `dhwproof.check` takes.

    Parameters
    ----------
    bloch_waves : abtem.bloch.BlochWaves
        In one orientation.
    thickness : float or list of floats
        In Å, as in abTEM.

    Returns
    -------
    problem : Problem
        It has abTEM's own cell, beams, wavelength and structure factors.
    result : ResultTable
        abTEM's amplitudes.

    Raises
    ------
    InputError
        If `bloch_waves` is anything else, or has no beams.

    Examples
    --------
    >>> import dhwproof.adapters
    >>> import abtem, ase.build  # doctest: +SKIP
    >>> atoms = ase.build.bulk("Si", cubic=True)  # doctest: +SKIP
    >>> factors = abtem.bloch.StructureFactor(atoms, g_max=2)  # doctest: +SKIP
    >>> waves = abtem.bloch.BlochWaves(factors, energy=200e3, sg_max=0.1)  # doctest: +SKIP
    >>> dhwproof.check(*dhwproof.adapters.from_abtem(waves, 200)).verdict  # doctest: +SKIP
    'explained'
    """
    _require_bloch_waves(bloch_waves)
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


def check_abtem_potential(
    bloch_waves: Any, reference: Crystal | PathLike | None = None, *, allow: Iterable[str] = ()
) -> PotentialDiagnosis:
    """Judge the structure factors of abTEM's Bloch waves with `dhwproof.check_potential`.

    Reflections past 0.9 `g_max`, which abTEM tapers on purpose, are left out.

    Parameters
    ----------
    bloch_waves : abtem.bloch.BlochWaves
        In one orientation.
    reference : str, path or crystal, optional
        A CIF file or a crystal with the same axes, to judge the atoms too. By default it is made
        from the atoms, occupancies and displacements that abTEM was given.
    allow : list of str
        The codes of causes that count as agreement.

    Returns
    -------
    PotentialDiagnosis
        It is true if the structure factors agree.

    Raises
    ------
    InputError
        If `bloch_waves` is anything else, or no longer holds its atoms and there is no `reference`.

    Examples
    --------
    >>> import dhwproof.adapters
    >>> import abtem, ase.build  # doctest: +SKIP
    >>> atoms = ase.build.bulk("Si", cubic=True)  # doctest: +SKIP
    >>> factors = abtem.bloch.StructureFactor(atoms, g_max=2)  # doctest: +SKIP
    >>> waves = abtem.bloch.BlochWaves(factors, energy=200e3, sg_max=0.1)  # doctest: +SKIP
    >>> dhwproof.adapters.check_abtem_potential(waves).verdict  # doctest: +SKIP
    'agrees'
    """
    _require_bloch_waves(bloch_waves)
    factors, potential = bloch_waves.structure_factor, _potential(bloch_waves)
    lengths = np.linalg.norm(np.array(list(potential)) @ bloch_waves.cell.reciprocal(), axis=1)
    kept = lengths <= _UNTAPERED * factors.g_max
    return check_potential(
        _crystal(factors) if reference is None else reference,
        {g: value for (g, value), keep in zip(potential.items(), kept, strict=True) if keep},
        voltage=bloch_waves.energy / 1000,
        unit="1/A^2",
        allow=allow,
    )


def _require_bloch_waves(bloch_waves: Any) -> None:
    if not hasattr(bloch_waves, "hkl") or not hasattr(bloch_waves, "structure_factor"):
        kind = type(bloch_waves).__name__
        raise InputError(f"expected abTEM's BlochWaves in one orientation, found {kind}")


def _crystal(factors: Any) -> Crystal:
    if not hasattr(factors, "atoms"):
        raise InputError("built structure factors no longer hold their atoms; give a reference")
    atoms = factors.atoms

    def by_atom(values: Any) -> Any:
        return [values[each] for each in atoms.symbols] if isinstance(values, dict) else values

    return crystal_from_angstroms(
        atoms.cell,
        atoms.numbers,
        atoms.get_scaled_positions(),
        by_atom(factors.occupancy),
        by_atom(factors.thermal_sigma),
    )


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
