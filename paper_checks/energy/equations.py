r"""The Hamiltonian form and the energy estimate.

With $\tilde R = R^{1/2}$, write $\tilde\Sigma = \tilde R^{-1}\Sigma\tilde R^{-1}$,
$\tilde{\mathbb{U}} = \tilde R^{-1}\mathbb{U}\tilde R^{-1}$ and
$\mathbb{H} = \tilde\Sigma + \tilde{\mathbb{U}}$.
"""

from collections.abc import Callable, Sequence

import sympy as sp

from dhwproof.claims import Form, Run, claim
from dhwproof.derive import Norm, flux, plain
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.inference.terms import Slope

root, A, H = sp.symbols(r"\tilde{R} A H", commutative=False)
hermitian, sigma, u = sp.symbols(r"\mathbb{H} \tilde{\Sigma} \tilde{\mathbb{U}}", commutative=False)
GRAM = "A positive semidefinite form is not negative on vectors of any scalar product"


@claim(
    "equation-3.14",
    title="The standard Hamiltonian form",
    statement=r"$A = {{amplitudes}}$ solves {{equation}}, where $\mathbb{H} = {{matrix}}$ is "
    "Hermitian in the plain scalar product.",
    evidence="proved",
    uses=["hermiticity"],
    form=Form(
        amplitudes=root * op.psi,
        equation=sp.Eq(Slope(A), sp.I * hermitian * A, evaluate=False),
        matrix=root**-1 * (op.Sigma + op.U) * root**-1,
    ),
    controls={"R divided off on one side": {"matrix": root**-2 * (op.Sigma + op.U)}},
)
def standard_form(form: Form, run: Run) -> bool:
    slope = sp.I * op.generator().subs(op.R, root**2) * op.psi
    values = {A: form.amplitudes, Slope(A): op.derivative(form.amplitudes, {op.psi: slope})}
    sides = (side.xreplace(values | {hermitian: form.matrix}) for side in form.equation.args)
    adjoint = op.adjoint(form.matrix, {**op.REAL_POTENTIAL, root: root})
    return form.amplitudes == root * op.psi and equal(*sides) and equal(adjoint, form.matrix)


def holds_for_all_vectors(
    inequality: sp.Rel, spelt_out: Callable[[sp.Expr], sp.Expr], basis: Sequence[sp.Expr], run: Run
) -> bool:
    """Each norm is of a combination of the basis, so the gap is a quadratic form in that."""
    weights = sp.symbols(f"x:{len(basis)}", real=True)

    def combination(norm: Norm) -> sp.Expr:
        term = sp.expand(spelt_out(norm.term))
        shares = [term.coeff(each) for each in basis]
        if not equal(term, sum(share * each for share, each in zip(shares, basis, strict=True))):
            raise ValueError(f"{term} is no combination of {basis}")
        return abs(sum(share * x for share, x in zip(shares, weights, strict=True)))

    gap = inequality.gts - inequality.lts
    form = sp.expand(gap.xreplace({each: combination(each) for each in gap.atoms(Norm)}))
    run.step(
        "The difference of the sides has this Gram matrix.", gram := sp.hessian(form, weights) / 2
    )
    if not equal(form, (sp.Matrix(weights).T * gram * sp.Matrix(weights))[0]) or gram.free_symbols:
        raise ValueError("the difference is no quadratic form")
    return bool(gram.is_positive_semidefinite)


def energy_at_least(first: sp.Expr, second: sp.Expr) -> dict[str, sp.Ge]:
    least = first * plain(sigma * A) ** 2 - second * plain(u * A) ** 2
    return {"inequality": sp.Ge(plain(hermitian * A) ** 2, least, evaluate=False)}


@claim(
    "lemma-3.8",
    title="The energy estimate",
    statement="For every $A$, inequality (3.15) holds: $${{inequality}}.$$",
    evidence="proved",
    trusts=[GRAM],
    uses=["equation-3.14"],
    form=Form(**energy_at_least(sp.S.Half, 1)),
    controls={
        "factor 1/2 left out": energy_at_least(1, 1),
        "last term left out": energy_at_least(sp.S.Half, 0),
    },
)
def energy_estimate(form: Form, run: Run) -> bool:
    def spelt_out(term: sp.Expr) -> sp.Expr:
        return term.subs(hermitian, sigma + u)

    return holds_for_all_vectors(form.inequality, spelt_out, [sigma * A, u * A], run)


PARTS = [op.R**-1 * op.Sigma * op.psi, op.R**-1 * op.U * op.psi]


def excitation_at_most(factor: int) -> dict[str, sp.Le]:
    most = factor * flux(H * op.psi) ** 2 + factor * flux(PARTS[1]) ** 2
    return {"inequality": sp.Le(flux(PARTS[0]) ** 2, most, evaluate=False)}


@claim(
    "equation-3.16",
    title="The same in the flux norm",
    statement=r"For every $\psi$, $${{inequality}}.$$",
    evidence="proved",
    trusts=[GRAM],
    uses=["equation-2.5"],
    form=Form(**excitation_at_most(2)),
    controls={"without the factors 2": excitation_at_most(1)},
)
def in_flux_norm(form: Form, run: Run) -> bool:
    def spelt_out(term: sp.Expr) -> sp.Expr:
        return term.subs(H, op.generator())

    return holds_for_all_vectors(form.inequality, spelt_out, PARTS, run)
