"""From the time-dependent Schrödinger equation to the DHW equations, step by step.

Nothing here is copied from the paper but its starting points: equation (1.1), the time factor, and
the ansatz (2.3). Two dimensions are the case in which the first component of every vector is zero.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import sympy as sp

t, z = sp.symbols("t z", real=True)
position = sp.Matrix([*sp.symbols("y_1 y_2", real=True), z])
hbar, mass, charge, k = sp.symbols("hbar m q k", positive=True)
crystal_potential = sp.Function("V_C", bare=True)(*position)
reduced_potential = sp.Function(r"\mathcal{U}", bare=True)(*position)
Psi = sp.Function("Psi", bare=True)(*position)

psi_g = sp.Function("psi_g", bare=True)(z)
rho_g = sp.Symbol("rho_g", positive=True)
sigma_g = sp.Symbol("sigma_g", real=True)
scattering = sp.Symbol(r"(\mathbb{U}\psi)_g")  # the sum over h of U_(g-h) psi_h


def vector(name: str) -> sp.Matrix:
    return sp.Matrix(sp.symbols(f"{name}_1 {name}_2 {name}_z", real=True))


k0, g, h = vector("k"), vector("g"), vector("h")


def laplacian(field: sp.Expr) -> sp.Expr:
    return sum(sp.diff(field, coordinate, 2) for coordinate in position)


def plane_wave(wave_vector: sp.Matrix) -> sp.Expr:
    return sp.exp(2 * sp.pi * sp.I * wave_vector.dot(position))


def time_dependent_residual(wave: sp.Expr, potential: sp.Expr = crystal_potential) -> sp.Expr:
    """Equation (1.1), left side minus right side."""
    energy = -(hbar**2) / (2 * mass) * laplacian(wave) - charge * potential * wave
    return sp.I * hbar * sp.diff(wave, t) - energy


@dataclass(frozen=True)
class StaticEquation:
    """`residual` = 0 is the static equation, once `reduced_potential` is given its `definition`."""

    time_factor: sp.Expr
    with_crystal_potential: sp.Expr
    definition: sp.Expr
    residual: sp.Expr

    def apply(self, field: sp.Expr, potential: sp.Expr, wave_vector: sp.Matrix) -> sp.Expr:
        """The residual for a given wave, reduced potential and incoming wave vector."""
        values = {Psi: field, reduced_potential: potential, k**2: wave_vector.dot(wave_vector)}
        return self.residual.subs(values).doit()


@cache
def static_equation() -> StaticEquation:
    # 1. The time factor is that of a free plane wave of wave number k.
    frequency = sp.Dummy("omega")
    free = sp.exp(-sp.I * frequency * t + 2 * sp.pi * sp.I * k * z)
    (omega,) = sp.solve(sp.simplify(time_dependent_residual(free, 0) / free), frequency)
    time_factor = sp.exp(-sp.I * omega * t)
    # 2. Separate it off, and scale the equation so that the Laplacian stands alone.
    separated = sp.expand(time_dependent_residual(time_factor * Psi) / time_factor)
    scaled = sp.expand(separated / separated.coeff(sp.diff(Psi, z, 2)))
    # 3. What multiplies Psi through the crystal's potential is called 4 pi^2 U.
    per_volt = scaled.coeff(crystal_potential * Psi) / (4 * sp.pi**2)
    residual = scaled.subs(crystal_potential, reduced_potential / per_volt)
    return StaticEquation(time_factor, scaled, per_volt * crystal_potential, residual)


@dataclass(frozen=True)
class ModeEquation:
    """The equation of beam g. `second_order` = 0 is (2.4); `first_order` = 0 is (2.10).

    `rho` and `sigma` are what its coefficients turn out to be, `transfer` is the wave vector of
    the potential that scatters h into g, and `slope` is the derivative of psi_g as in (2.7).
    """

    free_part: sp.Expr
    transfer: sp.Matrix
    rho: sp.Expr
    sigma: sp.Expr
    second_order: sp.Expr
    first_order: sp.Expr
    slope: sp.Expr


@cache
def mode_equation() -> ModeEquation:
    """The equation is linear, so one general term of each sum stands for any number of beams."""
    static = static_equation()
    # 4. Without potential, one term of the ansatz keeps its plane wave.
    carrier = plane_wave(k0 + g)
    free_part = sp.expand(sp.simplify(static.apply(psi_g * carrier, 0, k0) / carrier))
    # 5. One term of the potential times one of the ansatz has that plane wave for one q only.
    q, (amplitude, coefficient) = vector("q"), sp.symbols("psi_h U_q")
    source = amplitude * plane_wave(k0 + h)
    scattered = static.apply(source, coefficient * plane_wave(q), k0) - static.apply(source, 0, k0)
    ratio = sp.powsimp(sp.expand(scattered / carrier))
    (match,) = sp.solve([sp.diff(ratio, x) / ratio for x in position], list(q), dict=True)
    strength = sp.simplify(ratio.subs(match) / (coefficient * amplitude))
    # 6. Name the coefficients.
    first, second = sp.diff(psi_g, z), sp.diff(psi_g, z, 2)
    rho = sp.expand(free_part.coeff(first) / (4 * sp.pi * sp.I))
    sigma = sp.expand(free_part.coeff(psi_g) / (4 * sp.pi**2))
    named = sp.expand(free_part - 4 * sp.pi * sp.I * (rho - rho_g) * first)
    named = sp.expand(named - 4 * sp.pi**2 * (sigma - sigma_g) * psi_g)
    second_order = named + strength * scattering
    # 7. Drop the second derivative, and solve for the first.
    first_order = sp.expand(second_order.subs(second, 0) / (4 * sp.pi**2))
    (slope,) = sp.solve(first_order, first)
    return ModeEquation(
        free_part, q.subs(match), rho, sigma, second_order, first_order, sp.expand(slope)
    )


def derived_generator(
    rho: Sequence[sp.Expr], sigma: Sequence[sp.Expr], coupling: Callable[[int, int], sp.Expr]
) -> sp.Matrix:
    """The matrix H of psi' = i H psi for these beams; `coupling(g, h)` is U_(g-h) by position."""
    rate = sp.expand(mode_equation().slope / sp.I)

    def entry(row: int, column: int) -> sp.Expr:
        own = {psi_g: int(row == column), scattering: coupling(row, column)}
        return rate.xreplace(own | {rho_g: rho[row], sigma_g: sigma[row]})

    return sp.Matrix(len(rho), len(rho), entry)


def geometry_coefficients(wave_vector: Sequence[sp.Expr], beam: Sequence[sp.Expr]) -> list[sp.Expr]:
    """The derived rho_g and sigma_g for given vectors k0 and g, in two or three dimensions."""
    padding = [0] * (3 - len(beam))
    values = dict(zip([*k0, *g], map(sp.S, [*padding, *wave_vector, *padding, *beam]), strict=True))
    return [mode_equation().rho.xreplace(values), mode_equation().sigma.xreplace(values)]


def excitation_error(wave_vector: Sequence[sp.Expr], beam: Sequence[sp.Expr]) -> sp.Expr:
    """The derived s_g for given vectors: what multiplies 2 pi i psi_g in the slope of psi_g."""
    values = dict(zip((rho_g, sigma_g), geometry_coefficients(wave_vector, beam), strict=True))
    return (mode_equation().slope.coeff(psi_g) / (2 * sp.pi * sp.I)).xreplace(values)
