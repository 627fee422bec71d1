r"""The two-beam stacking fault.

A fault lies at depth $t_1$ in a foil of thickness $t = t_1 + t_2$, and the crystal below it is
displaced by $R$, with $\alpha = 2\pi g\cdot R$. The other parameters are defined by
$\pi s_g = \omega\cos\beta$, $\pi U_g/\rho = \omega\sin\beta$ and $\mu = \pi U_0/\rho + \pi s_g$.
They are complex when the crystal absorbs. The results are classical: Whelan and Hirsch (1957), and
Hashimoto, Howie and Whelan (1962).
"""

from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp

from dhwproof import Layer, Problem, solve
from dhwproof.claims import Panel, Run, Series, claim
from dhwproof.model.arrays import ComplexArray
from dhwproof.symbolic.decide import equal, vanishes
from dhwproof.symbolic.defects import (
    alpha,
    beta,
    fault_amplitudes,
    mu,
    omega,
    t_1,
    t_2,
    two_beam_generator,
)

HYPOTHESES = [
    r"Two beams with $\rho_g = \rho_0 = \rho$, and $\omega \ne 0$.",
    "$U_g = U_{-g}$, as in a crystal with a centre of symmetry.",
]
AMPLITUDES = fault_amplitudes()
WRONG_SIGN = AMPLITUDES.subs(alpha, -alpha)
RHO, U_0, U_G, THICKNESS = 400, 13 + 0.5j, 4 + 0.4j, 400


def mirrored(expression: sp.Expr) -> sp.Expr:
    return expression.xreplace({t_1: t_2, t_2: t_1})


def evaluated(amplitudes: sp.Matrix, depths: object, excitation: float = 0) -> ComplexArray:
    """The amplitudes [beam, depth of the fault] in a foil like silicon's, with g.R = 1/3."""
    beat = np.pi * np.sqrt(excitation**2 + (U_G / RHO) ** 2)
    angle = np.arccos(np.pi * excitation / beat)
    function = sp.lambdify([t_1, t_2, mu, omega, beta, alpha], list(amplitudes))
    above, mean = np.asarray(depths), np.pi * (U_0 / RHO + excitation)
    return np.array(function(above, THICKNESS - above, mean, beat, angle, 2 * np.pi / 3))


@cache
def certified_amplitudes(depth: int) -> ComplexArray:
    """The same foil at s_g = 0.005/nm, by the certified solver."""
    potential = {(0, 0): U_0, (1, 0): U_G, (-1, 0): U_G}
    layers = [Layer(depth), Layer(THICKNESS, [Fraction(1, 15), 0])]
    beams = [(0, 0), (1, 0)]
    problem = Problem([[5, 0], [0, 5]], ["-2.9", RHO], beams, potential, THICKNESS, layers=layers)
    return np.asarray(solve(problem).amplitudes[0])


@claim(
    "defects/fault",
    title="The closed form",
    statement=r"With $T^\pm_j = \cos\omega t_j \pm i\cos\beta\,\sin\omega t_j$ and "
    r"$S_j = i\sin\beta\,\sin\omega t_j$, "
    r"$$\psi_0 = e^{i\mu t}\,(T^-_1T^-_2 + S_1S_2\,e^{i\alpha}),"
    r"\qquad \psi_g = e^{i\mu t}\,(T^-_1S_2\,e^{-i\alpha} + S_1T^+_2).$$",
    hypotheses=HYPOTHESES,
    evidence="proved",
    uses=["defects/phase-form"],
    trusts=["A linear differential equation has only one solution for given initial values"],
    form=AMPLITUDES,
    controls={"the opposite sign of R": WRONG_SIGN, "the slabs exchanged": mirrored(AMPLITUDES)},
    original=True,
)
def closed_form(amplitudes: sp.Matrix, run: Run) -> bool:
    above = amplitudes.subs(t_2, 0)
    run.step("The matrix $H$ below the fault.", two_beam_generator(alpha))
    residuals = [
        amplitudes.diff(t_2) - sp.I * two_beam_generator(alpha) * amplitudes,
        above.diff(t_1) - sp.I * two_beam_generator(sp.S.Zero) * above,
        above.subs(t_1, 0) - sp.Matrix([1, 0]),
    ]
    pythagoras = {sp.sin(beta) ** 2: 1 - sp.cos(beta) ** 2}
    if not all(vanishes(residual.expand().subs(pythagoras)) for residual in residuals):
        return False
    depths = [37, 250]
    reference = np.transpose([certified_amplitudes(depth) for depth in depths])
    difference = float(np.abs(evaluated(amplitudes, depths, 0.005) - reference).max())
    run.observe(
        "It solves the equations above and below the fault, and starts as the incoming beam. "
        f"On an absorbing foil it differs from the certified solver by {difference:.0e}."
    )
    return difference < 1e-13


@claim(
    "defects/fault/bright-field",
    title="Bright-field fringes are symmetric",
    statement=r"$\psi_0$ is the same for a fault at depth $t_1$ and at depth $t - t_1$, with or "
    "without absorption, at any excitation error.",
    hypotheses=HYPOTHESES,
    evidence="proved",
    uses=["defects/fault"],
    form=0,
    controls={"the diffracted beam": 1},
    original=True,
)
def bright_field(beam: int, run: Run) -> bool:
    run.step("The amplitude is symmetric in $t_1$ and $t_2$.", AMPLITUDES[beam])
    return equal(AMPLITUDES[beam], mirrored(AMPLITUDES[beam]))


_conjugate_omega = sp.Symbol(r"\bar{\omega}")
_PRODUCT = sp.sin(omega * (t_1 + t_2)) * sp.sin(_conjugate_omega * (t_1 - t_2))
_EXCHANGE = {omega: _conjugate_omega, _conjugate_omega: omega, sp.I: -sp.I}
ASYMMETRY = 2 * sp.sin(alpha) * (_PRODUCT - _PRODUCT.xreplace(_EXCHANGE)) / (2 * sp.I)


@claim(
    "defects/fault/dark-field",
    title="Absorption makes dark-field fringes asymmetric",
    statement=r"At the Bragg condition, $I = |\psi_g|^2$ obeys $$I(t_1, t_2) - I(t_2, t_1) = "
    r"2\,e^{-2t\,\mathrm{Im}\,\mu}\sin\alpha\;\mathrm{Im}\left[\sin\omega t\;"
    r"\sin\bar\omega(t_1 - t_2)\right].$$ This vanishes when $U_g$ is real. With absorption "
    r"the dark field tells the top of a fault from its bottom, unless $\sin\alpha = 0$.",
    hypotheses=[*HYPOTHESES, r"$s_g = 0$, so that $\omega = \pi U_g/\rho$."],
    evidence="proved",
    uses=["defects/fault"],
    form=ASYMMETRY,
    controls={"symmetric fringes": sp.S.Zero, "top and bottom exchanged": -ASYMMETRY},
    original=True,
)
def dark_field(asymmetry: sp.Expr, run: Run) -> bool:
    amplitude = AMPLITUDES[1].subs({beta: sp.pi / 2, mu: 0})  # mu gives only the common factor
    intensity = amplitude * amplitude.xreplace(_EXCHANGE)
    run.step("The intensity, without the common factor.", intensity)
    if not vanishes((intensity - mirrored(intensity) - asymmetry).rewrite(sp.exp)):
        return False
    depths = np.linspace(0, THICKNESS, 401)
    bright, dark = np.abs(evaluated(AMPLITUDES, depths)) ** 2
    curves = [Series("bright field", depths, bright), Series("dark field", depths, dark)]
    run.plot(
        rf"Fringes of a fault with $\alpha = 2\pi/3$ in a foil four extinction lengths thick, with "
        rf"$U'_0$ = {U_0.imag} and $U_g$ = {U_G.real} + {U_G.imag}i per square nm.",
        Panel("depth of the fault (nm)", "intensity", curves),
        name="fault-fringes",
    )
    return vanishes(asymmetry.subs(_conjugate_omega, omega)) and not vanishes(asymmetry)
