"""py4DSTEM's dynamical diffraction."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.adapters.conversion import problem_from_angstroms
from dhwproof.errors import InputError
from dhwproof.formats.result_table import ResultTable
from dhwproof.model import Problem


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
    """Run `crystal.generate_dynamical_diffraction_pattern` with these, its own, arguments.

    So `thickness` is in Å. The problem has py4DSTEM's cell, beams, wavelength and potential.
    """
    if not hasattr(crystal, "Ug_dict"):
        raise InputError("expected a py4DSTEM Crystal after calculate_dynamical_structure_factors")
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
        # Its structure factors sum exp(+2 pi i g.r), so they are U_-g.
        {tuple(-int(index) for index in g): value for g, value in crystal.Ug_dict.items()},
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
