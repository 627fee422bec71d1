"""Systems of a few beams with every entry a symbol, and the closed forms of the smallest two."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import sympy as sp

from dhwproof.symbolic.derivation import derived_generator, z

rho_0, strength = sp.symbols(r"rho_0 |U_{\hat{g}}|", positive=True)
U_0, phase, excitation = sp.symbols(r"U_0 phi s_{\hat{g}}", real=True)


@dataclass(frozen=True)
class SmallSystem:
    """The derived matrix `generator`, and the `weights` diag(rho_g) of the flux product."""

    weights: sp.Matrix
    generator: sp.Matrix


def small_system(size: int, real_potential: bool = True) -> SmallSystem:
    """`size` beams in general position: each pair has a Fourier coefficient of its own."""
    rho = sp.symbols(f"rho_:{size}", positive=True)
    sigma = sp.symbols(f"sigma_:{size}", real=True)

    def coupling(g: int, h: int) -> sp.Expr:
        if g == h:
            return U_0
        if g < h and real_potential:
            return sp.conjugate(coupling(h, g))
        return sp.Symbol(f"U_{{{g}{h}}}")

    return SmallSystem(sp.diag(*rho), derived_generator(rho, sigma, coupling))


@cache
def free_beam_solution() -> sp.Expr:
    """psi_0(z) when the incoming beam is the only one."""
    amplitude = sp.Function("psi_0")
    (rate,) = derived_generator([rho_0], [0], lambda g, h: U_0)
    equation = sp.Eq(amplitude(z).diff(z), sp.I * rate * amplitude(z))
    return sp.dsolve(equation, ics={amplitude(0): 1}).rhs


def two_beam_generator(excitation_error: sp.Expr = sp.S.Zero) -> sp.Matrix:
    """H for the beams 0 and g-hat with equal rho_g; U at g-hat is `strength` exp(i `phase`)."""
    return derived_generator(
        [rho_0, rho_0],
        [0, 2 * rho_0 * excitation_error],
        lambda g, h: U_0 if g == h else strength * sp.exp(sp.I * (g - h) * phase),
    )


@cache
def two_beam_solution(excitation_error: sp.Expr = sp.S.Zero) -> sp.Matrix:
    """(psi_0, psi_g-hat)(z) for the incoming beam.

    H minus its mean eigenvalue squares to a number, which turns exp into a cosine and a sine.
    """
    matrix = two_beam_generator(excitation_error)
    mean = sp.simplify(matrix.trace() / 2)
    traceless = sp.simplify(matrix - mean * sp.eye(2))
    beat = sp.sqrt(sp.factor(-traceless.det()))
    rotation = sp.cos(beat * z) * sp.eye(2) + sp.I * sp.sin(beat * z) / beat * traceless
    return sp.exp(sp.I * mean * z) * rotation[:, 0]
