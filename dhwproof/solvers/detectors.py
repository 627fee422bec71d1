"""What is recorded of the amplitudes. Every array here has the sites along its last axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.solvers.certified.system import ROUNDOFF, SLACK

_UNDERFLOW = 1e-300  # covers products that are too small for a double


class Detector(Protocol):
    def __call__(self, psi: ComplexArray) -> Any:
        """The readings."""

    def error(self, psi: ComplexArray, error: RealArray) -> RealArray:
        """At least the distance of each reading, as computed, from the true one.

        `error` bounds that of `psi`. If it is an estimate, so is the result.
        """


@dataclass(frozen=True)
class Amplitude:
    def __call__(self, psi: ComplexArray) -> ComplexArray:
        return psi

    def error(self, psi: ComplexArray, error: RealArray) -> RealArray:
        return error


@dataclass(frozen=True)
class Modulus:
    def __call__(self, psi: ComplexArray) -> RealArray:
        return np.abs(psi)

    def error(self, psi: ComplexArray, error: RealArray) -> RealArray:
        return np.asarray((error + 4 * ROUNDOFF * np.abs(psi)) * SLACK + _UNDERFLOW)


@dataclass(frozen=True)
class Intensity:
    def __call__(self, psi: ComplexArray) -> RealArray:
        return np.asarray(np.abs(psi) ** 2)

    def error(self, psi: ComplexArray, error: RealArray) -> RealArray:
        size = np.abs(psi)
        rounding = 16 * ROUNDOFF * size**2  # of the modulus, and of its square
        return np.asarray((error * (2 * size + error) + rounding) * SLACK + _UNDERFLOW)


@dataclass(frozen=True, eq=False)
class SumOverSites:
    """Weighted sums of another detector's readings, such as the mean intensity over a cone.

    `weights` are indexed [site, sum]. The error leaves out how well they stand for an integral.
    """

    detector: Detector
    weights: RealArray

    def __call__(self, psi: ComplexArray) -> Any:
        return self.detector(psi) @ self.weights

    def error(self, psi: ComplexArray, error: RealArray) -> RealArray:
        rounding = 4 * (len(self.weights) + 1) * ROUNDOFF  # of a sum in any order
        each = self.detector.error(psi, error) + rounding * np.abs(self.detector(psi))
        return np.asarray(each @ np.abs(self.weights) * (SLACK + rounding) + _UNDERFLOW)


@dataclass(frozen=True, eq=False)
class GreyLevels:
    """Intensities with the brightness and the positive contrast that fit a picture's `levels` best.

    The picture is cut off at `black` and `white`, and such pixels take no part in the fit.
    """

    levels: RealArray
    black: float
    white: float

    def __call__(self, psi: ComplexArray) -> RealArray:
        intensities, levels = Intensity()(psi), self.levels
        inside = (levels > self.black) & (levels < self.white)
        inside |= len(np.unique(levels[inside])) < 2
        if not inside.any():
            return intensities
        centred = intensities - intensities[..., inside].mean(axis=-1, keepdims=True)
        fitted = centred[..., inside]
        contrast = (fitted @ levels[inside] / ((fitted**2).sum(axis=-1) + _UNDERFLOW)).clip(0)
        grey = levels[inside].mean() + contrast[..., None] * centred
        return np.asarray(grey.clip(self.black, self.white))

    def error(self, psi: ComplexArray, error: RealArray) -> RealArray:
        """Only the cut-off limits it, since the fit may magnify an error without bound."""
        return np.full(psi.shape, self.white - self.black)
