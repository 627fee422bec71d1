"""The least-squares fit of one freed part of the equations (Levenberg and Marquardt)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.validate.causes.variant import Adjustment, Variant
from dhwproof.validate.observe.observations import rms
from dhwproof.validate.search.objective import Objective, as_real
from dhwproof.validate.search.parts.freedoms import Freedom

_STEP = 1e-7  # of a parameter, for its derivative
_MOST_ITERATIONS = 40
_STALLED = 0.97  # a fit ends after two steps that each leave this share of the residual
_LONGEST_STEP = 1.0  # a large change of a parameter
_CONTINUATION_ITERATIONS = 6


@dataclass(frozen=True, eq=False)
class FreeFit:
    """The causes in `base`, and beside them a `freedom` whose parameters have `values`."""

    objective: Objective
    base: Variant
    freedom: Freedom
    values: RealArray

    @cached_property
    def variant(self) -> Variant:
        return self.at(self.values)

    @cached_property
    def misfit(self) -> float:
        return self.objective.misfit(self.variant)

    def at(self, values: RealArray) -> Variant:
        return self.base.adjusted(Adjustment(self.freedom.edit, tuple(values.tolist())))

    def jacobian(self, values: RealArray) -> ComplexArray:
        """The derivatives [parameter, observation]."""
        objective, variant = self.objective, self.at(values)
        if self.is_analytic:
            moved = objective.simulate.perturbed(variant, self._changes)
            if moved is not None:
                return (
                    objective.residuals(variant) - objective.observations.residuals(moved)
                ) / _STEP
        steps = _STEP * np.eye(len(values))
        return np.array([objective.response(variant, self.at(values + s)) for s in steps]) / _STEP

    @property
    def is_analytic(self) -> bool:
        return self.freedom.is_linear and self.objective.simulate.is_perfect

    def minimised(self, until_work: float, uncertainties: tuple[float, ...] = ()) -> FreeFit:
        """Fitted first on the entries that each of the `uncertainties` leaves predictable."""
        objective, values = self.objective, self.values
        rows = objective.observations
        for uncertainty in (*uncertainties, 0.0):
            if self.freedom.part in ("excitation", "orientation"):
                weights = objective.weights(self.at(values), uncertainty / 4)
            else:
                shallowest = np.abs(rows.depths[rows.depths != 0]).min()
                weights = objective.weights(self.at(values))
                weights = weights / (1 + (uncertainty * rows.depths / shallowest) ** 6)
            values = least_squares(
                lambda v, w=weights: as_real(w * objective.residuals(self.at(v))),  # type: ignore[misc]
                lambda v, w=weights: as_real(w * self.jacobian(v)),  # type: ignore[misc]
                values,
                _CONTINUATION_ITERATIONS if uncertainty else _MOST_ITERATIONS,
                lambda: objective.simulate.work.done > until_work,
            )
        return replace(self, values=values)

    @cached_property
    def _changes(self) -> ComplexArray:
        """The change of the matrices with each parameter, which for these is the same anywhere."""
        simulate, units = self.objective.simulate, np.eye(self.freedom.size)
        simulate.work.done += len(units) * (6e-5 + 3e-8 * simulate.size**2)
        start, *ends = (
            simulate.equations(self.at(v)).matrices()[0] for v in (0 * units[0], *units)
        )
        return np.asarray(_STEP * (np.array(ends) - start))


def least_squares(
    residuals: Callable[[RealArray], RealArray],
    jacobian: Callable[[RealArray], RealArray],
    values: RealArray,
    iterations: int,
    is_spent: Callable[[], bool],
) -> RealArray:
    """`residuals` are data minus model, and `jacobian` is the model's [parameter, entry]."""
    left, damping, stalls = residuals(values), 1e-3, 0
    for _ in range(iterations):
        if is_spent() or not 1e-15 < rms(left) < 1e100:
            break
        if not np.abs(slopes := jacobian(values)).max() < 1e100:
            break
        u, sizes, vt = np.linalg.svd(slopes, full_matrices=False)
        if not sizes[0]:
            break
        projected = (vt @ left) * (sizes > 1e-8 * sizes[0])
        for _ in range(6):
            step = u @ (projected * sizes / (sizes**2 + damping * sizes[0] * rms(left) + 1e-300))
            step /= max(1, np.abs(step).max() / _LONGEST_STEP)
            if rms(trial := residuals(values + step)) < rms(left):
                break
            damping = 10 * damping + 1e-3
        else:
            break
        stalls = stalls + 1 if rms(trial) > _STALLED * rms(left) else 0
        values, left, damping = values + step, trial, damping / 5
        if stalls == 2:
            break
    return values
