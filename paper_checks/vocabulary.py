"""The paper's symbols and notation, and what they mean for one beam and for all beams at once."""

from collections.abc import Iterable

import sympy as sp

from dhwproof.symbolic import derivation as d
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal, holds
from dhwproof.symbolic.defects import psi_h, s_g
from dhwproof.symbolic.derivation import psi_g, rho_g, sigma_g, z
from dhwproof.symbolic.notation import (
    Eq,
    Ge,
    Gt,
    Meanings,
    Over,
    Size,
    Terms,
    define,
    notation,
    read,
)
from paper_checks.hypotheses import Given

PI, I = sp.pi, sp.I  # noqa: E741
kappa_star = sp.Symbol("kappa_*", positive=True)
k_0, g, h, x, nu, g_hat = sp.symbols(r"k_0 g h x nu \hat{g}")
VECTORS = {k_0: d.k0, g: d.g, h: d.h, x: d.position, nu: sp.Matrix([0, 0, 1])}
K_0 = Size(k_0)
H = sp.Symbol("H", commutative=False)
LOSS = sp.Symbol(r"\mathbb{U}'", commutative=False)
psi_bar = sp.Function(r"\overline{\psi}_g", bare=True)(z)
chi, chi_adjoint = sp.symbols("chi chi^dagger", commutative=False)  # the slope of psi

U = notation("Coefficient", "U_{#1}", reads_as="letter")
Sum = notation("SumOver", r"\sum_{#1} @2", follows_fraction=True, reads_as="product")
Prime = notation("Prime", "@1'", lambda value: value.diff(z))
Slope = notation("Slope", r"\frac{d}{dz} @1", reads_as="product")
Conjugate = notation("Conjugate", r"\overline{#1}", sp.conjugate)
Im = notation("ImaginaryPart", r"\operatorname{Im}\left(#1\right)")
Adjoint = notation("AdjointOf", r"@1^{\dagger}", lambda matrix: matrix.H)
Diagonal = notation("DiagonalOf", r"\operatorname{diag}\left(#1\right)", lambda entry: entry)
Inner = notation("Inner", r"\langle #1, #2 \rangle")
Norm = notation("NormOf", r"\|#1\|")
Flux = notation("SquaredNorm", r"\|#1\|^{2}")

Rho = notation("RhoOf", r"\rho_{#1}", reads_as="letter")
Sigma = notation("SigmaOf", r"\sigma_{#1}", reads_as="letter")
S = notation("ExcitationOf", "s_{#1}", reads_as="letter")

EXCITATION = Eq(s_g, Over(sigma_g, 2 * rho_g))
FLUX_SUM = Sum(g, rho_g * Size(psi_g) ** 2)
REAL = Eq(U(-g), Conjugate(U(g)))
HERMITIAN = Eq(Adjoint(op.U), op.U)
NOT_HERMITIAN = Eq(Adjoint(op.U), -op.U)
FORWARD = Gt(rho_g, 0)
IS_REAL, IS_REAL_BY_ENTRY = (
    Given("The potential is real, so that {{real}}.", real=each) for each in (HERMITIAN, REAL)
)
IS_FINITE = Given("The beams are finitely many.")
IS_FORWARD = Given("Every beam has {{forward}}.", forward=FORWARD)
UNIQUE = "A linear differential equation has only one solution for given initial values"
SCATTERING = Sum(h, U(g - h) * psi_h)
SIGMA_PLUS_U = Terms(op.Sigma, op.U)


def one_beam() -> Meanings:
    """For the equation of beam g, in which one general term stands for the sum over h."""
    coefficient = sp.Function("U")
    general = {psi_h: d.scattering / coefficient(*d.mode_equation().transfer)}
    return VECTORS | {U: lambda q: coefficient(*q), Sum: lambda _, term: term.xreplace(general)}


def conjugated(value: sp.Expr) -> sp.Expr:
    """The complex conjugate, where every symbol and function but psi_g is real."""
    return value.xreplace({I: -I, psi_g: psi_bar, psi_bar: psi_g})


COMPLEX: Meanings = {
    Conjugate: conjugated,
    Size: lambda value: sp.sqrt(value * conjugated(value)),
    Im: lambda value: (value - conjugated(value)) / (2 * I),
}


def over_beams(_: sp.Expr, term: sp.Expr) -> sp.Expr:
    """The sum over g of a term that is bilinear in psi_g and its conjugate, in operators."""
    lefts = {psi_bar: op.psi_adjoint, psi_bar.diff(z): chi_adjoint}
    rights = {psi_g: op.psi, psi_g.diff(z): chi}
    names = {each: sp.Dummy() for each in (*lefts, *rights)}
    rest, total = sp.expand(term.xreplace(names)), sp.S.Zero
    for left, row in lefts.items():
        for right, column in rights.items():
            weight = rest.coeff(pair := names[left] * names[right])
            total += row * weight.subs(rho_g, PI * op.R) * column
            rest = sp.expand(rest - weight * pair)
    if rest != 0:
        raise ValueError(f"{term} is not bilinear")
    return total


def adjoints_given(hypotheses: Iterable[sp.Eq]) -> op.Adjoints:
    """R and Sigma are real and diagonal. The adjoint of any other operator is a hypothesis."""
    stated = {name.args[0]: value for name, value in define(hypotheses).items()}
    return {**op.ANY_POTENTIAL, **stated}


def all_beams(generator: sp.Expr, adjoints: op.Adjoints) -> Meanings:
    """For formulas in operators, along the solutions of psi' = i `generator` psi."""
    return {
        **COMPLEX,
        H: generator,
        Sum: over_beams,
        Adjoint: lambda value: op.adjoint(value, adjoints),
        Inner: lambda left, right: op.flux_product(left, right, adjoints),
        Flux: lambda value: op.flux_product(value, value, adjoints),
        Slope: lambda value: op.along_solutions(value, generator, adjoints),
    }


def is_forward(hypothesis: sp.Rel) -> bool:
    """Whether a hypothesis makes rho_g positive, as the derived equations take it to be."""
    rho = sp.Dummy(real=True)
    return holds(Gt(rho, 0), [read(hypothesis, {rho_g: rho})])


def never_grows(change: sp.Expr, hypothesis: sp.Rel, meanings: Meanings) -> bool:
    """Whether a change is a multiple of the quadratic form whose sign is given, and at most 0."""
    (form,) = (side for side in hypothesis.args if not side.is_number)
    value, word = sp.Dummy(real=True), sp.expand(read(form, meanings))
    factor = sp.expand(change).coeff(word)
    return equal(change, factor * word) and holds(
        Ge(0, factor * value), [read(hypothesis, {form: value})]
    )
