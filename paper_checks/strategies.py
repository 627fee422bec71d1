"""Hypothesis strategies for crystals that meet the theorems' hypotheses by construction.

Numbers are drawn on decimal grids, so that a shrunk case is a short problem file. The simplest case
of each strategy is a small one on which the bounds are fairly tight.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from dhwproof import Geometry, Lattice, Potential, Problem
from dhwproof.bounds.paper.theorems import Decay
from dhwproof.claims.search import light_composite, recall
from dhwproof.model import Beam
from dhwproof.model.lattice import as_beams, opposite
from dhwproof.symbolic import bounds as formula

_LISTED_REACH = {2: 3.0, 3: 1.9}  # lattice spacings over which U_g is listed
_DIMENSIONS, _SPACINGS = st.sampled_from([2, 3]), st.sampled_from([1.0, 0.5, 2.5, 7.0])
_COINS, _SEEDS = st.booleans(), st.integers(0, 999)


def rounded(value: float, digits: int = 4) -> Fraction:
    return Fraction(Decimal(f"{value:.{digits - 1}e}"))


@cache  # Hypothesis validates each new strategy, which costs more than a solve
def grid(low: float, high: float, simplest: float | None = None) -> st.SearchStrategy[float]:
    """One of 101 even steps from `low` to `high`; it shrinks to `simplest`, by default `low`."""
    step = (high - low) / 100
    origin = 0 if simplest is None else round((simplest - low) / step)
    return st.integers(-origin, 100 - origin).map(lambda n: low + (origin + n) * step)


@cache
def log_grid(low: float, high: float, simplest: float | None = None) -> st.SearchStrategy[float]:
    return grid(math.log(low), math.log(high), math.log(simplest or low)).map(math.exp)


_SHARES_DROPPED = st.just(0.0) | grid(0, 0.9)


@dataclass(frozen=True)
class ModelCrystal:
    """A geometry, and a real potential that obeys |U_g| <= C_U exp(-alpha_U |g|)."""

    geometry: Geometry
    potential: Potential
    decay: Decay
    spacing: float

    def problem(self, beams: Sequence[Beam], depth: Fraction) -> Problem:
        return Problem(self.geometry.lattice, self.geometry.k0, beams, self.potential, depth)

    def constants(self, gamma: Fraction) -> dict[sp.Symbol, Fraction]:
        """The values that this crystal gives to the symbols of the bounds."""
        return {
            formula.C_U: self.decay.amplitude,
            formula.alpha_U: self.decay.rate,
            formula.rho_0: self.geometry.rho_0,
            formula.gamma: gamma,
        }


@cache
@st.composite
def geometries(draw: st.DrawFn, stretch: float = 1) -> tuple[Geometry, float]:
    """An oblique lattice in 2 or 3 dimensions, a tilted k0, and the spacing of the lattice.

    The last basis vector is `stretch` spacings long. Every beam within six spacings of the origin
    travels into the foil.
    """
    dimension = draw(_DIMENSIONS)
    spacing = draw(_SPACINGS)
    shear = tuple(draw(grid(-0.25, 0.25, 0)) for _ in range(dimension**2))
    k_z = spacing * draw(log_grid(7, 700, simplest=100))
    largest_tilt = k_z if draw(_COINS) else 1.5 * spacing  # 45 degrees, or near Bragg
    k0 = [
        *(round(largest_tilt * draw(grid(-1, 1, 0)), 3) for _ in range(dimension - 1)),
        round(k_z, 1),
    ]
    return Geometry(_lattice(dimension, spacing, shear, stretch), k0), spacing


@recall
def _lattice(dimension: int, spacing: float, shear: tuple[float, ...], stretch: float) -> Lattice:
    cell = np.eye(dimension) + np.reshape(shear, (dimension, dimension)) / (dimension - 1)
    cell[-1] *= stretch
    return Lattice(np.round(spacing * cell, 5).tolist())


@light_composite
def potentials(draw: st.DrawFn, lattice: Lattice, decay: Decay, reach: float) -> Potential:
    """Coefficients on or below the decay law, real or complex, with U_-g the conjugate of U_g."""
    phases, damping = draw(grid(0, 1)) * draw(_COINS), draw(grid(0, 1)) ** 2
    return _potential(lattice, decay, reach, phases, damping, draw(_SEEDS), draw(grid(-1, 1, 0)))


@recall
def _potential(
    lattice: Lattice,
    decay: Decay,
    reach: float,
    phases: float,
    damping: float,
    seed: int,
    mean: float,
) -> Potential:
    random = np.random.default_rng(seed)
    beams = [beam for beam in as_beams(lattice.points_within(reach)) if beam > opposite(beam)]
    # The margin keeps the rounded coefficients below the law.
    envelope = 0.9998 * float(decay.amplitude) * np.exp(-float(decay.rate) * lattice.lengths(beams))
    coefficients = {lattice.origin: (rounded(0.999 * float(decay.amplitude) * mean), Fraction(0))}
    for beam, size in zip(beams, envelope.tolist(), strict=True):
        value = cmath.rect(size * (1 - 2 * damping * random.random()), 7 * phases * random.random())
        coefficients[beam] = (rounded(value.real, 5), rounded(value.imag, 5))
    return Potential(coefficients, hermitian=True)


@cache
@st.composite
def crystals(
    draw: st.DrawFn,
    steepness: st.SearchStrategy[float] | None = None,
    strength: st.SearchStrategy[float] | None = None,
) -> ModelCrystal:
    """`steepness` is alpha_U times the spacing. `strength` compares the coupling of neighbours
    with sigma_g one layer off the Ewald sphere; real crystals have about 1e-3.
    """
    geometry, spacing = draw(geometries())
    rate = draw(grid(1.5, 9, simplest=6) if steepness is None else steepness)
    relative = draw(log_grid(1e-4, 10, simplest=3) if strength is None else strength)
    amplitude = relative * 2 * float(geometry.rho_0) * spacing * math.exp(rate)
    decay = Decay(rounded(amplitude), rounded(rate / spacing))
    reach = spacing * _LISTED_REACH[geometry.lattice.dimension]
    return ModelCrystal(geometry, draw(potentials(geometry.lattice, decay, reach)), decay, spacing)


@light_composite
def ball_radii(draw: st.DrawFn, crystal: ModelCrystal, least: float = 0) -> Fraction:
    """A radius of `least` spacings or more, often just short of a lattice point, where the bounds
    with exp(-alpha M) are tightest.
    """
    lattice = crystal.geometry.lattice
    most = 2.4 if lattice.dimension == 2 else 1.5
    radius = crystal.spacing * draw(grid(max(least, 0.2), most))
    if not draw(_COINS):
        lengths = lattice.lengths(lattice.points_within(radius + 2 * crystal.spacing))
        radius = 0.999 * lengths[lengths > radius * 1.002][0]
    return rounded(radius)


@light_composite
def gammas(draw: st.DrawFn, geometry: Geometry, beams: Sequence[Beam]) -> Fraction:
    """A gamma for which `beams` lie in G_gamma: the largest on a grid, or a smaller one."""
    largest = min(geometry.rho(beam) for beam in beams) / geometry.rho_0
    return Fraction(math.floor(1000 * largest * draw(grid(0.98, 0.5))), 1000)


@light_composite
def supersets(draw: st.DrawFn, inner: Sequence[Beam], outer: Sequence[Beam]) -> tuple[Beam, ...]:
    """All of `inner` and some of `outer`, by default all."""
    dropped = draw(_SHARES_DROPPED)
    random, kept = np.random.default_rng(draw(_SEEDS)), set(inner)
    return (*inner, *(beam for beam in outer if beam not in kept and random.random() >= dropped))


@cache
def signs() -> st.SearchStrategy[int]:
    return st.sampled_from([1, -1])
