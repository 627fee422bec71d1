r"""The flux of the Schrödinger equation.

Remark 3.2 relates the conserved norm to the current of electrons through the foil.
"""

import sympy as sp

from dhwproof.claims import Erratum, Finding, Form, Run, claim
from dhwproof.claims.printing import latex
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal, holds
from dhwproof.symbolic.derivation import psi_g, rho_g, z
from dhwproof.symbolic.notation import (
    Eq,
    Factors,
    Ne,
    Over,
    Size,
    Terms,
    define,
    is_met,
    is_true,
    notation,
    read,
)
from paper_checks.hypotheses import Given, conditional
from paper_checks.vocabulary import (
    COMPLEX,
    FLUX_SUM,
    IS_FINITE,
    IS_REAL,
    PI,
    VECTORS,
    Conjugate,
    I,
    Im,
    Slope,
    Sum,
    adjoints_given,
    chi,
    chi_adjoint,
    g,
    k_0,
    over_beams,
    psi_bar,
)


def current(wave: sp.Expr, conjugate: sp.Expr, coordinate: sp.Symbol) -> sp.Expr:
    """Im(conj(wave) times its derivative): the current, but for the factor hbar/m."""
    return (conjugate * wave.diff(coordinate) - wave * conjugate.diff(coordinate)) / (2 * sp.I)


psi, J = sp.symbols("psi J")
apart = sp.Symbol("b", real=True)  # how far two beams differ along the surface
Rate = notation("RateOf", r"\partial_t @1", lambda value: value.diff(d.t))
Gradient = notation(
    "GradientOf", r"\nabla @1", lambda value: sp.Matrix([value.diff(x) for x in d.position])
)
Divergence = notation(
    "DivergenceOf", r"\operatorname{div} @1", lambda field: field.jacobian(d.position).trace()
)


def balance(factor: int) -> sp.Eq:
    source = Factors(Over(2 * d.charge, d.hbar), Im(d.crystal_potential), Size(psi) ** 2)
    return Eq(Terms(Rate(Size(psi) ** 2), Divergence(J)), factor * source)


@claim(
    "remark-3.2/continuity",
    title="The continuity equation",
    statement=r"$${{balance}}, \qquad {{current}}.$$ For a static wave in a real potential, the "
    "flux through a cell is the same at every depth.",
    trusts=["The divergence theorem"],
    evidence="proved",
    form=Form(
        balance=balance(-1),
        current=Eq(J, Factors(d.hbar / d.mass, Im(Factors(Conjugate(psi), Gradient(psi))))),
    ),
    controls={"sign of the source flipped": {"balance": balance(1)}},
)
def continuity(form: Form, run: Run) -> bool:
    real, imaginary = (sp.Function(name, real=True)(d.t, *d.position) for name in "uv")
    attraction, loss = sp.symbols("V W", real=True)
    wave, potential = real + I * imaginary, attraction + I * loss
    residual = sp.expand(d.time_dependent_residual(wave, potential))
    parts = [residual.coeff(I, 0), residual.coeff(I)]
    rates = sp.solve(parts, [real.diff(d.t), imaginary.diff(d.t)])
    meanings = define(form.current, {**COMPLEX, psi: wave, d.crystal_potential: potential})
    return holds(read(read(form.balance, meanings), rates))


TOTAL = Terms(2 * PI * FLUX_SUM, Sum(g, Im(Factors(Conjugate(psi_g), psi_g.diff(z)))))


def envelope_pair(name: str) -> tuple[sp.Expr, sp.Expr]:
    """An arbitrary envelope and its conjugate."""
    return sp.Function(name)(d.z), sp.Function(f"{name}_bar")(d.z)


def flux_and_formula(
    total: sp.Expr, beams: list[sp.Matrix], envelopes: list[tuple[sp.Expr, sp.Expr]], k0: sp.Matrix
) -> tuple[sp.Expr, sp.Expr]:
    """The mean current through a plane, for a period of 1, and what `total` gives for it."""
    wave = conjugate = sp.S.Zero
    values = []
    for beam, (envelope, its_conjugate) in zip(beams, envelopes, strict=True):
        wave += envelope * d.plane_wave(k0 + beam)
        conjugate += its_conjugate * d.plane_wave(-k0 - beam)
        values.append({psi_g: envelope, psi_bar: its_conjugate, rho_g: (k0 + beam)[2]})
    formula = read(total, {**COMPLEX, Sum: lambda _, term: sum(read(term, v) for v in values)})
    y, flux = d.position[0], sp.S.Zero
    for term in sp.Add.make_args(sp.expand(current(wave, conjugate, d.z))):
        constant, oscillating = term.as_independent(y, as_Add=False)
        flux += constant * sp.integrate(sp.powsimp(oscillating), (y, 0, 1))
    return sp.simplify(flux), sp.simplify(formula)


ANY_TWO = (
    [sp.zeros(3, 1), sp.Matrix([sp.Symbol("n", integer=True, positive=True), 0, d.g[2]])],
    [envelope_pair("psi_0"), envelope_pair("psi_g")],
    d.k0,
)
# Without potential this solves (2.4) exactly, and it varies slowly in the sense of (2.8).
ALONG_THE_NORMAL = (
    [sp.zeros(3, 1), sp.Matrix([0, 0, 1])],
    [(sp.S.One, sp.S.One), tuple(sp.exp(s * 2 * sp.pi * sp.I * d.z) / 10 for s in (-1, 1))],
    sp.Matrix([0, 0, 100]),
)


@conditional(
    "remark-3.2",
    title="The flux as a sum over beams",
    statement="Per unit area, and in units of {{unit}}, the current through a plane is "
    "$${{total}}.$$",
    given=[
        Given("The crystal is periodic along the surface."),
        Given(
            "Along some line in the surface, the beams of each pair are a distance {{apart}} "
            "apart.",
            apart=Ne(apart, 0),
        ),
    ],
    evidence="proved",
    uses=["remark-3.2/continuity"],
    form=Form(unit=d.hbar / d.mass, total=TOTAL),
    controls={"beams that differ only along the normal": {"apart": Eq(apart, 0)}},
    erratum=Erratum(
        Finding.MISPRINT,
        {"total": TOTAL.xreplace({rho_g: Terms(k_0, g)})},
        printed="The flux through a cell is {{total}}.",
        corrected="{{total}}, times the cell's volume. This is exact for beams that differ along "
        "the surface. For others it needs the slow envelopes that the remark assumes.",
        consequence="None: the remark only interprets the norm.",
        slip=True,
    ),
)
def flux_formula(form: Form, run: Run) -> bool:
    """The current is quadratic, so one general pair of beams stands for any number."""
    if any(read(each, VECTORS).is_Matrix for each in form.total.atoms(Terms) if not each.has(Sum)):
        run.observe("That sum is a vector, and the flux is a number.")
        return False
    pair = ALONG_THE_NORMAL if is_met(form.apart, {apart: 0}) else ANY_TWO
    flux, formula = flux_and_formula(form.total, *pair)
    if flux.is_number:
        run.observe(
            r"For $U = 0$, $k_0 = 100\nu$, $\psi_0 = 1$ and $\psi_\nu = e^{-2\pi i z}/10$, the "
            f"current is ${latex(flux)}$ and the sum gives ${latex(formula)}$."
        )
    return equal(d.hbar / d.mass * flux, form.unit * formula)


@conditional(
    "remark-3.2/conserved-sum",
    title="What the second-order equation conserves",
    statement="Along every solution of (2.4), that sum is constant: $${{law}}.$$",
    given=[IS_REAL, IS_FINITE],
    evidence="proved",
    uses=["remark-2.1/matrix-equation", "hermiticity"],
    original=True,
    form=Form(law=Eq(Slope(TOTAL), 0)),
    controls={"the flux norm alone": {"law": Eq(Slope(FLUX_SUM), 0)}},
)
def conserved_sum(form: Form, run: Run) -> bool:
    curvature = -4 * PI**2 * (I * op.R * chi + (op.Sigma + op.U) * op.psi)
    slopes = {
        op.psi: chi,
        op.psi_adjoint: chi_adjoint,
        chi: curvature,
        chi_adjoint: op.adjoint(curvature, {**adjoints_given([form.real]), chi: chi_adjoint}),
    }
    meanings = {**COMPLEX, Sum: over_beams, Slope: lambda total: op.derivative(total, slopes)}
    return is_true(form.law, meanings)
