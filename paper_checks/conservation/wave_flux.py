r"""The flux of the Schrödinger equation.

Remark 3.2 relates the conserved norm to the current of electrons through the foil.
"""

import sympy as sp

from dhwproof.claims import Erratum, Finding, Run, claim
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal, vanishes


def current(wave: sp.Expr, conjugate: sp.Expr, coordinate: sp.Symbol) -> sp.Expr:
    """Im(conj(wave) times its derivative): the current, but for the factor hbar/m."""
    return (conjugate * wave.diff(coordinate) - wave * conjugate.diff(coordinate)) / (2 * sp.I)


@claim(
    "remark-3.2/continuity",
    title="The continuity equation",
    statement=r"$\partial_t|\psi|^2 + \operatorname{div} J = -\frac{2q}{\hbar}\operatorname{Im}"
    r"(V_C)\,|\psi|^2$ with $J = \frac{\hbar}{m}\operatorname{Im}(\overline{\psi}\,\nabla\psi)$. "
    r"For a static wave in a real potential, the flux through a cell is the same at every depth.",
    trusts=["The divergence theorem"],
    evidence="proved",
    form=-2,
    controls={"sign of the source flipped": 2},
)
def continuity(factor: int, run: Run) -> bool:
    real, imaginary = (sp.Function(name, real=True)(d.t, *d.position) for name in "uv")
    wave, conjugate = real + sp.I * imaginary, real - sp.I * imaginary
    attraction, loss = sp.symbols("V W", real=True)
    residual = sp.expand(d.time_dependent_residual(wave, attraction + sp.I * loss))
    parts = [residual.coeff(sp.I, 0), residual.coeff(sp.I)]
    rates = sp.solve(parts, [real.diff(d.t), imaginary.diff(d.t)])
    divergence = sum(d.hbar / d.mass * current(wave, conjugate, x).diff(x) for x in d.position)
    balance = sp.expand((wave * conjugate).diff(d.t)).subs(rates) + divergence
    return equal(balance, factor * d.charge / d.hbar * loss * wave * conjugate)


def envelope_pair(name: str) -> tuple[sp.Expr, sp.Expr]:
    """An arbitrary envelope and its conjugate."""
    return sp.Function(name)(d.z), sp.Function(f"{name}_bar")(d.z)


def flux_and_formula(
    beams: list[sp.Matrix], envelopes: list[tuple[sp.Expr, sp.Expr]], k0: sp.Matrix
) -> tuple[sp.Expr, sp.Expr]:
    """The mean current through a plane, for a period of 1, and the paper's sum for it."""
    wave = conjugate = formula = sp.S.Zero
    for g, (psi, psi_bar) in zip(beams, envelopes, strict=True):
        wave += psi * d.plane_wave(k0 + g)
        conjugate += psi_bar * d.plane_wave(-k0 - g)
        formula += 2 * sp.pi * (k0 + g)[2] * psi * psi_bar + current(psi, psi_bar, d.z)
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


@claim(
    "remark-3.2",
    title="The flux as a sum over beams",
    statement=r"Per unit area, and in units of $\hbar/m$, the current through a plane is "
    r"$$2\pi\sum_g \rho_g|\psi_g|^2 + \sum_g \operatorname{Im}(\overline{\psi_g}\,\psi_g').$$",
    hypotheses=[
        "The crystal is periodic along the surface.",
        "No two beams differ by a vector parallel to the normal.",
    ],
    evidence="proved",
    uses=["remark-3.2/continuity"],
    form=ANY_TWO,
    controls={
        "any two beams that differ only along the normal": (ALONG_THE_NORMAL[0], *ANY_TWO[1:])
    },
    erratum=Erratum(
        Finding.FALSE,
        ALONG_THE_NORMAL,
        printed=r"The flux through a cell is $2\pi\sum_g (k_0+g)|\psi_g|^2 + \sum_g "
        r"\operatorname{Im}(\overline{\psi_g}\,\psi_g')$, summed over the whole lattice.",
        corrected=r"Read $\rho_g$ for the vector $k_0+g$, and divide by the cell's volume. The "
        r"equality then holds for beams that differ along the surface. Beams that differ only "
        r"along the normal interfere. The sum itself is conserved in every case.",
        consequence="Nothing depends on it: the remark only interprets the norm.",
    ),
)
def flux_formula(
    form: tuple[list[sp.Matrix], list[tuple[sp.Expr, sp.Expr]], sp.Matrix], run: Run
) -> bool:
    """The current is quadratic, so one general pair of beams stands for any number."""
    flux, formula = flux_and_formula(*form)
    if flux.is_number:
        run.observe(
            r"For $U = 0$, $k_0 = 100\nu$, $\psi_0 = 1$ and $\psi_\nu = e^{-2\pi i z}/10$, the "
            f"current is ${sp.latex(flux)}$ and the sum gives ${sp.latex(formula)}$."
        )
    return equal(flux, formula)


@claim(
    "remark-3.2/conserved-sum",
    title="What the second-order equation conserves",
    statement=r"Along every solution of (2.4), $2\pi\sum_g \rho_g|\psi_g|^2 + \sum_g "
    r"\operatorname{Im}(\overline{\psi_g}\,\psi_g')$ is constant.",
    hypotheses=["The potential is real; finitely many beams."],
    evidence="proved",
    uses=["remark-2.1/matrix-equation", "hermiticity"],
    original=True,
    form=1,
    controls={"the flux norm alone": 0},
)
def conserved_sum(weight: int, run: Run) -> bool:
    slope, slope_adjoint = sp.symbols("chi chi^dagger", commutative=False)
    curvature = -4 * sp.pi**2 * (sp.I * op.R * slope + (op.Sigma + op.U) * op.psi)
    slopes = {
        op.psi: slope,
        op.psi_adjoint: slope_adjoint,
        slope: curvature,
        slope_adjoint: op.adjoint(curvature, {**op.REAL_POTENTIAL, slope: slope_adjoint}),
    }
    correction = (op.psi_adjoint * slope - slope_adjoint * op.psi) / (2 * sp.I)
    total = 2 * sp.pi * op.flux_product(op.psi, op.psi) + weight * correction
    return vanishes(op.derivative(total, slopes))
