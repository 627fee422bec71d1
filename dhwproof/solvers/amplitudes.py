"""What every method answers, with one meaning of error and proof."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.model.arrays import ComplexArray, RealArray


class Precise(NamedTuple):
    """mpmath numbers [depth][beam] for a single site, and their radii if those are proved."""

    psi: Sequence[list[Any]]
    radius: Sequence[list[Any]] | None = None


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """`psi` and its `error`, both indexed [site, depth, beam].

    If `is_proved`, the true amplitude is within `error` of the double in `psi`. Otherwise `error`
    is an estimate of that distance, and infinite where the method gives none.
    """

    psi: ComplexArray
    error: RealArray
    is_proved: bool
    precise: Precise | None = None

    @classmethod
    def estimated(
        cls, psi: ComplexArray, errors: ArrayLike, precise: Precise | None = None
    ) -> Amplitudes:
        """With one estimate for each site, or one for all."""
        return cls(psi, np.broadcast_to(np.reshape(errors, (-1, 1, 1)), psi.shape), False, precise)
