"""One sign convention behind three errata.

Some authors write a plane wave with the opposite sign in its exponent. Their equations are the
complex conjugate of the paper's. Three of the errata fit that convention. This says what the
printed numbers agree with, and not how they were computed.
"""

from fractions import Fraction

import sympy as sp
from flint import arb

from dhwproof import Potential, Problem
from dhwproof.claims import Form, Run, claim
from dhwproof.global_state import arb_precision
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.derivation import rho_g, sigma_g
from dhwproof.symbolic.notation import Eq, Lt, is_true, read
from paper_checks import transcribed
from paper_checks.conservation.absorption import ABSORBED, ABSORBING, BOTH_HERMITIAN
from paper_checks.example.excitation_errors import ODD_ONE, PRINTED, exact_values
from paper_checks.example.figure_12 import MISSING_COLUMN, PRINTED_TO, balls, distance, without
from paper_checks.example.systems import NAMES, is_below, modes
from paper_checks.printed import PRECISION, ball, rounds_to
from paper_checks.vocabulary import (
    PI,
    SIGMA_PLUS_U,
    Flux,
    I,
    Prime,
    Slope,
    adjoints_given,
    all_beams,
    never_grows,
)


def equation(right_side: sp.Expr) -> dict[str, sp.Eq]:
    return {"equation": Eq(op.R * Prime(op.psi), right_side * op.psi)}


def scaled(problem: Problem, diagonal: int, coupling: int) -> Problem:
    """With these factors on Sigma and on U. A common factor is a change of depth."""
    ratio = Fraction(coupling, diagonal)
    potential = Potential({beam: ratio * u.real for beam, u in problem.potential.items()})
    return problem.replace(potential=potential, thickness=diagonal * problem.thickness[0])


@claim(
    "sign-convention",
    title="Figures 9 and 12 and Remark 3.3 share a sign",
    statement="For the equations {{equation}}, with the opposite sign of $i$, the rate of each "
    r"beam's phase over {{turn}} is its entry in Figure 9, but for the slip at {{slip}}. The "
    "amplitudes lie within {{tolerance}} of Figure 12 once the column {{column}} is left out. And "
    r"with {{potential}} in place of $\mathbb{U}$ the flux decays when {{sign}}, as in Remark 3.3.",
    evidence="certified",
    uses=["figure-9", "figure-12/cause", "remark-3.3"],
    original=True,
    form=Form(
        **equation(-I * SIGMA_PLUS_U),
        turn=2 * PI,
        slip=ODD_ONE,
        tolerance=PRINTED_TO,
        column=MISSING_COLUMN,
        potential=ABSORBING,
        sign=Lt(ABSORBED, 0),
    ),
    controls={
        "the paper's sign": equation(I * SIGMA_PLUS_U),
        "only the excitation errors reversed": equation(I * (op.U - op.Sigma)),
        "only the potential reversed": equation(I * (op.Sigma - op.U)),
    },
)
@arb_precision(PRECISION)
def one_convention(form: Form, run: Run) -> bool:
    matrix = sp.expand(read(form.equation.rhs, {op.psi: 1}) / I)
    diagonal, coupling = (int(matrix.coeff(each)) for each in (op.Sigma, op.U))
    generator = op.R**-1 * matrix
    rate = read(generator, {op.R: rho_g / PI, op.Sigma: sigma_g, op.U: 0}) / form.turn
    misfits = [
        beam
        for beam, entry in PRINTED.items()
        if not rounds_to(ball(read(rate, exact_values(beam)), {}), str(entry))
    ]
    gaps = [
        distance(
            modes(scaled(without(name, form.column), diagonal, coupling)),
            balls(transcribed.FIGURE_12[name]),
        )
        for name in NAMES
    ]
    absorbing = generator.subs(op.U, read(form.potential))
    meanings = all_beams(absorbing, adjoints_given(BOTH_HERMITIAN))
    decays = never_grows(read(Slope(Flux(op.psi)), meanings), form.sign, meanings)
    run.observe(
        f"{len(PRINTED) - len(misfits)} of the {len(PRINTED)} entries of Figure 9 agree, Figure 12 "
        f"is met to {max(map(float, gaps)):.1e}, and the flux {'decays' if decays else 'grows'}."
    )
    return (
        is_true(form.equation, {Prime: lambda psi: I * generator * psi})
        and misfits == [form.slip]
        and all(is_below(gap, arb(form.tolerance)) for gap in gaps)
        and decays
    )
