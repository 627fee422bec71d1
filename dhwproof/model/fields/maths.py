"""The few functions that a formula needs, so that it is written once for any kind of number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Maths:
    """One kind of number: NumPy arrays, mpmath numbers or SymPy expressions."""

    number: Callable[[Fraction], Any]
    pi: Any
    sqrt: Callable[[Any], Any]
    log: Callable[[Any], Any]
    atan2: Callable[[Any, Any], Any]
    maximum: Callable[[Any, Any], Any]
    is_positive: Callable[[Any], Any]  # 1 or 0
    interpolate: Callable[[Any, Any, Any], Any]  # as numpy.interp

    def vector(self, values: Sequence[Fraction]) -> list[Any]:
        return [self.number(value) for value in values]

    def unit(self, values: Sequence[Fraction]) -> list[Any]:
        length = self.sqrt(self.number(Fraction(sum(value**2 for value in values))))
        return [value / length for value in self.vector(values)]


DOUBLES = Maths(
    number=float,
    pi=np.pi,
    sqrt=np.sqrt,
    log=np.log,
    atan2=np.arctan2,
    maximum=np.maximum,
    is_positive=lambda value: 1.0 * (value > 0),
    interpolate=np.interp,
)
