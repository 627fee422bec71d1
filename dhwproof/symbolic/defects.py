"""The DHW equations in a crystal that is displaced by R(z), and the two-beam stacking fault."""

from __future__ import annotations

from functools import cache

import sympy as sp

from dhwproof.symbolic import derivation, operators
from dhwproof.symbolic.derivation import g, h, k0, plane_wave, psi_g, rho_g, sigma_g, z

displacement = sp.Matrix([sp.Function(f"R_{axis}", real=True, bare=True)(z) for axis in "12z"])
psi_h, phi_g, phi_h = (sp.Function(name, bare=True)(z) for name in ("psi_h", "phi_g", "phi_h"))
coefficient = sp.Symbol("U_{g-h}")
s_g = sp.Symbol("s_g", real=True)
P = sp.Symbol("P", commutative=False)  # diag(exp(-2 pi i g.R)); it commutes with R and Sigma

t_1, t_2 = sp.symbols("t_1 t_2", real=True)  # the thickness above the fault, and below it
alpha = sp.Symbol("alpha", real=True)  # 2 pi g.R below the fault
mu, omega, beta = sp.symbols("mu omega beta")  # complex when the crystal absorbs


@cache
def displaced_phase() -> sp.Expr:
    """The factor that U_(g-h) gains where it scatters beam h into beam g."""
    static, q = derivation.static_equation(), derivation.mode_equation().transfer
    source = psi_h * plane_wave(k0 + h)

    def scattered(potential: sp.Expr) -> sp.Expr:
        return sp.expand(static.apply(source, potential, k0) - static.apply(source, 0, k0))

    # 1. The atoms move by R, so the potential at x is the perfect crystal's at x - R.
    perfect = coefficient * plane_wave(q)
    point = derivation.position
    moved = perfect.xreplace(dict(zip(point, point - displacement, strict=True)))
    # 2. The new factor depends on z alone, so it stays with the envelope of the same plane wave.
    return sp.powsimp(scattered(moved) / scattered(perfect))


def phase_form() -> sp.Expr:
    """psi_g', where one general term stands for the sum over h."""
    scattering = coefficient * displaced_phase() * psi_h
    slope = derivation.mode_equation().slope
    return slope.subs({derivation.scattering: scattering, sigma_g: 2 * rho_g * s_g})


def at_rest(phi: sp.Expr, beam: sp.Matrix) -> sp.Expr:
    """The amplitude psi of a beam whose amplitude in the moving lattice is phi."""
    return phi * sp.exp(-2 * sp.pi * sp.I * beam.dot(displacement))


@cache
def strain_form() -> sp.Expr:
    """phi_g', for the amplitudes phi_g = psi_g exp(2 pi i g.R) that move with the lattice."""
    old_g, old_h = at_rest(phi_g, g), at_rest(phi_h, h)
    residual = old_g.diff(z) - phase_form().subs({psi_g: old_g, psi_h: old_h})
    scaled = sp.expand(residual * phi_g / old_g)
    return sp.expand(sp.powsimp(phi_g.diff(z) - scaled))


def displaced_generator(potential: sp.Expr = operators.U) -> sp.Expr:
    """H(z) for any number of beams, in the non-commuting symbols of `operators`."""
    return operators.generator().subs(operators.U, P * potential * P**-1)


def two_beam_generator(phase: sp.Expr) -> sp.Matrix:
    """H for the beams 0 and g with equal rho, U_g = U_-g, and 2 pi g.R = `phase`.

    The parameters are pi s_g = omega cos(beta), pi U_g/rho = omega sin(beta), and
    pi U_0/rho + pi s_g = mu.
    """
    rho = sp.Symbol("rho", positive=True)
    excitation = omega * sp.cos(beta) / sp.pi

    def coupling(row: int, column: int) -> sp.Expr:
        if row == column:
            return rho * (mu / sp.pi - excitation)
        return rho * omega * sp.sin(beta) / sp.pi * sp.exp(-sp.I * (row - column) * phase)

    return derivation.derived_generator([rho, rho], [0, 2 * rho * excitation], coupling).expand()


def fault_amplitudes() -> sp.Matrix:
    """(psi_0, psi_g) below a stacking fault: the closed form of Whelan and Hirsch."""

    def passed(t: sp.Expr, sign: int = -1) -> sp.Expr:
        return sp.cos(omega * t) + sign * sp.I * sp.cos(beta) * sp.sin(omega * t)

    def turned(t: sp.Expr) -> sp.Expr:
        return sp.I * sp.sin(beta) * sp.sin(omega * t)

    bright = passed(t_1) * passed(t_2) + turned(t_1) * turned(t_2) * sp.exp(sp.I * alpha)
    dark = passed(t_1) * turned(t_2) * sp.exp(-sp.I * alpha) + turned(t_1) * passed(t_2, +1)
    return sp.exp(sp.I * mu * (t_1 + t_2)) * sp.Matrix([bright, dark])
