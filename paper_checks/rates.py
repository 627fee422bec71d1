"""Measured power laws."""

import numpy as np
from numpy.typing import ArrayLike

from dhwproof.claims import Series


def exponent(x: ArrayLike, y: ArrayLike) -> float:
    """The p of the least-squares fit y = c x^p."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def power_law(label: str, x: ArrayLike, start: float, power: float) -> Series:
    """A dashed line of slope `power` that begins at the height `start`."""
    ends = np.asarray(x, dtype=float)[[0, -1]]
    return Series(label, ends, start * (ends / ends[0]) ** power, "dashed")
