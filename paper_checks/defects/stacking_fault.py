r"""The two-beam stacking fault.

A fault lies at depth $t_1$ in a foil of thickness $t = t_1 + t_2$, and the crystal below it is
displaced by $R$, with $\alpha = 2\pi g\cdot R$. The other parameters are defined by
$\pi s_g = \omega\cos\beta$, $\pi U_g/\rho = \omega\sin\beta$ and $\mu = \pi U_0/\rho + \pi s_g$.
They are complex when the crystal absorbs. The results are classical: Whelan and Hirsch (1957), and
Hashimoto, Howie and Whelan (1962).
"""

from fractions import Fraction
from functools import cache, partial

import numpy as np
import sympy as sp

from dhwproof import Layer, Problem, solve
from dhwproof.claims import Form, Panel, Run, Series
from dhwproof.model.arrays import ComplexArray
from dhwproof.symbolic.decide import equal, holds, vanishes
from dhwproof.symbolic.defects import (
    alpha,
    beta,
    fault_amplitudes,
    mu,
    omega,
    s_g,
    t_1,
    t_2,
    two_beam_generator,
)
from dhwproof.symbolic.derivation import derived_generator, psi_g
from dhwproof.symbolic.notation import (
    Eq,
    Factors,
    Ne,
    Size,
    Terms,
    define,
    is_met,
    is_true,
    notation,
    read,
)
from paper_checks.hypotheses import Given, conditional
from paper_checks.vocabulary import PI, UNIQUE, I, Im, Rho, U, g

HYPOTHESES = [
    Given(
        "The incoming beam and one reflection, with {{equal_rho}}.", equal_rho=Eq(Rho(g), Rho(0))
    ),
    Given("They beat: {{beating}}.", beating=Ne(omega, 0)),
    Given("{{centric}}, as in a crystal with a centre of symmetry.", centric=Eq(U(g), U(-g))),
]
j, t, psi_0 = sp.symbols("j t psi_0")
Slab = notation("Slab", "t_{#1}", reads_as="letter")
Passed, Returned = (notation(f"Passed{s}", f"T^{{{s}}}_{{#1}}") for s in "-+")
Turned = notation("Turned", "S_{#1}")
Bright = notation("Bright", r"\psi_0(#1, #2)")
Diffracted = notation("Diffracted", r"\psi_g(#1, #2)")
Dark = notation("Dark", "I(#1, #2)")
AMPLITUDES = fault_amplitudes()
RHO, U_0, U_G, THICKNESS = 400, 13 + 0.5j, 4 + 0.4j, 400


def with_slabs(expression: sp.Expr, above: sp.Expr, below: sp.Expr) -> sp.Expr:
    return expression.xreplace({t_1: above, t_2: below})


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


def applies(form: Form) -> bool:
    """Whether the hypotheses turn the general two-beam equations into those solved here."""
    rho, mean, turn = sp.Symbol("rho", positive=True), sp.Symbol("U_0"), sp.exp(I * alpha)
    coupling = sp.Matrix([[mean, U(-g) * turn], [U(g) / turn, mean]])
    general = derived_generator([Rho(0), Rho(g)], [0, 2 * Rho(g) * s_g], lambda *gh: coupling[gh])
    parameters = {
        Rho(0): rho,
        s_g: omega * sp.cos(beta) / PI,
        U(-g): rho * omega * sp.sin(beta) / PI,
        mean: rho * (mu - omega * sp.cos(beta)) / PI,
    }
    special = general.xreplace(define([form.equal_rho, form.centric], parameters))
    return equal(special, two_beam_generator(alpha)) and not is_met(form.beating, {omega: 0})


def below_the_fault(phase: sp.Expr, first: int = 1, second: int = 2) -> dict[str, list[sp.Eq]]:
    bright = Terms(
        Factors(Passed(first), Passed(second)),
        Factors(Turned(first), Turned(second), sp.exp(I * phase)),
    )
    dark = Terms(
        Factors(Passed(first), Turned(second), sp.exp(-I * phase)),
        Factors(Turned(first), Returned(second)),
    )
    common = sp.exp(I * mu * t)
    return {"amplitudes": [Eq(psi_0, Factors(common, bright)), Eq(psi_g, Factors(common, dark))]}


COSINE, SINE = sp.cos(omega * Slab(j)), sp.sin(omega * Slab(j))


@conditional(
    "defects/fault",
    title="The closed form",
    statement="With $${{slabs}},$$ the amplitudes below the fault are $${{amplitudes}}.$$",
    given=HYPOTHESES,
    evidence="proved",
    trusts=[UNIQUE],
    establishes=[AMPLITUDES],
    form=Form(
        slabs=[
            Eq(Passed(j), Terms(COSINE, -Factors(I, sp.cos(beta), SINE))),
            Eq(Returned(j), Terms(COSINE, Factors(I, sp.cos(beta), SINE))),
            Eq(Turned(j), Factors(I, sp.sin(beta), SINE)),
        ],
        **below_the_fault(alpha),
    ),
    controls={
        "the opposite sign of R": below_the_fault(-alpha),
        "the slabs exchanged": below_the_fault(alpha, 2, 1),
    },
    original=True,
)
def closed_form(form: Form, run: Run) -> bool:
    slabs = [each.subs(j, number) for each in form.slabs for number in (1, 2)]
    stated = define([*slabs, *form.amplitudes], {Slab(1): t_1, Slab(2): t_2, t: t_1 + t_2})
    amplitudes = sp.Matrix([stated[psi_0], stated[psi_g]])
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
    return difference < 1e-13 and applies(form) and equal(amplitudes, AMPLITUDES)


@conditional(
    "defects/fault/bright-field",
    title="Bright-field fringes are symmetric",
    statement="The incoming beam leaves with the same amplitude whichever slab is on top, with or "
    "without absorption, at any excitation error: {{symmetry}}.",
    given=HYPOTHESES,
    evidence="proved",
    form=Form(symmetry=Eq(Bright(t_1, t_2), Bright(t_2, t_1))),
    controls={"the diffracted beam": {"symmetry": Eq(Diffracted(t_1, t_2), Diffracted(t_2, t_1))}},
    original=True,
)
def bright_field(form: Form, run: Run) -> bool:
    run.step("The amplitude is symmetric in $t_1$ and $t_2$.", AMPLITUDES[0])
    meanings = {
        Bright: partial(with_slabs, AMPLITUDES[0]),
        Diffracted: partial(with_slabs, AMPLITUDES[1]),
    }
    return applies(form) and is_true(form.symmetry, meanings)


omega_bar, mu_bar = sp.symbols(r"\bar{\omega} \bar{\mu}")
_CONJUGATES = {omega: omega_bar, omega_bar: omega, mu: mu_bar, mu_bar: mu, I: -I}
ASYMMETRY = Factors(
    2,
    sp.exp(-2 * t * Im(mu)),
    sp.sin(alpha),
    Im(Factors(sp.sin(omega * t), sp.sin(omega_bar * (t_1 - t_2)))),
)
DIFFERENCE = Terms(Dark(t_1, t_2), -Dark(t_2, t_1))
intensity = sp.Symbol("I")


@conditional(
    "defects/fault/dark-field",
    title="Absorption makes dark-field fringes asymmetric",
    statement="At the Bragg condition, {{intensity}} obeys $${{asymmetry}}.$$ This vanishes when "
    "$U_g$ is real. With absorption the dark field tells the top of a fault from its bottom, "
    "unless {{blind}}.",
    given=[
        *HYPOTHESES,
        Given("{{bragg}}, so that {{beat}}.", bragg=Eq(s_g, 0), beat=Eq(omega, PI * U(g) / Rho(0))),
    ],
    evidence="proved",
    form=Form(
        intensity=Eq(intensity, Size(psi_g) ** 2),
        asymmetry=Eq(DIFFERENCE, ASYMMETRY),
        blind=Eq(sp.sin(alpha), 0),
    ),
    controls={
        "symmetric fringes": {"asymmetry": Eq(DIFFERENCE, 0)},
        "top and bottom exchanged": {"asymmetry": Eq(DIFFERENCE, -ASYMMETRY)},
    },
    original=True,
)
def dark_field(form: Form, run: Run) -> bool:
    angle = sp.acos(PI * define(form.bragg)[s_g] / omega)
    meanings = {
        t: t_1 + t_2,
        psi_g: AMPLITUDES[1].subs(beta, angle),
        Size: lambda value: sp.sqrt(value * value.xreplace(_CONJUGATES)),
        Im: lambda value: (value - value.xreplace(_CONJUGATES)) / (2 * I),
    }
    dark = define(form.intensity, meanings)[intensity]
    run.step("The intensity.", dark)
    law = read(form.asymmetry, {**meanings, Dark: partial(with_slabs, dark)})
    if not holds(law.func(*(side.rewrite(sp.exp) for side in law.args), evaluate=False)):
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
    return (
        vanishes(law.rhs.subs(omega_bar, omega))
        and not vanishes(law.rhs)
        and vanishes(law.rhs.xreplace(define(form.blind)))
        and is_true(form.beat, {U(g): Rho(0) * omega * sp.sin(angle) / PI})
        and applies(form)
    )
