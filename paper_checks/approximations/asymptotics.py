"""Measuring the error of a reduced beam set as |k0| grows, for Theorems 4.2 and 4.3.

The crystal has C_U = 1 and U_g = exp(-2 |g|), in units in which the shortest lattice vector is 1 or
a little more. A ball stands in for G_gamma, and the reduced set is cut to the same ball.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from dhwproof import Geometry, Lattice, Potential, Problem, beam_sets, solve
from dhwproof.claims import Form, Panel, Run, Series
from dhwproof.claims.printing import latex
from dhwproof.model import Beam
from dhwproof.model.lattice import as_beams
from dhwproof.symbolic.bounds import C_U, EWALD_ERROR, GROWTH_RATE
from dhwproof.symbolic.decide import equal, vanishes
from dhwproof.symbolic.derivation import z
from dhwproof.symbolic.notation import (
    Eq,
    Factors,
    Ge,
    Le,
    Over,
    Size,
    Terms,
    define,
    read,
    upper_limit,
)
from paper_checks import transcribed
from paper_checks.rates import exponent, power_law
from paper_checks.vocabulary import Norm, k_0

k, z_star, unit, k_star, N_0, N_1 = sp.symbols("|k_{0}| z_* alpha_* k_* N_0 N_1", positive=True)
delta, gamma, whole_solution = sp.symbols(r"delta gamma \psi^{\gamma}")
UNITS = {unit: 1, C_U: 1, N_0: 1, N_1: 1, Norm(delta): 1}
SCALED_K = Size(Factors(unit, k_0))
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
    gamma: Fraction


def error_of(solution: sp.Symbol) -> sp.Expr:
    return Norm(Terms(solution, -whole_solution))


def theorem(solution: sp.Symbol, second_term: sp.Expr, power: Fraction) -> dict[str, Any]:
    """The parts of Theorem 4.2 or 4.3. `power` is that of |k0| in the greatest thickness."""
    bracket = Terms(Over(1, SCALED_K**2), Factors(second_term, z_star))
    greatest = Factors(N_0, SCALED_K ** sp.S(power), Over(k, C_U))
    return {
        "fast": Ge(k, k_star),
        "depth": Le(z, z_star),
        "thickness": Le(z_star, greatest),
        "gamma": Eq(gamma, transcribed.GAMMA),
        "bound": Le(error_of(solution), Factors(N_1, bracket, Norm(delta))),
    }


def limits_of(bound: sp.Rel, thickness: sp.Rel, solution: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
    """The right sides of a theorem's two inequalities, relative to the incoming beam."""
    sides = [upper_limit(bound, error_of(solution)), upper_limit(thickness, z_star)]
    bracket, greatest = read(sides, {k_0: k, Norm(delta): 1})
    return bracket, greatest


def has_right_units(bracket: sp.Expr, thickness: sp.Expr) -> bool:
    """The measurements set alpha_* and C_U to 1, so their powers are checked here.

    Those of C_U come from Theorems 3.4 and 3.10. The unit of length then fixes those of alpha_*.
    """
    scale = sp.Dummy(positive=True)
    rescaled = {unit: scale * unit, z_star: scale * z_star, k: k / scale, C_U: C_U / scale**2}
    without_potential = [
        bracket.subs(z_star, 0),
        bracket.diff(z_star) / EWALD_ERROR,
        thickness * GROWTH_RATE,
    ]
    return all(
        equal(each.xreplace(rescaled), each) for each in (bracket, thickness / z_star)
    ) and all(vanishes(each.diff(C_U)) for each in without_potential)


def theorem_holds(form: Form, solution: sp.Symbol, families: Sequence[Family], run: Run) -> bool:
    """The measurements are for growing |k0|, and take the largest error up to the thickness."""
    bracket, thickness = limits_of(form.bound, form.thickness, solution)
    rate = Rate(
        bracket.subs(UNITS),
        thickness.subs(UNITS),
        tuple(families),
        Fraction(str(define(form.gamma)[gamma])),
    )
    return (
        upper_limit(form.fast, k_star) == k
        and upper_limit(form.depth, z) == z_star
        and rate_holds(rate, run)
        and has_right_units(bracket, thickness)
    )


@cache
def decaying_potential(lattice: Lattice) -> Potential:
    points = lattice.points_within(2 * RADIUS)
    values = np.exp(-2 * lattice.lengths(points))
    return Potential({g: f"{u:.9e}" for g, u in zip(as_beams(points), values, strict=True)})


@cache
def largest_error(
    family: Family, wave_number: int, thickness: float, radius: float, gamma: Fraction
) -> float:
    """The largest error of the reduced set up to that thickness, relative to the incoming beam."""
    geometry = Geometry(family.lattice, family.k0(wave_number))
    beams, depths = beam_sets.admissible(geometry, radius, gamma), np.linspace(0, thickness, 25)[1:]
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
                largest_error(family, *point, RADIUS, rate.gamma)
                for point in zip(ks, depths, strict=True)
            ]
            brackets = [float(rate.bracket.subs(z_star, thickness).subs(k, each)) for each in ks]
            stated, measured = exponent(ks, brackets), exponent(ks, errors)
            if measured > stated + _FIT_SCATTER:
                holds = False
                run.observe(
                    f"{family.name}, $z_* = {latex(thickness)}$: as $|k_0|$ grows from "
                    f"{ks[0]:,} to {ks[-1]:,}, the error goes from {errors[0]:.3g} to "
                    f"{errors[-1]:.3g}, and the bracket from {brackets[0]:.2g} to "
                    f"{brackets[-1]:.2g}."
                )
            rows.append([family.name, f"${latex(thickness)}$", f"{stated:.2f}", f"{measured:.2f}"])
            curves.append(Series(family.name, ks, errors, "line-points"))
        guide = power_law(
            f"stated slope, {stated:.2f}", ks, 3 * max(c.y[0] for c in curves), stated
        )
        title = f"$z_* = {latex(thickness)}$"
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
    narrow, wide = (
        largest_error(family, wave_number, depth, r, rate.gamma) for r in (RADIUS, WIDER_RADIUS)
    )
    if not abs(narrow / wide - 1) < 0.05:
        raise ArithmeticError(f"the reference ball is too small: {narrow:.3g} against {wide:.3g}")
    run.observe(
        rf"A ball of radius {RADIUS} stands in for $G_\gamma$, and the reduced set is cut to it; "
        f"radius {WIDER_RADIUS} changes the last error by {abs(narrow / wide - 1):.1%}. So this "
        "tests the second term of the bracket. The first comes from beams too far out to matter "
        "here."
    )
