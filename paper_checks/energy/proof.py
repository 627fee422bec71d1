"""The proofs, step by step."""

import sympy as sp

from dhwproof.claims import Erratum, Finding
from dhwproof.derive import (
    DELTA,
    FINITE,
    REAL_POTENTIAL,
    SIGMA,
    Along,
    Bound,
    Fact,
    H,
    R,
    Rules,
    U,
    cite,
    flux,
    psi,
)
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic.bounds import s_star, z
from paper_checks.cut_off.proof import driven_error
from paper_checks.deriving.claims import derived
from paper_checks.deriving.notation import CRYSTAL, INCOMING, N_CPL, OF_THE_SHELL, SHELL, error, off
from paper_checks.weighted_norms.proof import COUPLING, DECAYING, by_lattice_sums

GIVEN = (*CRYSTAL, *OF_THE_SHELL)
EXCITATION, FAR = flux(R**-1 * SIGMA * psi()), flux(off(SHELL, psi()))


def flux_is_conserved() -> Fact:
    return Rules([REAL_POTENTIAL]).conservation(flux(psi()), H, DELTA)


@derived(
    "proposition-3.9/potential-norm",
    title="The norm of the potential",
    statement="The row and column sums give $${{bounds}}.$$ The right side is called $c_U$.",
    given=[*DECAYING, FINITE],
    bounds=[Bound(flux(R**-1 * U), formula.POTENTIAL_NORM)],
    controls={"mean potential left out": formula.COUPLING_NORM},
    erratum=Erratum(
        Finding.MISPRINT,
        sp.sqrt(formula.POTENTIAL_NORM),
        printed=r"The introduction bounds $\|R^{-1}\mathbb{U}\psi\|^2$ by $c_U\|\psi\|^2$.",
        corrected="$c_U^2$, as in the proof of Proposition 3.9.",
        consequence="None.",
        slip=True,
    ),
)
def potential_norm() -> Fact:
    return by_lattice_sums("c_U", R**-1 * U, COUPLING)


@derived(
    "proposition-3.9/constant",
    title="The energy starts small and is conserved",
    statement="The incoming beam has no excitation error. So at every depth, $${{bounds}}.$$",
    given=[*CRYSTAL, FINITE],
    bounds=[Bound(flux(H * psi()), formula.POTENTIAL_NORM, INCOMING)],
    controls={"half the constant": formula.POTENTIAL_NORM / 2},
)
def energy() -> Fact:
    by = Rules(CRYSTAL)
    conserved = by.conservation(flux(H * psi()), H, H * DELTA)
    return by.insert(conserved, by.product(flux(H * DELTA), R**-1 * U, DELTA), cite(potential_norm))


@derived(
    "equation-3.17/division",
    title="From energy to amplitude",
    statement="At every depth, the beams outside the shell obey $${{bounds}}.$$",
    given=[*OF_THE_SHELL, FINITE],
    bounds=[Bound(FAR, 1 / (2 * sp.pi * s_star), EXCITATION)],
    controls={"divided by 20": 1 / (40 * sp.pi * s_star)},
)
def division() -> Fact:
    return Rules(OF_THE_SHELL).restriction(FAR, EXCITATION / (2 * sp.pi * s_star), psi())


@derived(
    "theorem-3.10/integral",
    title="The far beams drive the error",
    statement="As in the proof of Theorem 3.6, $${{bounds}}.$$",
    given=[*CRYSTAL, OF_THE_SHELL[0], FINITE],
    bounds=[Bound(flux(error(SHELL)), Along(N_CPL * FAR, z))],
    controls={"divided by 20": Along(N_CPL * FAR, z) / 20},
)
def driven_by_far_beams() -> Fact:
    return cite(driven_error, SHELL)
