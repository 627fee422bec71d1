"""Generated cases for S1 to S6, and the numbers that their bounds are made of."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from dhwproof import Problem, beam_sets
from dhwproof.bounds.paper.evaluate import upper_bound
from dhwproof.bounds.paper.theorems import Decay
from dhwproof.claims.bound_search import Trial
from dhwproof.model import Beam
from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.solvers.double import symmetric_generator
from dhwproof.symbolic import sharper
from dhwproof.symbolic.bounds import alpha
from paper_checks import strategies as some
from paper_checks.bound_testing import Case

Values = dict[sp.Symbol, float]


def detuning_and_coupling(problem: Problem) -> tuple[RealArray, ComplexArray]:
    """The diagonal of D, and V."""
    generator = symmetric_generator(problem)
    diagonal = generator.diagonal().real
    return diagonal - diagonal[problem.index(problem.lattice.origin)], generator - np.diag(diagonal)


def constants(problem: Problem, kept: Sequence[Beam], rate: float) -> Values:
    """The symbols of the bounds in double precision, for alpha = `rate`."""
    d, v = detuning_and_coupling(problem)
    lengths = problem.lattice.lengths(problem.beams)
    b = np.array([beam in kept for beam in problem.beams])
    q = v[b][:, ~b] / d[~b]
    matrices = {
        sharper.source: v[:, [problem.index(problem.lattice.origin)]],
        sharper.coupling: v,
        sharper.coupling_into_dropped: v[~b],
        sharper.weighted_coupling: v[b][:, ~b] * np.exp(-rate * lengths[~b]),
        sharper.response: q,
        sharper.bethe_potential: q @ v[~b][:, b],
        sharper.commutator: (v[b][:, b] + np.diag(d[b])) @ q - q @ v[~b][:, ~b],
    }
    return {symbol: float(np.linalg.norm(matrix, 2)) for symbol, matrix in matrices.items()} | {
        alpha: rate,
        sharper.K: np.abs(v * np.sinh(rate * (lengths[:, None] - lengths))).sum(axis=1).max(),
        sharper.nearest_dropped: lengths[~b].min(),
        sharper.least_detuning: np.abs(d[~b]).min(),
    }


def tightest(*trials: Trial) -> Trial:
    """The one that says most about a statement of several parts."""
    return max(trials, key=lambda t: (t.violated, t.informative, t.error / (t.bound or 1)))


@st.composite
def cases(draw: st.DrawFn, rate: sp.Expr, *, by_excitation: bool) -> Case:
    """B is a small ball and the coupling is strong, or B is an Ewald shell and it is weak.

    The depth is up to one over `rate`, which keeps the bound in hand informative.
    """
    geometry, spacing = draw(some.geometries())
    lattice = geometry.lattice
    beams = beam_sets.ball(geometry, spacing * (2.1 if lattice.dimension == 2 else 1.35))
    if by_excitation:
        sizes = np.abs([float(geometry.excitation_error(beam)) for beam in beams])
        level = draw(st.sampled_from(sorted(sizes[sizes > 1e-4 * spacing])))
        strength = level * draw(some.log_grid(0.003, 0.2, simplest=0.03))
    else:
        sizes = lattice.lengths(beams)
        level = draw(st.sampled_from(sorted(sizes)[1:]))
        strength = spacing * draw(some.log_grid(0.01, 30, simplest=10))
    steepness = draw(some.grid(1.5, 6, simplest=4))
    amplitude = strength * float(geometry.rho_0) * math.exp(steepness)
    # A smaller U_0 than the decay law allows, so that it does not swamp the excitation errors.
    decay = Decay(some.rounded(amplitude), some.rounded(steepness / spacing))
    potential = dict(draw(some.potentials(lattice, decay, 1.6 * spacing)))
    mean = some.rounded(float(potential[lattice.origin].real) * math.exp(-steepness))
    problem = Problem(lattice, geometry.k0, beams, {**potential, lattice.origin: mean}, 0)
    kept = [beam for beam, size in zip(beams, sizes, strict=True) if size < 0.999 * level]
    values = constants(problem, kept, draw(some.grid(1, 3)) / spacing)
    scale = max(upper_bound(rate, lattice, values), 1e-6 * values[sharper.source])
    depth = draw(some.signs()) * some.rounded(draw(some.log_grid(0.03, 1, simplest=0.7)) / scale)
    exact = {symbol: Fraction(value) for symbol, value in values.items()}
    return Case(problem.replace(thickness=depth), exact, {"B": kept})
