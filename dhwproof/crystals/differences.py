"""Where a set of beams needs the potential."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.model.arrays import IndexArray


def differences(indices: ArrayLike) -> IndexArray:
    """Every distinct g - h, in lexical order, without holding all pairs at once."""
    beams = np.asarray(indices)
    span = beams.max(axis=0) - beams.min(axis=0)
    shape = tuple(2 * span + 1)
    keys = np.ravel_multi_index(tuple((beams - beams.min(axis=0)).T), shape)
    present = np.zeros(np.prod(shape), dtype=bool)
    for key in keys:
        present[keys - key + len(present) // 2] = True
    return np.asarray(np.argwhere(present.reshape(shape)) - span)
