"""The symmetry of a CIF file, from its list of operations or else from its space-group symbol."""

from __future__ import annotations

import gemmi
import numpy as np
from gemmi import cif

from dhwproof import limits
from dhwproof.errors import InputError, quoted
from dhwproof.model.arrays import RealArray

_MAX_OPERATIONS = 1_536  # those of a cubic F cell that is doubled along each axis
_LISTS = ("_space_group_symop_operation_xyz", "_symmetry_equiv_pos_as_xyz")
_HALL = ("_space_group_name_Hall", "_symmetry_space_group_name_Hall")
_NAME = ("_space_group_name_H-M_alt", "_symmetry_space_group_name_H-M")
_NUMBER = ("_space_group_IT_number", "_symmetry_Int_Tables_number")


def read_symmetry(block: cif.Block, cell: gemmi.UnitCell, warnings: list[str]) -> RealArray:
    """All operations as 4 by 4 matrices. Doubts are added to `warnings`."""
    triplets = _values(block, _LISTS)
    limits.require_at_most(len(triplets), _MAX_OPERATIONS, "symmetry operations")
    name = next(iter(_values(block, _NAME) or _values(block, _NUMBER)), "")
    named = gemmi.find_spacegroup_by_name(name, cell.alpha, cell.gamma) if name else None
    if triplets:
        operations = _listed(triplets)
        found = gemmi.find_spacegroup_by_ops(gemmi.GroupOps(operations))
        if found and named and found.number != named.number:
            warnings.append(
                f"the listed symmetry operations, which are used, are those of {found.hm}, "
                f"not of {named.hm}"
            )
    elif hall := _values(block, _HALL):
        try:
            operations = list(gemmi.symops_from_hall(hall[0]))
        except (RuntimeError, ValueError):
            raise InputError(f"cannot read the Hall symbol {quoted(hall[0])}") from None
    elif named:
        if named.ext in ("1", "2") and ":" not in name:
            raise InputError(
                f"{named.hm} has two origin choices, which give different crystals; "
                f"name the space group '{named.hm}:1' or '{named.hm}:2'"
            )
        operations = list(named.operations())
    elif name:
        raise InputError(f"unknown space group {quoted(name)}; list the symmetry operations")
    else:
        warnings.append("no symmetry is stated, so the listed atoms are taken as the whole cell")
        operations = [gemmi.Op("x,y,z")]
    matrices = np.array([operation.float_seitz() for operation in operations])
    _require_fitting_cell(matrices, cell)
    return matrices


def _values(block: cif.Block, tags: tuple[str, ...]) -> list[str]:
    columns = ([cif.as_string(raw).strip() for raw in block.find_values(tag)] for tag in tags)
    return next((column for column in columns if any(column)), [])


def _listed(triplets: list[str]) -> list[gemmi.Op]:
    operations = {}
    for triplet in triplets:
        try:
            operation = gemmi.Op(triplet).wrap()
        except (RuntimeError, ValueError):
            raise InputError(f"cannot read the symmetry operation {quoted(triplet)}") from None
        if abs(operation.det_rot()) != gemmi.Op.DEN**3:
            raise InputError(f"{quoted(triplet)} is not a symmetry operation")
        operations[operation.triplet()] = operation
    group = list(operations.values())
    members = set(group)
    for first in group:
        for second in group:
            if (product := first * second) not in members:
                raise InputError(f"the symmetry operations lack {product.triplet()}: not a group")
    return group


def _require_fitting_cell(operations: RealArray, cell: gemmi.UnitCell) -> None:
    axes = np.array(cell.orth.mat.tolist())
    rotations = axes @ operations[:, :3, :3] @ np.linalg.inv(axes)
    if np.abs(rotations @ rotations.transpose(0, 2, 1) - np.eye(3)).max() > 0.02:
        raise InputError("the cell's lengths and angles do not have the stated symmetry")
