"""Variants tried against one set of observations, and the fitting of their factors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.validate.causes.image import SHIFTS
from dhwproof.validate.causes.variant import EXCITATION, THICKNESS, Variant
from dhwproof.validate.observe.observations import Observations, rms
from dhwproof.validate.search.priors import Priors
from dhwproof.validate.simulation.simulator import Simulator

# Relative uncertainties of the scale factors, through which a fit narrows in.
CONTINUATION = (0.03, 0.008, 0.002, 0.0004)
RCOND = 1e-7  # derivatives by differences are no better, so smaller singular values are noise
OVERFLOWED = 1e100
_FINEST_STEP = 1e-7
_MAX_ITERATIONS = 8
_LARGEST_FACTOR = 1e4
_BIT_WORTH = 0.01  # of the logarithm of the misfit
# A fit stops if a step promises to leave more than the first share, or leaves more than the second.
_UNPROMISING, _STALLED = 0.995, 0.9
_STEP_SHARES = (1, 0.3)  # the whole Gauss-Newton step, and a shorter one if that overshoots


@dataclass(frozen=True)
class Objective:
    """A simulator and observations at the same depths. A `rough` objective is quick but inexact."""

    simulate: Simulator
    observations: Observations
    priors: Priors
    rough: bool = False

    @property
    def without_phases(self) -> Objective:
        return replace(self, observations=self.observations.moduli)

    def amplitudes(self, variant: Variant) -> ComplexArray:
        return self.simulate(variant, self.rough)

    def residuals(self, variant: Variant) -> ComplexArray:
        return self.observations.residuals(self.amplitudes(variant))

    def misfit(self, variant: Variant) -> float:
        return self.observations.misfit(self.amplitudes(variant))

    def relative_misfit(self, variant: Variant) -> float:
        return self.misfit(variant) / (rms(self.observations.values) or 1)

    def score(self, variant: Variant) -> float:
        """Lower is better: a cause must cut the misfit by a few per cent to be worth keeping."""
        return math.log(self.misfit(variant) + 1e-30) + _BIT_WORTH * self.priors.description_length(
            variant
        )

    def best(self, variants: Iterable[Variant]) -> Variant:
        return min(variants, key=self.score)

    def response(self, variant: Variant, changed: Variant) -> ComplexArray:
        """Roughly, how the expected observations move from `variant` to `changed`."""
        residuals = self.observations.residuals
        return residuals(self.simulate(variant, True)) - residuals(self.simulate(changed, True))

    def weights(self, variant: Variant, uncertainty: float = 0.0) -> RealArray:
        """For least squares, when the scale factors still have this relative `uncertainty`.

        Such an error scrambles the phase of a beam far from the Bragg condition, and of any beam
        deep in the crystal. Those entries would trap the fit in a ripple, so they count less.
        """
        rows, e = self.observations, self.simulate.stated
        excitation = variant.factor(EXCITATION) * e.excitation_errors
        rates = np.zeros((len(excitation), len(self.simulate.problem.beams)))
        rates[:, e.setting.positions] = 2 * np.pi * np.abs(excitation)
        site = rows.stations.site[rows.station] if len(rates) > 1 else 0
        coupling = np.pi * np.linalg.norm(e.elastic[0, 1:, 0]) / e.rho[0, 0]
        phases = (rates[site, rows.beam] + coupling) * rows.depths * variant.factor(THICKNESS)
        spread = rows.tolerance + self.misfit(variant) + 1e-30
        return np.asarray(spread.min() / spread / (1 + (uncertainty * phases) ** 4))

    def slopes(
        self, variant: Variant, codes: Sequence[str], uncertainty: float = 0.0
    ) -> ComplexArray:
        """The derivatives [factor, observation], across the ripples that `uncertainty` spans."""
        slopes = np.zeros((len(codes), len(self.observations)), dtype=complex)
        for row, code in enumerate(codes):
            step = max(uncertainty / 4, _FINEST_STEP) * self.unit(variant, code)
            slopes[row] = self.response(variant, variant.set(code, variant.factor(code) + step))
            slopes[row] /= step
        return slopes

    def fit(
        self, variant: Variant, codes: Sequence[str], uncertainties: Iterable[float] = ()
    ) -> Variant:
        """With the factors of `codes` fitted at each of the `uncertainties`, then exactly."""
        if not codes:
            return variant
        for uncertainty in uncertainties:
            variant = replace(self, rough=True)._gauss_newton(variant, codes, uncertainty, 2)
        return self._gauss_newton(variant, codes, 0.0, _MAX_ITERATIONS)

    def refit(self, variant: Variant) -> Variant:
        return self.fit(variant, self.priors.fitted(variant))

    def _gauss_newton(
        self, variant: Variant, codes: Sequence[str], uncertainty: float, iterations: int
    ) -> Variant:
        for _ in range(iterations):
            weights = self.weights(variant, uncertainty)
            residuals = weights * self.residuals(variant)
            slopes = weights * self.slopes(variant, codes, uncertainty)
            if not rms(residuals) < OVERFLOWED or not np.abs(slopes).max() < OVERFLOWED:
                break
            steps = np.linalg.lstsq(as_real(slopes).T, as_real(residuals), rcond=RCOND)[0]
            if rms(residuals - steps @ slopes) > _UNPROMISING * rms(residuals):
                break
            for share in _STEP_SHARES:
                moved = stepped(variant, codes, share * steps)
                if (left := rms(weights * self.residuals(moved))) < rms(residuals):
                    break
            else:
                break
            variant = moved
            if left > _STALLED * rms(residuals) or left < 1e-13:
                break
        return variant

    def departure(self, variant: Variant, code: str) -> float:
        """How far a factor is from doing nothing, where 1 is far."""
        return abs(variant.factor(code) - Variant().factor(code)) / self.unit(Variant(), code)

    def unit(self, variant: Variant, code: str) -> float:
        """A change of this factor that would be large."""
        if code in SHIFTS:
            return 1.0
        if self.priors.causes[code].neutral == 0:
            return 1 / (1 + self.simulate.setting.longest_g**2)
        return max(abs(variant.factor(code)), 0.01)


def stepped(variant: Variant, codes: Sequence[str], steps: Iterable[float]) -> Variant:
    for code, step in zip(codes, steps, strict=True):
        factor = np.clip(variant.factor(code) + step, -_LARGEST_FACTOR, _LARGEST_FACTOR)
        variant = variant.set(code, float(factor))
    return variant


def as_real(values: ComplexArray) -> RealArray:
    """Real and imaginary parts side by side along the last axis."""
    return np.concatenate([values.real, values.imag], axis=-1)
