"""Miller-Bravais indices, which a hexagonal cell may take in place of three."""

from __future__ import annotations

from typing import Any

import numpy as np

from dhwproof.crystals.crystal import Crystal
from dhwproof.errors import InputError, located
from dhwproof.model import exact
from dhwproof.model.numbers import as_list

_ROUNDED = 1e-3  # as in 0.3333 for 1/3, and in the lengths of a cell


def direction_in(crystal: Crystal, name: str, indices: Any) -> Any:
    """[u v t w] as [u - t, v - t, w], which is the same vector. Anything else stays as it is."""
    four = _four(crystal, name, indices)
    return indices if four is None else (four[0] - four[2], four[1] - four[2], four[3])


def plane_in(crystal: Crystal, name: str, indices: Any) -> Any:
    """(h k i l) as (h k l). Anything else stays as it is."""
    four = _four(crystal, name, indices)
    return indices if four is None else (four[0], four[1], four[3])


def _four(crystal: Crystal, name: str, indices: Any) -> list[Any] | None:
    if not hasattr(indices, "__len__") or isinstance(indices, str) or len(indices) != 4:
        return None
    with located(name):
        four = [exact(index) for index in as_list(indices, "indices")]
        metric = crystal.cell[:2] @ crystal.cell.T / (crystal.cell[0] @ crystal.cell[0])
        if np.abs(metric - [[1, -0.5, 0], [-0.5, 1, 0]]).max() > 10 * _ROUNDED:
            raise InputError("four indices need a cell with hexagonal axes; give three indices")
        if abs(float(sum(four[:3]))) > _ROUNDED:
            raise InputError(
                f"of four indices the third is minus the sum of the first two, "
                f"{float(-four[0] - four[1]):g}, not {float(four[2]):g}"
            )
    return four
