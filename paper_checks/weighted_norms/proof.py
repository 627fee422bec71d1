r"""The proof, step by step.

The weight is moved into the equation, where it leaves a small perturbation $\mathbb{P}$ of the
flux-conserving flow.
"""

from collections.abc import Mapping

import sympy as sp

from dhwproof.claims import Erratum, Finding
from dhwproof.derive import (
    ADMISSIBLE,
    ALL,
    DECAY_LAW,
    DISTANCE,
    FINITE,
    U_SIZE,
    Along,
    AnyVector,
    Bound,
    ColumnSum,
    Constant,
    Fact,
    H,
    Named,
    R,
    RowSum,
    Rules,
    U,
    cite,
    flux,
    g,
    h,
    psi,
)
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic.bounds import C_U, LatticeSum, alpha, alpha_U, gamma, rho_0, z
from dhwproof.symbolic.inference.hypotheses import Hypothesis
from paper_checks.deriving.claims import derived
from paper_checks.deriving.notation import ANY_RATE, CRYSTAL, KAPPA, W
from paper_checks.weighted_norms.operator_norm import row_and_column_sums, scaled

DECAYING = (DECAY_LAW, ADMISSIBLE)
GIVEN = (*CRYSTAL, ANY_RATE)
START = AnyVector(r"\psi_\ast")
P = Named(r"\mathbb{P}", U - W * U * W**-1)
# The factors of an entry of R^-1 U in the sums of Lemma 3.5, each with its bound.
COUPLING = {
    sp.pi / sp.sqrt(g.rho * h.rho): sp.pi / (gamma * rho_0),
    U_SIZE: C_U * sp.exp(-alpha_U * DISTANCE),
}
EXPONENT = alpha * (g.length - h.length)
LARGEST_CHANGE = abs(alpha) * DISTANCE * sp.exp(abs(alpha) * DISTANCE)


def by_lattice_sums(
    name: str, operator: sp.Expr, factors: Mapping[sp.Expr, sp.Expr], *given: Hypothesis
) -> Fact:
    """The flux norm of an operator whose entries have these factors, as a constant of this name."""
    by = Rules([*DECAYING, *given])
    rows = by.lattice_sum(RowSum(scaled(operator)), factors)
    columns = by.lattice_sum(ColumnSum(scaled(operator)), factors)
    fact = by.insert(cite(row_and_column_sums, operator), rows, columns)
    return by.weaken(fact, Constant(name, fact.right))


@derived(
    "theorem-3.4/row-sums",
    title="The row sums give the growth rate",
    statement="The perturbation obeys $${{bounds}}.$$",
    given=[*DECAYING, ANY_RATE, FINITE],
    bounds=[Bound(flux(R**-1 * P), formula.GROWTH_RATE)],
    controls={"divided by 20": formula.GROWTH_RATE / 20},
    erratum=Erratum(
        Finding.MISPRINT,
        formula.GROWTH_RATE.replace(LatticeSum, lambda m, b: LatticeSum(m, alpha_U - alpha)),
        printed="Step 2 ends with {{bounds}}.",
        corrected="{{bounds}}, as the theorem itself has it.",
        consequence="None.",
        slip=True,
    ),
)
def perturbation(beams: sp.Expr = ALL) -> Fact:
    factors = {**COUPLING, 1 - sp.exp(EXPONENT): LARGEST_CHANGE}
    return by_lattice_sums(r"\kappa", beams * R**-1 * P, factors, ANY_RATE)


def conjugated(beams: sp.Expr = ALL, start: sp.Expr = START) -> sp.Expr:
    return Named("B(#)", W * psi(beams, start))


@derived(
    "theorem-3.4/gronwall",
    title="The estimate for Gronwall's inequality",
    statement=r"For the solution that starts from $\psi_\ast$, $${{bounds}}.$$",
    given=[*GIVEN, FINITE],
    bounds=[Bound(flux(conjugated()), flux(W * START) + Along(KAPPA * flux(conjugated()), z))],
    controls={"no growth": flux(W * START)},
)
def integral_inequality(
    beams: sp.Expr = ALL, start: sp.Expr = START, *of_the_set: Hypothesis
) -> Fact:
    by, b, operator = Rules([*GIVEN, *of_the_set]), conjugated(beams, start), beams * R**-1 * P
    flow = by.duhamel(flux(b), beams * H * beams, -operator * b, W * start)
    return by.insert(flow, by.product(flux(operator * b), operator, b), cite(perturbation, beams))
