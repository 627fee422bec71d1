"""What a code that solves a variant of the equations would return, in double precision."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dhwproof.errors import InputError
from dhwproof.model import Problem
from dhwproof.model.arrays import ComplexArray, IndexArray, RealArray
from dhwproof.solvers.smooth_columns import integrate
from dhwproof.validate.causes import CAUSES
from dhwproof.validate.equations import Equations, Output
from dhwproof.validate.specimen import Slab, Specimen
from dhwproof.validate.variants import Variant

Distortion = Callable[[ComplexArray], ComplexArray]
_MOST_BEAMS_SOLVED_EXACTLY = 32  # in a rough simulation
_STAIRS = 72
_MOST_CELLS_RATIO = 15  # a variant that needs so many times more steps is given up
_FAINT = 2e-3  # a Bloch wave that a scan may leave out
_MAX_CACHED_NUMBERS = 5_000_000


@dataclass
class Work:
    """Counts operations, in nominal seconds. No clock is read, so every run stops alike."""

    done: float = 0.0


class _Modes(NamedTuple):
    """The Bloch waves of one potential: H = vectors diag(values) inverse."""

    values: ComplexArray
    vectors: ComplexArray
    inverse: ComplexArray


class Simulator:
    """Amplitudes [depth, beam] at the sorted `depths`, solved on the beams at `positions`.

    The first of these must be the zero beam. The problem's other beams come out as zero.
    """

    def __init__(
        self, problem: Problem, depths: RealArray, positions: IndexArray, work: Work
    ) -> None:
        self.problem, self.depths, self.work = problem, depths, work
        self.stated = Equations.stated(problem, positions)
        self.specimen = Specimen(problem)
        self._turns = self.specimen.turns(depths)[:, positions]
        self._solved: dict[object, ComplexArray] = {}
        self._returned: dict[object, ComplexArray] = {}

    @property
    def size(self) -> int:
        return len(self.stated.positions)

    def equations(self, variant: Variant) -> Equations:
        equations = self.stated.copy()
        for code, value in variant.items():
            if not CAUSES[code].output:
                CAUSES[code].edit(equations, value)
        return equations

    def __call__(self, variant: Variant, rough: bool = False) -> ComplexArray:
        """A `rough` simulation may take absorption to first order, and a field as a staircase."""
        rough = rough and (self.specimen.is_smooth or self.size > _MOST_BEAMS_SOLVED_EXACTLY)
        if (variant, rough) not in self._returned:
            if len(self._returned) * len(self.depths) * self.size > _MAX_CACHED_NUMBERS:
                self._returned.clear()
                self._solved.clear()
            self._returned[variant, rough] = self._simulate(variant, rough)
        return self._returned[variant, rough]

    def by_length_factor(self, variant: Variant, factors: RealArray) -> ComplexArray:
        """Rough amplitudes [factor, depth, beam] with all depths scaled, for one eigenproblem."""
        with np.errstate(all="ignore"):
            e = self.equations(variant)
            return self._output(variant, e, self._solve(e, _matrices(e), True, factors))

    def distorted(self, variant: Variant, distortion: Distortion) -> ComplexArray:
        """The amplitudes with the wave numbers of the Bloch waves changed by `distortion`."""
        with np.errstate(all="ignore"):
            e = self.equations(variant)
            psi = self._solve(e, _matrices(e), True, np.ones(1), distortion)
            return np.asarray(self._output(variant, e, psi)[0])

    def fastest_rate(self, variant: Variant) -> float:
        """An upper bound on how fast any amplitude turns, in radians per nm."""
        e = self.equations(variant)
        return float(abs(e.length_factor) * np.abs(_matrices(e)).sum(axis=2).max())

    def _simulate(self, variant: Variant, rough: bool) -> ComplexArray:
        self.work.done += 1e-4 + 2e-8 * self.size**2
        with np.errstate(all="ignore"):
            e = self.equations(variant)
            matrices = _matrices(e)
            rough = rough and (self.specimen.is_smooth or not _is_hermitian(matrices))
            content = hash((matrices.tobytes(), e.solved.tobytes(), e.coupling_rho.tobytes()))
            key = (content, e.length_factor, e.displacement_factor, e.layer_order, rough)
            if key not in self._solved:
                self._solved[key] = self._solve(e, matrices, rough, np.ones(1))
            return np.asarray(self._output(variant, e, self._solved[key])[0])

    def _solve(
        self,
        e: Equations,
        matrices: ComplexArray,
        rough: bool,
        factors: RealArray,
        distortion: Distortion | None = None,
    ) -> ComplexArray:
        psi = np.zeros((len(factors), len(self.depths), self.size), dtype=complex)
        if not np.isfinite(matrices).all():
            return np.full_like(psi, np.nan)
        paths = list(self.specimen.paths(e.layer_order, self.depths))
        if self.specimen.is_smooth and not rough:
            states = [self._integrate(e, matrices, *path)[None] for path in paths]
        else:
            first_order = rough and (len(factors) > 1 or self.size > _MOST_BEAMS_SOLVED_EXACTLY)
            modes = [self._modes(matrix, first_order) for matrix in matrices]
            if distortion:
                modes = [each._replace(values=distortion(each.values)) for each in modes]
            if self.specimen.is_smooth:
                steps = _STAIRS // (1 if len(factors) == 1 else 3)
                paths = [(self.specimen.staircase(p, z[-1], steps), z) for p, z in paths]
            states = [self._through(e, modes, *path, factors) for path in paths]
        scale = np.sqrt(e.coupling_rho[0] / e.coupling_rho[e.solved])
        psi[:, :, e.solved] = np.concatenate(states, axis=1) * scale
        return psi

    def _modes(self, matrix: ComplexArray, rough: bool) -> _Modes:
        cost = 1e-4 + 1e-7 * len(matrix) ** 2 + 1.2e-9 * len(matrix) ** 3
        hermitian = _is_hermitian(matrix)
        if not (rough or hermitian):
            self.work.done += 6 * cost
            values, vectors = np.linalg.eig(matrix)
            return _Modes(values.astype(complex), vectors, np.linalg.inv(vectors).astype(complex))
        self.work.done += cost
        elastic = (matrix + matrix.conj().T) / 2
        real_values, vectors = np.linalg.eigh(elastic if elastic.imag.any() else elastic.real)
        decay = 0 if hermitian else (vectors.conj() * ((matrix - elastic) @ vectors)).sum(axis=0)
        return _Modes(real_values + decay + 0j, vectors + 0j, vectors.conj().T + 0j)

    def _through(
        self,
        e: Equations,
        modes: list[_Modes],
        slabs: list[Slab],
        depths: RealArray,
        factors: RealArray,
    ) -> ComplexArray:
        beams, factors = e.positions[e.solved], e.length_factor * factors
        state = np.zeros((len(factors), len(beams)), dtype=complex)
        state[:, 0] = 1
        states = []
        for slab in slabs:
            values, vectors, inverse = modes[slab.potential]
            frame = np.exp(2j * np.pi * e.displacement_factor * slab.turns[beams])
            inside = int(np.searchsorted(depths, slab.thickness, side="right"))
            steps = depths if inside == len(depths) else np.append(depths[:inside], slab.thickness)
            weights = (state * frame) @ inverse.T
            excited = np.abs(weights).max(axis=0) > _FAINT
            if len(factors) > 1 and len(beams) > _MOST_BEAMS_SOLVED_EXACTLY and excited.any():
                values, vectors, weights = values[excited], vectors[:, excited], weights[:, excited]
            phases = np.exp(np.multiply.outer(np.outer(factors, steps), 1j * values))
            waves = (phases * weights[:, None]).reshape(-1, len(values))
            reached = (waves @ vectors.T).reshape(len(factors), len(steps), -1) * frame.conj()
            self.work.done += 4e-5 + waves.size * (6e-8 + 5e-10 * len(beams)) + 2e-8 * reached.size
            states.append(reached[:, :inside])
            if inside == len(depths):
                break
            state, depths = reached[:, -1], depths[inside:] - slab.thickness
        return np.concatenate(states, axis=1)

    def _integrate(
        self, e: Equations, matrices: ComplexArray, slabs: list[Slab], depths: RealArray
    ) -> ComplexArray:
        beams = e.positions[e.solved]
        state, states = (np.arange(len(beams)) == 0) + 0j, []
        for slab in slabs:

            def turns(z: RealArray, slab: Slab = slab) -> RealArray:
                field = self.specimen.field(slab.start + slab.direction * z)
                return np.asarray(e.displacement_factor * (field + slab.turns)[:, beams])

            inside = int(np.searchsorted(depths, slab.thickness * (1 + 1e-14), side="right"))
            steps = depths if inside == len(depths) else np.append(depths[:inside], slab.thickness)
            matrix = e.length_factor * matrices[slab.potential]
            marks = slab.direction * (self.specimen.marks - slab.start)
            cells = 50 + steps[-1] * np.abs(matrix).sum(axis=1).max()
            reached = np.full((len(steps), len(beams)), np.nan + 0j)
            if cells < _MOST_CELLS_RATIO * (50 + steps[-1] * self.fastest_rate(Variant())):
                self.work.done += cells * (2e-4 + 2e-7 * len(beams) ** 2)
                with suppress(InputError):  # the variant overflows
                    reached, _ = integrate(matrix, turns, state, steps, marks=marks)
            states.append(reached[:inside])
            if inside == len(depths):
                break
            state, depths = reached[-1], depths[inside:] - slab.thickness
        return np.concatenate(states)

    def _output(self, variant: Variant, e: Equations, psi: ComplexArray) -> ComplexArray:
        at = Output(e, self.depths, self._turns)
        for code, value in variant.items():
            if CAUSES[code].output:
                psi = CAUSES[code].edit(psi, at, value)
        everywhere = np.zeros((*psi.shape[:-1], len(self.problem.beams)), dtype=complex)
        everywhere[..., e.positions] = psi
        return everywhere


def _matrices(e: Equations) -> ComplexArray:
    """The generators in the symmetric form of equation (3.14), one for each potential."""
    scale = np.sqrt(np.pi / e.coupling_rho)
    matrices = (e.elastic + 1j * e.absorptive) * (scale[:, None] * scale)
    diagonal = np.arange(len(scale))
    matrices[:, diagonal, diagonal] += 2 * np.pi * e.excitation_errors
    everything = len(e.solved) == len(scale)
    return np.asarray(matrices if everything else matrices[:, e.solved][:, :, e.solved])


def _is_hermitian(matrices: ComplexArray) -> bool:
    """Whether the rest is below 1e-16 per nm, which no specimen is thick enough to show."""
    return bool(np.abs(matrices - matrices.conj().swapaxes(-1, -2)).max() < 1e-16)
