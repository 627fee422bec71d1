"""Measuring the error of a reduced beam set as |k0| grows, for Theorems 4.2 and 4.3.

The crystal has C_U = 1 and U_g = exp(-2 |g|), in units in which the shortest lattice vector is 1 or
a little more. A ball stands in for G_gamma, and the reduced set is cut to the same ball.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import sympy as sp

from dhwproof import Geometry, Lattice, Potential, Problem, beam_sets, solve
from dhwproof.claims import Panel, Run, Series
from dhwproof.model import Beam
from dhwproof.model.lattice import as_beams
from paper_checks.rates import exponent, power_law

k, z_star = sp.symbols("|k_{0}| z_*", positive=True)
SQUARE = Lattice([[1, 0], [0, 1]])
CUBIC = Lattice([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
BODY_CENTRED = Lattice([["1.2", 0, 0], [0, "1.2", 0], ["0.6", "0.6", "0.6"]])
RADIUS, WIDER_RADIUS = 3.5, 4.5
_FIT_SCATTER = 0.05  # in an exponent, from beating with depth


@dataclass(frozen=True)
class Family:
    """Crystals with growing |k0|. `keeps` says whether a beam belongs to the reduced set."""

    name: str
    lattice: Lattice
    wave_numbers: tuple[int, ...]
    k0: Callable[[int], Sequence[float]]
    keeps: Callable[[Geometry, Beam], bool]


@dataclass(frozen=True)
class Rate:
    """A theorem's claim: error <= N_1 `bracket`, for thicknesses up to `thickness`."""

    bracket: sp.Expr
    thickness: sp.Expr
    families: tuple[Family, ...]


@cache
def decaying_potential(lattice: Lattice) -> Potential:
    points = lattice.points_within(2 * RADIUS)
    values = np.exp(-2 * lattice.lengths(points))
    return Potential({g: f"{u:.9e}" for g, u in zip(as_beams(points), values, strict=True)})


@cache
def largest_error(family: Family, wave_number: int, thickness: float, radius: float) -> float:
    """The largest error of the reduced set up to that thickness, relative to the incoming beam."""
    geometry = Geometry(family.lattice, family.k0(wave_number))
    beams, depths = beam_sets.admissible(geometry, radius), np.linspace(0, thickness, 25)[1:]
    whole = Problem(family.lattice, geometry.k0, beams, decaying_potential(family.lattice), depths)
    reduced = whole.replace(beams=[beam for beam in beams if family.keeps(geometry, beam)])
    columns = [whole.index(beam) for beam in reduced.beams]
    reference = solve(whole, method="double").amplitudes[:, columns]
    difference = solve(reduced, method="double").amplitudes - reference
    return float(reduced.flux_norm(difference).max()) / math.sqrt(geometry.rho_0)


def rate_holds(rate: Rate, run: Run) -> bool:
    """Whether the error falls at least as fast as the bracket, at z* = l and at the greatest z*."""
    rows, panels, holds = [], [], True
    for thickness in (k, rate.thickness):
        curves = []
        for family in rate.families:
            ks = family.wave_numbers
            depths = [float(thickness.subs(k, each)) for each in ks]
            errors = [
                largest_error(family, *point, RADIUS) for point in zip(ks, depths, strict=True)
            ]
            brackets = [float(rate.bracket.subs(z_star, thickness).subs(k, each)) for each in ks]
            stated, measured = exponent(ks, brackets), exponent(ks, errors)
            if measured > stated + _FIT_SCATTER:
                holds = False
                run.observe(
                    f"{family.name}, $z_* = {sp.latex(thickness)}$: as $|k_0|$ grows from "
                    f"{ks[0]:,} to {ks[-1]:,}, the error goes from {errors[0]:.3g} to "
                    f"{errors[-1]:.3g}, and the bracket from {brackets[0]:.2g} to "
                    f"{brackets[-1]:.2g}."
                )
            rows.append(
                [family.name, f"${sp.latex(thickness)}$", f"{stated:.2f}", f"{measured:.2f}"]
            )
            curves.append(Series(family.name, ks, errors, "line-points"))
        guide = power_law(
            f"stated slope, {stated:.2f}", ks, 3 * max(c.y[0] for c in curves), stated
        )
        title = f"$z_* = {sp.latex(thickness)}$"
        panels.append(Panel("$|k_0|$", "largest error", [*curves, guide], title, True, True))
    if not run.is_control:
        run.plot("The error of the reduced set against the stated rate.", *panels, name="rates")
        run.table("Exponents of $|k_0|$.", ["crystal", "$z_*$", "stated", "measured"], rows)
        run.value("cases", 2 * sum(len(family.wave_numbers) for family in rate.families))
        _require_wide_enough_ball(rate, run)
    return holds


def _require_wide_enough_ball(rate: Rate, run: Run) -> None:
    family = rate.families[0]
    wave_number = family.wave_numbers[-1]
    depth = float(rate.thickness.subs(k, wave_number))
    narrow, wide = (largest_error(family, wave_number, depth, r) for r in (RADIUS, WIDER_RADIUS))
    if not abs(narrow / wide - 1) < 0.05:
        raise ArithmeticError(f"the reference ball is too small: {narrow:.3g} against {wide:.3g}")
    run.observe(
        rf"A ball of radius {RADIUS} stands in for $G_\gamma$, and the reduced set is cut to it; "
        f"radius {WIDER_RADIUS} changes the last error by {abs(narrow / wide - 1):.1%}. So this "
        "tests the second term of the bracket. The first comes from beams too far out to matter "
        "here."
    )
