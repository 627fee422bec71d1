"""The symmetry of a CIF file, from its list of operations or else from its space-group symbol."""

from __future__ import annotations

import re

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
_CODE = ("_space_group_IT_coordinate_system_code",)
_GROUPS = 230
# As in "F d -3 m :2", "F d -3 m Z", "Fd-3m O2" and "R -3 m (hexagonal axes)".
_CHOICE = re.compile(
    r"(.+?)(?:(?::|\sO|[(,\s]origin(?: choice)?) ?([12])\)?"
    r"|[:(]? ?([SZHR]|(?:hexagonal|rhombohedral)(?: axes| setting)?)\)?)",
    re.IGNORECASE,
)
_CHOICES = {"S": "1", "Z": "2"}  # Z is for an origin at a centre of symmetry


def read_symmetry(block: cif.Block, cell: gemmi.UnitCell, warnings: list[str]) -> RealArray:
    """All operations as 4 by 4 matrices. Doubts are added to `warnings`."""
    triplets = _values(block, _LISTS)
    limits.require_at_most(len(triplets), _MAX_OPERATIONS, "symmetry operations")
    name, number, code = (next(iter(_values(block, tags)), "") for tags in (_NAME, _NUMBER, _CODE))
    name, number = ("", name) if name.isdigit() else (name, number)
    named, origin = _group_named(name, cell)
    stated = {named.number: named.hm} if named else {}
    if re.fullmatch("[0-9]{1,3}", number) and 1 <= int(number) <= _GROUPS:
        stated.setdefault(int(number), f"number {int(number)}")
    if triplets or (hall := _values(block, _HALL)):
        operations = _listed(triplets) if triplets else _of_hall_symbol(hall[0])
        source = "listed symmetry operations" if triplets else "operations of the Hall symbol"
        found = gemmi.find_spacegroup_by_ops(gemmi.GroupOps(operations))
        if found and (others := [text for each, text in stated.items() if each != found.number]):
            warnings.append(
                f"the {source}, which are used, are those of {found.hm}, not of {others[0]}"
            )
        elif len(stated) > 1:
            warnings.append(f"{_disagreement(stated)}; the {source} are used")
    elif len(stated) > 1:
        raise InputError(f"{_disagreement(stated)}; correct one, or list the symmetry operations")
    elif stated and (named or not name):
        operations = list(_setting(named, min(stated), origin, code.lower(), cell).operations())
    elif name or number:
        unknown = quoted(name or number)
        raise InputError(f"unknown space group {unknown}; list the symmetry operations")
    else:
        warnings.append("no symmetry is stated, so the listed atoms are taken as the whole cell")
        operations = [gemmi.Op("x,y,z")]
    if not _fits(operations, cell):
        raise InputError("the cell's lengths and angles do not have the stated symmetry")
    return np.array([operation.float_seitz() for operation in operations])


def _group_named(name: str, cell: gemmi.UnitCell) -> tuple[gemmi.SpaceGroup | None, str]:
    """The group, and the choice of origin or axes that the name's end states: 1, 2, H or R."""
    if match := _CHOICE.fullmatch(name[:100]):
        choice = _CHOICES.get(mark := (match[2] or match[3]).upper()[0], mark)
        group = gemmi.find_spacegroup_by_name(f"{match[1].strip()}:{choice}")
        if group and group.ext == choice:
            return group, choice
        if mark in _CHOICES:  # elsewhere, S stands for an origin that only the operations give
            return None, ""
    return gemmi.find_spacegroup_by_name(name, cell.alpha, cell.gamma) if name else None, ""


def _setting(
    named: gemmi.SpaceGroup | None, number: int, origin: str, code: str, cell: gemmi.UnitCell
) -> gemmi.SpaceGroup:
    """The one setting that the name or the number, the coordinate system and the cell allow."""
    if named and named.ext == "\0":
        return named
    settings = [each for each in gemmi.spacegroup_table_itb() if each.number == number]
    settings = [each for each in settings if named is None or each.hm == named.hm]
    coded, axes = (code[0].upper(), code[1:]) if code[:1] in ("1", "2", "h", "r") else ("", code)
    if origin and coded not in ("", origin):
        raise InputError(f"the space group's name says :{origin}, but its coordinate system {code}")
    if choice := origin or coded:
        settings = [each for each in settings if each.ext == choice] or settings
    if axes and not named:
        settings = [each for each in settings if (each.qualifier or "abc") == axes] or settings
    fitting = [each for each in settings if _fits(list(each.operations()), cell)] or settings[:1]
    if len({frozenset(op.triplet() for op in each.operations()) for each in fitting}) == 1:
        return fitting[0]
    names = [f"'{each.xhm()}'" for each in fitting]
    cause = (
        f"{fitting[0].hm} has two origin choices"
        if len({each.hm for each in fitting}) == 1
        else f"the space-group number {number} leaves the setting open among {len(names)}"
    )
    raise InputError(
        f"{cause}, which give different crystals; name the space group {' or '.join(names[:6])}"
    )


def _disagreement(stated: dict[int, str]) -> str:
    (own, name), (other, _) = stated.items()
    return f"the space group's name and number disagree: {name} is number {own}, not {other}"


def _of_hall_symbol(symbol: str) -> list[gemmi.Op]:
    try:
        return list(gemmi.symops_from_hall(symbol))
    except (RuntimeError, ValueError):
        raise InputError(f"cannot read the Hall symbol {quoted(symbol)}") from None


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


def _fits(operations: list[gemmi.Op], cell: gemmi.UnitCell) -> bool:
    axes = np.array(cell.orth.mat.tolist())
    matrices = np.array([operation.float_seitz() for operation in operations])
    rotations = axes @ matrices[:, :3, :3] @ np.linalg.inv(axes)
    return bool(np.abs(rotations @ rotations.transpose(0, 2, 1) - np.eye(3)).max() <= 0.02)
