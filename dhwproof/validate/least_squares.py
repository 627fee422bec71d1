"""The one least-squares fitter of the searches: Gauss-Newton steps, damped after Marquardt.

Most fits of a search are hopeless, so what counts is how soon one is given up. SciPy's fitter
finds the same causes, but the searches take longer with it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.validate.observe.observations import rms

OVERFLOWED = 1e100
RCOND = 1e-7  # derivatives by differences are no better, so smaller singular values are noise
_DAMPING_RISE, _DAMPING_FALL = 10, 5  # after a step that fails, and after one that helps


class Tactics(NamedTuple):
    """How a fit steps, and when it ends. Shares are of the root mean square of the residuals."""

    iterations: int
    trials: int  # of one step, each more damped and shortened than the last
    stalled: float  # a step that leaves more than this share has stalled,
    stalls: int = 1  # and so many in a row end the fit
    unpromising: float = np.inf  # a step that promises to leave more is not even tried
    exact: float = 1e-15  # residuals that are only rounding
    damping: float = 0.0  # at first, relative to the largest slope times the residuals
    shortening: float = 1.0
    longest_step: float = np.inf  # of any parameter
    rcond: float = RCOND


def least_squares(
    residuals: Callable[[RealArray], Any],
    slopes: Callable[[RealArray], Any],
    values: RealArray,
    tactics: Tactics,
    *,
    weights: Callable[[RealArray], RealArray | float] = lambda values: 1.0,
    bounds: tuple[RealArray | float, RealArray | float] = (-np.inf, np.inf),
    is_spent: Callable[[], bool] = lambda: False,
) -> RealArray:
    """The parameters that are reached from `values`.

    `residuals` are data minus model, real or complex, and `slopes` are the model's derivatives
    [parameter, entry]. The `weights` of the entries are taken afresh before each step.
    """
    unweighted, damping, stalls = residuals(values), tactics.damping, 0
    for _ in range(tactics.iterations):
        weight = weights(values)
        size = rms(left := as_real(weight * unweighted))
        if is_spent() or not tactics.exact < size < OVERFLOWED:
            break
        if not 0 < np.abs(matrix := as_real(weight * slopes(values))).max() < OVERFLOWED:
            break
        is_held = values == np.where(matrix @ left < 0, *bounds)  # it presses against its bound
        u, singular, vt = np.linalg.svd(matrix * ~is_held[:, None], full_matrices=False)
        projected = (vt @ left) * (singular > tactics.rcond * singular[0])
        if rms(left - projected @ vt) > tactics.unpromising * size:
            break
        for trial in range(tactics.trials):
            step = u @ (
                projected * singular / (singular**2 + damping * singular[0] * size + 1e-300)
            )
            step *= tactics.shortening**trial / max(1, np.abs(step).max() / tactics.longest_step)
            unweighted = residuals(moved := np.clip(values + step, *bounds))
            if (reached := rms(as_real(weight * unweighted))) < size:
                break
            damping = _DAMPING_RISE * damping + tactics.damping
        else:
            break
        values, damping = moved, damping / _DAMPING_FALL
        stalls = stalls + 1 if reached > tactics.stalled * size else 0
        if stalls == tactics.stalls:
            break
    return values


def by_differences(
    residuals: Callable[[RealArray], Any], step: float
) -> Callable[[RealArray], Any]:
    """The `slopes` of a model that has no derivatives of its own."""

    def slopes(values: RealArray) -> Any:
        here = residuals(values)
        return (
            np.array([here - residuals(each) for each in values + step * np.eye(len(values))])
            / step
        )

    return slopes


def linear_fit(terms: RealArray, targets: RealArray, rcond: float | None = RCOND) -> RealArray:
    """The factors on the rows of `terms` whose sum comes nearest to each row of `targets`."""
    return np.asarray(np.linalg.lstsq(terms.T, targets.T, rcond=rcond)[0].T)


def as_real(values: ComplexArray | RealArray) -> RealArray:
    """Real and imaginary parts side by side along the last axis."""
    return np.concatenate([values.real, values.imag], axis=-1)
