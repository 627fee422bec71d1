r"""Hermiticity.

The flux product is $\langle A, B\rangle = \sum_g \rho_g A_g \overline{B_g}$, and
$H = R^{-1}(\Sigma + \mathbb{U})$.
"""

import itertools

import sympy as sp

from dhwproof.claims import Form, Run, claim
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal, holds
from dhwproof.symbolic.derivation import rho_g
from dhwproof.symbolic.notation import Eq, Meanings, Terms, define, is_same, is_true, notation, read
from dhwproof.symbolic.small_systems import small_system
from paper_checks.hypotheses import conditional
from paper_checks.vocabulary import (
    IS_FINITE,
    IS_FORWARD,
    IS_REAL,
    IS_REAL_BY_ENTRY,
    NOT_HERMITIAN,
    PI,
    REAL,
    SIGMA_PLUS_U,
    Adjoint,
    Diagonal,
    H,
    Inner,
    U,
    adjoints_given,
    all_beams,
    g,
    is_forward,
)

SIZES = [2, 3]
EVEN = {"real": Eq(U(-g), U(g))}
A, B, A_adjoint, B_adjoint = sp.symbols(r"A B A^{\dagger} B^{\dagger}", commutative=False)
PlainInner = notation("PlainInner", r"\left(#1, #2\right)")


def entries(size: int, symmetry: sp.Eq) -> Meanings:
    """The operators as matrices, for beams in general position and a potential of this symmetry."""
    system = small_system(size, real_potential=False)
    related: dict[sp.Expr, sp.Expr] = {}
    for row, column in itertools.combinations(range(size), 2):
        pair = {1: sp.Symbol(f"U_{{{column}{row}}}"), -1: sp.Symbol(f"U_{{{row}{column}}}")}
        related |= define(read(symmetry, {g: 1, U: pair.get}))
    generator, weights = system.generator.xreplace(related), system.weights
    diagonal = sp.diag(*sp.symbols(f"sigma_:{size}", real=True))
    coupling = sp.expand(weights * generator / PI) - diagonal
    return {H: generator, rho_g: weights, op.Sigma: diagonal, op.U: coupling}


def hermitian(matrix: sp.Expr) -> sp.Eq:
    return Eq(Adjoint(Terms(matrix)), matrix)


@claim(
    "hermiticity",
    title="The matrix is Hermitian exactly when the potential is real",
    statement="{{matrix}} is Hermitian on every set of beams if and only if {{real}} for all $g$, "
    r"which is assumption (2.6), and that holds if and only if $\mathcal{U}(x)$ is real. On one "
    "given set, only the differences of its beams matter.",
    trusts=["A periodic function determines its Fourier coefficients"],
    evidence="proved",
    form=Form(matrix=SIGMA_PLUS_U, real=REAL),
    controls={"an even potential in place of a real one": EVEN},
)
def hermitian_iff_real(form: Form, run: Run) -> bool:
    forward, backward, mean = sp.symbols("U_{g-h} U_{h-g} U_0")
    rho, sigma = sp.symbols("rho_g rho_h", positive=True), sp.symbols("sigma_g sigma_h", real=True)
    coefficients = {1: forward, -1: backward, 0: mean}
    coupling = sp.Matrix(2, 2, lambda row, column: coefficients[column - row])
    generator = d.derived_generator(rho, sigma, lambda row, column: coupling[row, column])
    block = sp.expand(sp.diag(*rho) / PI * generator)
    run.step("Any two beams $g$ and $h$ contribute this block.", block)
    run.step("Subtract its adjoint.", defect := block - block.H)
    # The potential's modes q and -q, with q.x as the angle.
    angle = sp.Symbol("theta", real=True)
    modes = forward * sp.exp(sp.I * angle) + backward * sp.exp(-sp.I * angle)
    imaginary = sp.expand(modes - sp.conjugate(modes))
    run.step(
        r"The modes $\pm(g-h)$ of $\mathcal{U} - \overline{\mathcal{U}}$ have the same "
        r"coefficients, with $\theta = 2\pi(g-h)\cdot x$. One vanishes exactly when the other "
        r"does.",
        sp.collect(imaginary, sp.exp(sp.I * angle)),
    )
    return (
        equal(read(form.matrix, {op.Sigma: sp.diag(*sigma), op.U: coupling}), block)
        and is_same(read(form.real, {g: -1, U: coefficients.get}), Eq(defect[0, 1], 0))
        and is_same(read(form.real, {g: 0, U: coefficients.get}), Eq(defect[0, 0], 0))
        and equal(imaginary.coeff(sp.exp(sp.I * angle)), defect[0, 1])
    )


@conditional(
    "hermiticity/entries",
    title="Entry by entry",
    statement="For {{sizes}} beams in general position, the matrix is Hermitian: {{law}}.",
    given=[IS_REAL_BY_ENTRY],
    evidence="proved-at-size",
    form=Form(sizes=SIZES, law=Eq(Adjoint(SIGMA_PLUS_U), SIGMA_PLUS_U)),
    controls={"a potential that is not real": EVEN},
)
def hermitian_entries(form: Form, run: Run) -> bool:
    systems = [entries(size, form.real) for size in form.sizes]
    run.step(r"$\Sigma + \mathbb{U}$ for the most beams.", read(SIGMA_PLUS_U, systems[-1]))
    return all(is_true(form.law, each) for each in systems)


@conditional(
    "self-adjointness",
    title="H is self-adjoint in the flux product",
    statement="{{law}} for all $A$ and $B$. In the plain scalar product it is not, because "
    r"dividing by $\rho_g$ makes $W$ non-Hermitian.",
    given=[IS_REAL, IS_FORWARD, IS_FINITE],
    evidence="proved",
    uses=["hermiticity"],
    form=Form(law=Eq(Inner(H * A, B), Inner(A, H * B))),
    controls={
        "the plain scalar product": {"law": Eq(PlainInner(H * A, B), PlainInner(A, H * B))},
        "a potential that is not real": {"real": NOT_HERMITIAN},
    },
)
def self_adjoint(form: Form, run: Run) -> bool:
    adjoints = {**adjoints_given([form.real]), A: A_adjoint, B: B_adjoint}
    meanings = {
        **all_beams(op.generator(), adjoints),
        PlainInner: lambda left, right: op.adjoint(right, adjoints) * left,
    }
    run.step("The two sides, multiplied out.", law := read(form.law, meanings))
    return is_forward(form.forward) and holds(law)


@conditional(
    "self-adjointness/entries",
    title="Entry by entry",
    statement="For {{sizes}} beams, the weighted matrix is Hermitian: {{law}}.",
    given=[IS_REAL_BY_ENTRY],
    evidence="proved-at-size",
    form=Form(sizes=SIZES, law=hermitian(Diagonal(rho_g) * H)),
    controls={
        "the plain scalar product": {"law": hermitian(H)},
        "weights squared": {"law": hermitian(Diagonal(rho_g**2) * H)},
    },
)
def self_adjoint_entries(form: Form, run: Run) -> bool:
    run.step("$H$ for two beams.", small_system(2).generator)
    return all(is_true(form.law, entries(size, form.real)) for size in form.sizes)
