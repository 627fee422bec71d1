"""py4DSTEM's dynamical diffraction."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.adapters.conversion import crystal_from_angstroms, problem_from_angstroms
from dhwproof.crystals import Crystal
from dhwproof.errors import InputError
from dhwproof.formats.io.files import PathLike
from dhwproof.formats.results.table import ResultTable
from dhwproof.model import Beam, Problem
from dhwproof.validate.potential import PotentialDiagnosis, check_potential


def from_py4dstem(
    crystal: Any,
    beams: Any,
    thickness: ArrayLike,
    *,
    zone_axis_lattice: ArrayLike | None = None,
    zone_axis_cartesian: ArrayLike | None = None,
    foil_normal_lattice: ArrayLike | None = None,
    foil_normal_cartesian: ArrayLike | None = None,
) -> tuple[Problem, ResultTable]:
    """Run py4DSTEM's dynamical diffraction, and return it in the form that `dhwproof.check` takes.

    The arguments are those of its ``generate_dynamical_diffraction_pattern``.

    Parameters
    ----------
    crystal : py4DSTEM Crystal
        After ``calculate_dynamical_structure_factors``.
    beams : py4DSTEM PointList
        From ``crystal.generate_diffraction_pattern``.
    thickness : float or list of floats
        In Å, as in py4DSTEM.
    zone_axis_lattice, zone_axis_cartesian : three numbers, optional
        The zone axis, in indices or in Cartesian components. The beam runs against it.
    foil_normal_lattice, foil_normal_cartesian : three numbers, optional
        The foil normal, in the same way. By default it is the zone axis.

    Returns
    -------
    problem : Problem
        It has py4DSTEM's own cell, beams, wavelength and potential.
    result : ResultTable
        py4DSTEM's amplitudes.

    Raises
    ------
    InputError
        If `crystal` has no dynamical structure factors, or `beams` is anything else or empty.

    Examples
    --------
    >>> import dhwproof.adapters
    >>> from py4DSTEM.process.diffraction import Crystal  # doctest: +SKIP
    >>> iron = Crystal([[0, 0, 0], [0.5, 0.5, 0.5]], 26, 2.8665)  # doctest: +SKIP
    >>> iron.calculate_dynamical_structure_factors(200e3, "Lobato", k_max=3)  # doctest: +SKIP
    >>> zone = {"zone_axis_lattice": [0, 0, 1]}
    >>> beams = iron.generate_diffraction_pattern(**zone)  # doctest: +SKIP
    >>> run = dhwproof.adapters.from_py4dstem(iron, beams, 200, **zone)  # doctest: +SKIP
    >>> dhwproof.check(*run).verdict  # doctest: +SKIP
    'explained'
    """
    potential = _potential(crystal)
    if not {"h", "k", "l"} <= set(getattr(beams, "fields", ())):
        raise InputError("beams: expected the PointList of crystal.generate_diffraction_pattern")
    import py4DSTEM

    zone = {"zone_axis_lattice": zone_axis_lattice, "zone_axis_cartesian": zone_axis_cartesian}
    foil = zone_axes = crystal.parse_orientation(**zone)
    if foil_normal_lattice is not None or foil_normal_cartesian is not None:
        foil = crystal.parse_orientation(
            zone_axis_lattice=foil_normal_lattice, zone_axis_cartesian=foil_normal_cartesian
        )
    # There the beam runs against the zone axis and the foil normal. A half turn sets that right.
    axes = foil * [1, -1, -1]
    problem = problem_from_angstroms(
        crystal.lat_inv @ axes,
        -zone_axes[:, 2] @ axes / crystal.wavelength,
        np.column_stack([beams.data[index] for index in "hkl"]).astype(np.int64),
        potential,
        thickness,
        f"py4DSTEM {py4DSTEM.__version__}, {crystal.accel_voltage / 1000:g} kV",
    )
    patterns = crystal.generate_dynamical_diffraction_pattern(
        beams,
        np.ravel(thickness).astype(float),
        foil_normal_lattice=foil_normal_lattice,
        foil_normal_cartesian=foil_normal_cartesian,
        always_return_list=True,
        return_complex=True,
        **zone,
    )
    return problem, ResultTable.from_arrays(problem, [each.data["amplitude"] for each in patterns])


def check_py4dstem_potential(
    crystal: Any,
    reference: Crystal | PathLike | None = None,
    *,
    thermal_sigma: float | Mapping[int, float] | None = None,
    allow: Iterable[str] = (),
) -> PotentialDiagnosis:
    """Judge py4DSTEM's dynamical structure factors with `dhwproof.check_potential`.

    Parameters
    ----------
    crystal : py4DSTEM Crystal
        After ``calculate_dynamical_structure_factors``.
    reference : str, path or crystal, optional
        A CIF file or a crystal with the same axes, to judge the atoms too. By default it is made
        from the atoms and occupancies that py4DSTEM was given.
    thermal_sigma : float or mapping, optional
        The displacements in Å that py4DSTEM was given, which it does not keep: one for all atoms,
        or one for each atomic number. A `reference` has its own.
    allow : list of str
        The codes of causes that count as agreement.

    Returns
    -------
    PotentialDiagnosis
        It is true if the structure factors agree.

    Raises
    ------
    InputError
        If `crystal` has no dynamical structure factors, or `thermal_sigma` lacks an element or
        is given with a `reference`.

    Examples
    --------
    >>> import dhwproof.adapters
    >>> from py4DSTEM.process.diffraction import Crystal  # doctest: +SKIP
    >>> iron = Crystal([[0, 0, 0], [0.5, 0.5, 0.5]], 26, 2.8665)  # doctest: +SKIP
    >>> iron.calculate_dynamical_structure_factors(200e3, "Lobato", k_max=3)  # doctest: +SKIP
    >>> dhwproof.adapters.check_py4dstem_potential(iron).verdict  # doctest: +SKIP
    'agrees'
    """
    potential = _potential(crystal)
    if reference is None:
        numbers = crystal.numbers.tolist()
        sigmas = thermal_sigma
        if not isinstance(sigmas, Mapping):
            sigmas = dict.fromkeys(numbers, sigmas or 0.0)
        if missing := set(numbers) - set(sigmas):
            raise InputError(f"thermal_sigma: has no value for the atomic number {min(missing)}")
        by_atom = [sigmas[number] for number in numbers]
        reference = crystal_from_angstroms(
            crystal.lat_real, numbers, crystal.positions, crystal.occupancy, by_atom
        )
    elif thermal_sigma is not None:
        raise InputError("give a reference or thermal_sigma, not both")
    voltage = crystal.accel_voltage / 1000
    return check_potential(reference, potential, voltage=voltage, unit="1/A^2", allow=allow)


def _potential(crystal: Any) -> dict[Beam, complex]:
    """U_g in 1/Å^2. py4DSTEM sums exp(+2 pi i g.r), so its structure factors are U_-g."""
    if not hasattr(crystal, "Ug_dict"):
        raise InputError("expected a py4DSTEM Crystal after calculate_dynamical_structure_factors")
    return {tuple(-int(index) for index in g): value for g, value in crystal.Ug_dict.items()}
