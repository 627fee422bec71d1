r"""The equations of a displaced crystal.

Here $R(z)$ is the displacement, and $P = \mathrm{diag}(e^{-2\pi i g\cdot R})$. In formulas between
operators, $R$ alone keeps the paper's meaning, $\mathrm{diag}(\rho_g/\pi)$.
"""

import numpy as np
import sympy as sp

from dhwproof import Potential, load_example, solve
from dhwproof.claims import Form, Panel, Run, Series, claim
from dhwproof.solvers.double import generator
from dhwproof.solvers.smooth.columns import field_turns
from dhwproof.symbolic import defects as d
from dhwproof.symbolic import derivation
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.defects import phi_g, phi_h, psi_h, s_g
from dhwproof.symbolic.derivation import psi_g, rho_g, z
from dhwproof.symbolic.notation import (
    Dot,
    Eq,
    Factors,
    Ge,
    Le,
    Ne,
    Size,
    Terms,
    define,
    is_true,
    notation,
    read,
)
from paper_checks.conservation.absorption import ABSORBING, ARE_HERMITIAN
from paper_checks.conservation.laws import constant
from paper_checks.hypotheses import Given, conditional
from paper_checks.vector_notation import R, in_vectors
from paper_checks.vocabulary import (
    FLUX_SUM,
    IS_FINITE,
    IS_FORWARD,
    IS_REAL,
    LOSS,
    PI,
    UNIQUE,
    VECTORS,
    Adjoint,
    Flux,
    H,
    I,
    Prime,
    Slope,
    Sum,
    U,
    adjoints_given,
    all_beams,
    g,
    h,
    is_forward,
    never_grows,
    x,
)

phi = sp.Symbol("phi", commutative=False)
n_g, n_h = sp.symbols("n_g n_h", integer=True)
PotentialAt = notation("PotentialAt", r"\mathcal{U}(#1)")
UNITARY = Eq(Adjoint(d.P), d.P**-1)
IS_UNITARY = Given("The displacement is real, so that {{unitary}}.", unitary=UNITARY)
# One general term stands for the sum over h.
COLUMN = VECTORS | {R: d.displacement, U(g - h): d.coefficient, Sum: lambda _, term: term}


def column_equation(phase: sp.Expr) -> dict[str, sp.Eq]:
    scattering = Sum(h, Factors(U(g - h), sp.exp(phase * Dot(g - h, R)), psi_h))
    slope = Terms(2 * PI * I * s_g * psi_g, Factors(I * PI / rho_g, scattering))
    return {"equation": Eq(psi_g.diff(z), slope)}


@conditional(
    "defects/phase-form",
    title="A displacement puts a phase on the potential",
    statement="In a column displaced by $R(z)$, $${{equation}}.$$",
    given=[
        Given(
            r"The potential moves with the atoms: $\mathcal{U}(x)$ becomes {{moved}}.",
            moved=PotentialAt(Terms(x, -R)),
        ),
        Given("The column approximation: $R$ depends on $z$ alone, and $\\psi_g''$ is dropped."),
    ],
    evidence="proved",
    uses=["equation-2.5"],
    establishes=[d.phase_form, d.displaced_phase, d.displaced_generator, d.two_beam_generator],
    form=Form(**column_equation(-2 * PI * I)),
    controls={
        "the opposite sign of R": column_equation(2 * PI * I),
        "no factor 2 pi": column_equation(-I),
    },
    original=True,
)
def phase_form(form: Form, run: Run) -> bool:
    run.step("Moving one term of the potential multiplies it by", in_vectors(d.displaced_phase()))
    run.step(r"So $\psi_g'$ is, with one general term of the sum,", in_vectors(d.phase_form()))
    transfer = derivation.mode_equation().transfer
    one_term = {PotentialAt: lambda point: sp.exp(2 * PI * I * transfer.dot(point))}
    moved = Eq(form.moved / PotentialAt(x), d.displaced_phase())
    return is_true([moved, form.equation], {**COLUMN, **one_term, psi_g.diff(z): d.phase_form()})


def strained(factor: sp.Expr) -> dict[str, sp.Eq]:
    excitation = Terms(s_g, factor * Dot(g, Prime(R)))
    scattering = Factors(I * PI / rho_g, Sum(h, U(g - h) * phi_h))
    return {"equation": Eq(phi_g.diff(z), Terms(2 * PI * I * excitation * phi_g, scattering))}


@conditional(
    "defects/two-forms",
    title="The two usual forms are equivalent",
    statement=r"$\psi$ solves those equations exactly when {{moving}} solves $${{equation}}.$$ "
    "Both forms give the same intensities, but not the same phases.",
    given=[Given("$R$ is differentiable.")],
    evidence="proved",
    form=Form(moving=Eq(phi_g, Factors(sp.exp(2 * PI * I * Dot(g, R)), psi_g)), **strained(1)),
    controls={"the opposite sign": strained(-1), "a second factor 2 pi": strained(2 * PI)},
    original=True,
)
def two_forms(form: Form, run: Run) -> bool:
    run.step(
        r"Substitute, and divide by the phase, which never vanishes: $\phi_g'$ is",
        in_vectors(d.strain_form()),
    )
    derived = {psi_g: d.at_rest(phi_g, derivation.g), phi_g.diff(z): d.strain_form()}
    return is_true([form.moving, form.equation], COLUMN | derived)


@conditional(
    "defects/flux",
    title="The flux is conserved for any displacement",
    statement="The flux does not depend on $z$, whatever $R(z)$ is: {{law}}.",
    given=[IS_REAL, IS_UNITARY, IS_FORWARD, IS_FINITE],
    evidence="proved",
    uses=["self-adjointness"],
    form=Form(law=constant(FLUX_SUM)),
    controls={
        "the sum of the intensities": {"law": constant(Sum(g, Size(psi_g) ** 2))},
        "a phase without its factor i": {"unitary": Eq(Adjoint(d.P), d.P)},
    },
    original=True,
)
def flux(form: Form, run: Run) -> bool:
    run.step("The matrix $H(z)$.", d.displaced_generator())
    meanings = all_beams(d.displaced_generator(), adjoints_given([form.real, form.unitary]))
    run.step("The derivative of the flux.", read(form.law.lhs, meanings))
    return is_forward(form.forward) and is_true(form.law, meanings)


TURNS = 2 * PI * Dot(g, R)


@claim(
    "defects/energy-norm",
    title="The energy norm is not conserved",
    statement="The energy norm can change with $z$ wherever the displacement's phase does. With "
    r"{{phase}}, there is a $\psi$ with {{change}} already in the two-beam case, for a real "
    "potential.",
    evidence="proved-at-size",
    form=Form(phase=Eq(TURNS, d.alpha * z), change=Ne(Slope(Flux(H * op.psi)), 0)),
    controls={"a rigid shift of the whole column": {"phase": Eq(TURNS, d.alpha)}},
    original=True,
)
def energy_norm(form: Form, run: Run) -> bool:
    """Each quadratic form in psi is read as its matrix."""
    real = {symbol: sp.Symbol(symbol.name, real=True) for symbol in (d.mu, d.omega, d.beta)}
    matrix = d.two_beam_generator(define(form.phase)[TURNS]).xreplace(real)
    meanings = {
        H * op.psi: matrix,
        Flux: lambda value: value.H * value,
        Slope: lambda q: (q.diff(z) + I * (q * matrix - matrix.H * q)).expand(),
    }
    change, stated = read(form.change.lhs, meanings), form.change.rhs * sp.eye(2)
    run.step(
        r"In the notation of the stacking fault below, the derivative of $\|H\psi\|^2$ is "
        r"$\rho\,\psi^\dagger Q\psi$, where $Q$ is",
        change,
    )
    if not run.is_control:
        _plot_flux_and_energy(run)
    return equal(change, stated) != isinstance(form.change, sp.Ne)


def _plot_flux_and_energy(run: Run) -> None:
    example = load_example("gaas-dislocation")
    real = Potential({beam: value.real for beam, value in example.potential.items()})
    problem = example.replace(potential=real, thickness=range(121))
    solution = solve(problem, 6, method="double")
    moved = solution.amplitudes * np.exp(2j * np.pi * field_turns(problem)(solution.depths))
    energy = problem.flux_norm(moved @ generator(problem).T)
    curves = [
        Series("flux", solution.depths, solution.flux),
        Series("energy norm", solution.depths, energy / energy[0]),
    ]
    run.plot(
        "A column that passes 5 nm from an edge dislocation at a depth of 60 nm, in GaAs without "
        "absorption.",
        Panel("z (nm)", "relative to the entrance", curves),
    )


ABSORBED = Adjoint(phi) * LOSS * phi


@conditional(
    "defects/absorption",
    title="Absorption makes the flux decay for any displacement",
    statement=r"With {{potential}} in place of $\mathbb{U}$, all displaced together, and "
    r"{{moving}}, $${{law}}.$$ So the flux cannot grow if $\mathbb{U}'$ is positive "
    "semidefinite, which makes {{sign}}.",
    given=[ARE_HERMITIAN, IS_UNITARY, IS_FORWARD, IS_FINITE],
    evidence="proved",
    uses=["defects/flux", "remark-3.3"],
    form=Form(
        potential=ABSORBING,
        moving=Eq(phi, d.P**-1 * op.psi),
        law=Eq(Slope(Flux(op.psi)), -2 * PI * ABSORBED),
        sign=Ge(ABSORBED, 0),
    ),
    controls={"a negative semidefinite matrix": {"sign": Le(ABSORBED, 0)}},
    original=True,
)
def absorption(form: Form, run: Run) -> bool:
    matrix = d.displaced_generator(read(form.potential))
    meanings = all_beams(matrix, adjoints_given([*form.hermitian, form.unitary]))
    meanings = define(form.moving, meanings)
    run.step("The derivative of the flux.", change := read(Slope(Flux(op.psi)), meanings))
    return (
        is_forward(form.forward)
        and is_true(form.law, meanings)
        and never_grows(change, form.sign, meanings)
    )


@claim(
    "defects/invisibility",
    title="A whole number of turns is invisible",
    statement="If {{turns}} with an integer $n_g$, for every beam $g$ and every depth, the "
    "equations, and so the amplitudes, are those of the perfect crystal.",
    evidence="proved",
    trusts=[UNIQUE],
    form=Form(turns=Eq(Dot(g, R), n_g)),
    controls={
        "multiples of a half": {"turns": Eq(Dot(g, R), n_g / 2)},
        "multiples of a third": {"turns": Eq(Dot(g, R), n_g / 3)},
    },
    original=True,
)
def invisibility(form: Form, run: Run) -> bool:
    for_g = define(form.turns)[Dot(g, R)]
    exponent = sp.expand(sp.log(d.displaced_phase()), force=True)
    per_turn = sp.expand(exponent / read(Dot(g - h, R), COLUMN)).simplify()
    turns = per_turn * (for_g - for_g.subs(n_g, n_h))
    run.step("For the beams $g$ and $h$, the exponent of the phase is", turns)
    return equal(sp.exp(turns), 1)
