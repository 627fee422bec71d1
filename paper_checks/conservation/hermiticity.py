r"""Hermiticity.

The flux product is $\langle A, B\rangle = \sum_g \rho_g A_g \overline{B_g}$, and
$H = R^{-1}(\Sigma + \mathbb{U})$.
"""

from collections.abc import Callable

import sympy as sp

from dhwproof.claims import Run, claim
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal, vanishes
from dhwproof.symbolic.small_systems import small_system

SIZES = (2, 3)


@claim(
    "hermiticity",
    title="The matrix is Hermitian exactly when the potential is real",
    statement=r"$\Sigma + \mathbb{U}$ is Hermitian on every set of beams if and only if "
    r"$U_{-g} = \overline{U_g}$ for all $g$, which is assumption (2.6), and that holds if and only "
    r"if $\mathcal{U}(x)$ is real. On one given set, only the differences of its beams matter.",
    trusts=["A periodic function determines its Fourier coefficients"],
    evidence="proved",
    uses=["equation-2.5"],
    form=sp.conjugate,
    controls={"an even potential in place of a real one": lambda value: value},
)
def hermitian_iff_real(partner: Callable[[sp.Expr], sp.Expr], run: Run) -> bool:
    forward, backward, mean = sp.symbols("U_{g-h} U_{h-g} U_0")
    rho, sigma = sp.symbols("rho_g rho_h", positive=True), sp.symbols("sigma_g sigma_h", real=True)
    entries = {(0, 1): forward, (1, 0): backward}
    block = (
        sp.diag(*rho) / sp.pi * d.derived_generator(rho, sigma, lambda *gh: entries.get(gh, mean))
    )
    block = sp.expand(block)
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
        equal(defect[0, 1], forward - partner(backward))
        and equal(defect[0, 0], mean - partner(mean))
        and equal(imaginary.coeff(sp.exp(sp.I * angle)), defect[0, 1])
    )


@claim(
    "hermiticity/entries",
    title="Entry by entry",
    statement=r"For two and three beams in general position, $\Sigma + \mathbb{U}$ is Hermitian.",
    hypotheses=["The potential is real."],
    evidence="proved-at-size",
    uses=["equation-2.5"],
    form=True,
    controls={"a potential that is not real": False},
)
def hermitian_entries(real_potential: bool, run: Run) -> bool:
    systems = [small_system(size, real_potential) for size in SIZES]
    matrices = [sp.expand(each.weights * each.generator / sp.pi) for each in systems]
    run.step(r"$\Sigma + \mathbb{U}$ for three beams.", matrices[-1])
    return all(equal(matrix, matrix.H) for matrix in matrices)


@claim(
    "self-adjointness",
    title="H is self-adjoint in the flux product",
    statement=r"$\langle HA, B\rangle = \langle A, HB\rangle$ for all $A$ and $B$. In the plain "
    r"scalar product it is not, because dividing by $\rho_g$ makes $W$ non-Hermitian.",
    hypotheses=["The potential is real.", r"Finitely many beams, all with $\rho_g > 0$."],
    evidence="proved",
    uses=["hermiticity"],
    form=(op.R, op.REAL_POTENTIAL),
    controls={
        "the plain scalar product": (sp.S.One, op.REAL_POTENTIAL),
        "a potential that is not real": (op.R, op.ANY_POTENTIAL),
    },
)
def self_adjoint(form: tuple[sp.Expr, op.Adjoints], run: Run) -> bool:
    weight, adjoints = form
    h = op.generator()
    left, right = sp.expand(weight * h), sp.expand(op.adjoint(h, adjoints) * weight)
    run.step(
        "The two sides have the matrices",
        rf"RH = {sp.latex(left)}, \qquad H^\dagger R = {sp.latex(right)}",
    )
    return equal(left, right)


@claim(
    "self-adjointness/entries",
    title="Entry by entry",
    statement=r"For two and three beams, $\operatorname{diag}(\rho_g)H$ is Hermitian.",
    hypotheses=["The potential is real."],
    evidence="proved-at-size",
    uses=["equation-2.5"],
    form=1,
    controls={"the plain scalar product": 0, "weights squared": 2},
)
def self_adjoint_entries(power: int, run: Run) -> bool:
    run.step("$H$ for two beams.", small_system(2).generator)
    products = [each.weights**power * each.generator for each in map(small_system, SIZES)]
    return all(vanishes(product - product.H) for product in products)
