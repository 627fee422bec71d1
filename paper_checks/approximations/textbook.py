r"""Textbook parameters.

Books on electron microscopy write the two-beam equations with an extinction length $\xi_g$, two
absorption lengths and the excitation error $s$. dhwproof turns those into a lattice,
a wave vector and a potential.
"""

import sympy as sp

from dhwproof.claims import Form, Run
from dhwproof.model import two_beam
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.derivation import psi_g
from dhwproof.symbolic.notation import (
    Eq,
    Factors,
    Over,
    Terms,
    TwoByTwo,
    Vector,
    define,
    is_true,
    read,
)
from paper_checks.hypotheses import Given, conditional
from paper_checks.vocabulary import PI, I, Prime

xi, xi_g, xi_0 = (sp.Symbol(name, positive=True) for name in ("xi_g", r"\xi'_g", r"\xi'_0"))
s, theta, beta, g_x, g_y = sp.symbols("s theta beta g_x g_y", real=True)
psi, psi_0, A = sp.symbols("psi psi_0 A")


def textbook_matrix(
    excitation: sp.Expr = s, mean: sp.Expr = 1 / xi_0, lead: sp.Expr = beta
) -> sp.Eq:
    def c(sign: int) -> sp.Expr:
        anomalous = Over(I * sp.exp(sign * I * lead), xi_g)
        return Factors(I, PI, sp.exp(sign * I * theta), Terms(1 / xi, anomalous))

    a = PI * mean
    return Eq(A, TwoByTwo(-a, c(-1), c(1), Terms(2 * PI * I * excitation, -a)))


@conditional(
    "textbook-pair",
    title="A two-beam problem is the textbook pair",
    statement="The equations of a problem in textbook parameters are {{equation}} for "
    "{{amplitudes}}, with $${{matrix}}.$$",
    given=[
        Given(
            "{{phase}} is the phase of $U_g$, and {{absorptive}} that of its absorptive part.",
            phase=theta,
            absorptive=Terms(theta, beta),
        )
    ],
    evidence="proved",
    form=Form(
        equation=Eq(Prime(psi), Factors(A, psi)),
        amplitudes=Eq(psi, Vector(psi_0, psi_g)),
        matrix=textbook_matrix(),
    ),
    controls={
        "the other sign of s": {"matrix": textbook_matrix(excitation=-s)},
        "twice the mean absorption": {"matrix": textbook_matrix(mean=2 / xi_0)},
        "the other sign of beta": {"matrix": textbook_matrix(lead=-beta)},
    },
)
def textbook_pair(form: Form, run: Run) -> bool:
    along_g = two_beam.tilt_along_g(g_x**2 + g_y**2, s)
    k0 = [along_g * g_x, along_g * g_y, two_beam.RHO]
    phases = [(sp.cos(angle), sp.sin(angle)) for angle in read([form.phase, form.absorptive])]
    parts = two_beam.coefficients(1 / xi, 1 / xi_g, 1 / xi_0, *phases)
    u = {beam[0]: real + I * imaginary for beam, (real, imaginary) in parts.items()}
    beams = ([0, 0, 0], [g_x, g_y, 0])
    rho, sigma = zip(*(d.geometry_coefficients(k0, beam) for beam in beams), strict=True)
    generator = d.derived_generator(rho, sigma, lambda row, column: u[row - column].rewrite(sp.exp))
    slope = I * generator * sp.Matrix([psi_0, psi_g])
    return is_true(form.equation, define([form.amplitudes, form.matrix], {Prime(psi): slope}))
