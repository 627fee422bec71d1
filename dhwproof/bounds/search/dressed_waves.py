"""A few slow Bloch waves of a large beam set. The proof does not rely on them.

They are found on the beams nearest to the Ewald sphere, the core, and then dressed with the far
beams by Newton's method for an invariant subspace (Jacobi-Davidson), with products by FFT.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from dhwproof.bounds.proof.medium import ModelMedium
from dhwproof.bounds.proof.scattering import Scattering
from dhwproof.bounds.search.budget import Budget
from dhwproof.bounds.search.eigenwaves import Spectrum
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray, row_norms

_MAX_ENTRIES = 8_000_000  # waves times beams: 128 MB for each of several arrays
_MOST_WAVES = 400
_NEWTON_STEPS = 4
_INNER_STEPS = 6  # of least residuals, in each of Newton's
_INNER_GAIN = 0.03  # Newton's step is no better than this anyway
_WAVES_AT_A_TIME = 12  # limits the memory of the inner steps
_LINE_WIDTH = 0.1  # over the depth; levels that are closer are not told apart
_LIFT_STEPS = 2  # more would also lift slow waves, at a loss
_NEGLIGIBLE = 1e-300


class DressedWaves:
    """On the set `closed`, in which `core` are positions. One product takes `seconds`."""

    def __init__(
        self,
        closed: Scattering,
        medium: ModelMedium,
        core: IndexArray,
        seconds: float,
        budget: Budget,
    ) -> None:
        self._closed, self._medium, self._core = closed, medium, core
        self._seconds, self._budget = seconds, budget
        self._spectrum = Spectrum(closed.system, medium, closed.beams[core])
        origin = np.zeros_like(closed.beams[:1])
        self._mean = closed.system.block(medium, origin, origin)[0, 0]
        self._diagonal = closed.detuning + self._mean

    def of(
        self, start: ComplexArray, depth: float, accuracy: float
    ) -> tuple[ComplexArray, ComplexArray]:
        """The values, and the waves [wave, beam] whose sum is nearest to `start`.

        The waves that are left out, and the residuals over `depth`, should each cost `accuracy`.
        """
        depth = max(depth, 1 / self._closed.window[1])
        sizes = np.abs(self._spectrum.weights(start[self._core]))
        order = np.argsort(-sizes)
        left_out = np.sqrt(np.cumsum(sizes[order][::-1] ** 2)[::-1])
        paid = max(self._budget.left, 0) / self._seconds / _INNER_STEPS
        most = int(min(_MOST_WAVES, _MAX_ENTRIES / len(start), paid))
        chosen = order[: max(min(np.count_nonzero(left_out > accuracy), most), 1)]
        vectors = np.zeros((len(chosen), len(start)), dtype=complex)
        vectors[:, self._core] = self._spectrum.vectors[chosen]
        images = self._apply(vectors)
        best = None
        for step in range(_NEWTON_STEPS + 1):
            values, vectors, images, basis = _ritz(vectors, images)
            weights = weights_in(vectors, start)
            residuals = images - values[:, None] * vectors
            costs = depth * np.abs(weights) * row_norms(residuals)
            cost = np.minimum(costs, np.abs(weights)).sum()
            if best is None or cost < best[0]:
                kept = costs < np.abs(weights)
                best = cost, values[kept], weights[kept, None] * vectors[kept]
            if cost < accuracy or step == _NEWTON_STEPS or self._budget.left < 0:
                break
            aims = np.maximum(accuracy / len(values) / (costs + _NEGLIGIBLE), _INNER_GAIN)
            rows = np.flatnonzero(aims < 1)
            for part in np.array_split(rows, len(rows) // _WAVES_AT_A_TIME + 1):
                change, image = self._correct(
                    values[part], residuals[part], aims[part], basis, chosen, _LINE_WIDTH / depth
                )
                vectors[part] += change
                images[part] += image
        assert best is not None
        return best[1], best[2]

    def lift(self, rest: ComplexArray, own: int) -> tuple[ComplexArray, float]:
        """A small u with (H - c) u near the fast part of `rest`, and a c amid the `own` beams."""
        diagonal = self._diagonal.real
        centre = float(diagonal[:own].max() + diagonal[:own].min()) / 2
        spread = float(np.ptp(diagonal[:own])) + self._medium.coupling / 4
        inverse = _softened_inverse(self._diagonal - centre, spread)
        lifted = inverse * rest
        for _ in range(_LIFT_STEPS):
            lifted += inverse * (rest - self._apply(lifted[None])[0] + centre * lifted)
        return lifted, centre

    def _correct(
        self,
        values: ComplexArray,
        residuals: ComplexArray,
        aims: RealArray,
        basis: ComplexArray,
        chosen: IndexArray,
        width: float,
    ) -> tuple[ComplexArray, ComplexArray]:
        """Changes t that make r + (H - value) t small across the `basis`, and H t."""
        levels = _softened_inverse(self._spectrum.values - values[:, None], width)
        levels[:, chosen] = 0
        far = _softened_inverse(self._diagonal - values[:, None], abs(self._mean) + width)
        aims = aims * row_norms(residuals)
        total = np.zeros((2, *residuals.shape), dtype=complex)
        history: list[ComplexArray] = []
        rows = np.arange(len(values))
        for _ in range(_INNER_STEPS):
            change = far[rows] * residuals
            in_core = levels[rows] * self._spectrum.weights(residuals[:, self._core])
            change[:, self._core] = in_core @ self._spectrum.vectors
            image = self._apply(change)
            effect = image - values[rows, None] * change
            effect -= (basis @ effect.conj().T).conj().T @ basis
            direction = np.array([change, image, effect])
            for earlier in history:
                direction -= _inner(earlier[2], direction[2]) * earlier
            direction *= 1 / (row_norms(direction[2])[:, None] + _NEGLIGIBLE)
            amount = _inner(direction[2], residuals)
            total[:, rows] -= amount * direction[:2]
            residuals = residuals - amount * direction[2]
            history.append(direction)
            if not (going := row_norms(residuals) > aims[rows]).all():
                rows, residuals = rows[going], residuals[going]
                history = [earlier[:, going] for earlier in history]
            if not len(rows):
                break
        return total[0], total[1]

    def _apply(self, vectors: ComplexArray) -> ComplexArray:
        self._budget.spend(len(vectors) * self._seconds)
        return self._closed.scatter(self._medium, vectors)[0] + self._closed.detuning * vectors


def _ritz(
    vectors: ComplexArray, images: ComplexArray
) -> tuple[ComplexArray, ComplexArray, ComplexArray, ComplexArray]:
    """The best values and vectors in a span, H times these, and orthonormal rows that span it."""
    conjugate = vectors.conj()
    gram = conjugate @ vectors.T
    squares, axes = np.linalg.eigh(gram)
    clear = squares > 1e-10 * squares.max()
    frame = axes[:, clear] / np.sqrt(squares[clear])
    values, columns = scipy.linalg.eig(frame.conj().T @ (conjugate @ images.T) @ frame)
    mixing = (frame @ columns).T
    return values, mixing @ vectors, mixing @ images, frame.T @ vectors


def weights_in(vectors: ComplexArray, start: ComplexArray) -> ComplexArray:
    """The coefficients of the combination of the rows that is nearest to `start`."""
    sizes = row_norms(vectors)
    dual = vectors.conj() / sizes[:, None]
    gram = dual @ vectors.T / sizes
    return np.asarray(np.linalg.lstsq(gram, dual @ start, rcond=None)[0] / sizes)


def _softened_inverse(gaps: ComplexArray, width: float) -> ComplexArray:
    return np.asarray(gaps.conj() / (np.abs(gaps) ** 2 + width**2))


def _inner(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    return np.array([np.vdot(a, b) for a, b in zip(left, right, strict=True)])[:, None]
