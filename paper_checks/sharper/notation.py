"""The scaled equations of S1 to S6 as terms, and what the symbols of their bounds stand for."""

from functools import partial

import sympy as sp

from dhwproof.derive import (
    ADMISSIBLE,
    ALL,
    DELTA,
    OFF_DIAGONAL,
    ORIGIN,
    REAL_POTENTIAL,
    SUMMABLE,
    U_0,
    BeamSet,
    Bound,
    Constant,
    Fact,
    Multiplier,
    Named,
    R,
    RowSum,
    Rules,
    Subset,
    g,
    plain,
    psi,
)
from dhwproof.symbolic import sharper
from dhwproof.symbolic.bounds import rho_0, z
from paper_checks.deriving import claims
from paper_checks.deriving.notation import EXCITATION, ROOT, W

KEPT = BeamSet("B")
DROPPED = 1 - KEPT
DETUNING = Constant("d_g", 2 * sp.pi * EXCITATION + sp.pi * U_0 * (1 / g.rho - 1 / rho_0))
D = Multiplier("D", DETUNING)
V = Named("V", ROOT * R**-1 * OFF_DIAGONAL * ROOT**-1)
V_BC, V_CB = Named("V_{BC}", KEPT * V * DROPPED), Named("V_{CB}", DROPPED * V * KEPT)
V_CC, V_C = Named("V_{CC}", DROPPED * V * DROPPED), Named(r"V_{C\cdot}", DROPPED * V)
H_B, Q = Named("H_B", KEPT * (D + V) * KEPT), Named("Q", V_BC * D**-1)
ODD_PART = Named(r"V_\alpha", (W * V * W**-1 - W**-1 * V * W) / 2)
K, SOURCE = Constant("K", RowSum(ODD_PART)), Constant("v", plain(V * DELTA))


def scaled(name: str, beams: sp.Expr) -> sp.Expr:
    phase = sp.exp(-sp.I * sp.pi * U_0 * z / rho_0)
    return Named(name, phase / sp.sqrt(rho_0) * ROOT * psi(beams))


a = scaled("a(#)", ALL)
B, C = Named("B(#)", KEPT * a), Named("C(#)", DROPPED * a)
A = Named("A(#)", B - scaled("a^B(#)", KEPT))

CRYSTAL = (REAL_POTENTIAL, SUMMABLE, ADMISSIBLE)
SPLIT = (*CRYSTAL, Subset(ORIGIN, KEPT))
MEANINGS = {
    sharper.K: K,
    sharper.source: SOURCE,
    sharper.coupling: plain(V),
    sharper.coupling_into_dropped: plain(V_C),
    sharper.weighted_coupling: plain(V_BC * W**-1),
    sharper.response: plain(Q),
    sharper.bethe_potential: plain(Q * V_CB),
    sharper.commutator: plain(H_B * Q - Q * V_CC),
}


# The chapter's introduction defines these names.
derived = partial(claims.derived, known=[DETUNING, D, V, a, A, C])


def bound(vector: sp.Expr, formula: sp.Expr) -> Bound:
    return Bound(plain(vector), formula, meanings=MEANINGS)


def norm_is_conserved() -> Fact:
    return Rules(CRYSTAL).conservation(plain(a), D + V, DELTA)


def at_most_one(part: sp.Expr) -> Fact:
    by = Rules(CRYSTAL)
    return by.insert(by.restriction(plain(part), plain(a), a), norm_is_conserved())


def with_name(by: Rules, fact: Fact, constant: Constant) -> Fact:
    return by.weaken(fact, fact.right.xreplace({constant.value: constant}))
