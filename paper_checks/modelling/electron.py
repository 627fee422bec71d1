"""The electron's wavelength.

Section 2.1 takes the wave number and the mass from the acceleration voltage.
"""

from collections.abc import Mapping
from fractions import Fraction

import sympy as sp
from flint import arb
from scipy import constants

from dhwproof import Electron, Lattice
from dhwproof.bounds.paper.evaluate import enclose
from dhwproof.claims import Form, Run, claim
from dhwproof.global_state import arb_precision
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.notation import Eq, Factors, Over, Terms, define, read
from paper_checks import transcribed
from paper_checks.printed import PRECISION, rounds_to
from paper_checks.vocabulary import PI

h, rest_mass, c, voltage = sp.symbols("h m_0 c_0 E", positive=True)
ENERGY = d.charge * voltage
lambda_0, gamma = sp.symbols("lambda_0 gamma", positive=True)
MASS_RATIO = Eq(gamma, Terms(1, Over(Factors(d.charge, voltage), Factors(rest_mass, c**2))))
_CORRECTION = Terms(1, Over(Factors(d.charge, voltage), Factors(2, rest_mass, c**2)))
_MOMENTUM = sp.sqrt(Factors(2, rest_mass, d.charge, voltage, _CORRECTION))
DE_BROGLIE = Eq(lambda_0, Over(h, _MOMENTUM))
GAMMA, WAVELENGTH = read([MASS_RATIO.rhs, DE_BROGLIE.rhs])


@claim(
    "equation-2.2",
    title="Wavelength and reduced potential",
    statement=r"$${{wavelength}}, \qquad {{potential}}, \qquad {{mass_ratio}}.$$ "
    r"Here $h$ is Planck's constant, which the paper writes as $\hbar$.",
    trusts=["De Broglie's relation", "The relativistic relation between energy and momentum"],
    evidence="proved",
    establishes=[WAVELENGTH, DE_BROGLIE],
    form=Form(
        wavelength=DE_BROGLIE,
        potential=Eq(
            d.reduced_potential,
            Factors(Over(2 * rest_mass * d.charge, h**2), gamma, d.crystal_potential),
        ),
        mass_ratio=MASS_RATIO,
    ),
    controls={"the reduced constant": {"wavelength": Eq(lambda_0, h / (2 * PI * _MOMENTUM))}},
)
def wavelength(form: Form, run: Run) -> bool:
    momentum = sp.Symbol("p", positive=True)
    total = rest_mass * c**2 + ENERGY
    (found,) = sp.solve(sp.Eq(total**2, (momentum * c) ** 2 + (rest_mass * c**2) ** 2), momentum)
    run.step("The momentum after the acceleration.", sp.Eq(momentum, found))
    stated = define([form.wavelength, form.mass_ratio, form.potential])
    wave_number = float(value(1 / stated[lambda_0], TODAY, 400)) / 1e9
    run.observe(f"It gives $|k_0|$ = {wave_number:.1f} /nm at 400 kV.")
    derived = d.static_equation().definition.subs({d.hbar: h / (2 * PI), d.mass: total / c**2})
    return (
        bool(stated[lambda_0].is_positive)
        and equal(stated[lambda_0] ** 2, (h / found) ** 2)
        and equal(stated[gamma] * rest_mass, total / c**2)
        and equal(stated[d.reduced_potential], derived)
    )


Constants = Mapping[sp.Symbol, Fraction | float]
TODAY: Constants = {h: constants.h, rest_mass: constants.m_e, d.charge: constants.e, c: constants.c}
CODATA: Mapping[int, Constants] = {
    1986: {
        h: Fraction("6.6260755e-34"),
        rest_mass: Fraction("9.1093897e-31"),
        d.charge: Fraction("1.60217733e-19"),
        c: constants.c,
    }
}


def value(expression: sp.Expr, table: Constants, kilovolts: int) -> arb:
    return enclose(expression, Lattice([[1, 0], [0, 1]]), {**table, voltage: 1000 * kilovolts})


@claim(
    "figure-3",
    title="The table of wave numbers",
    statement="With {{wavelength}}, all {{count}} entries of Figure 3 are correctly rounded for "
    "the CODATA {{year}} constants. Today's constants, which dhwproof uses, change none by as much "
    "as {{change}}, a unit in its last digit.",
    evidence="certified",
    form=Form(wavelength=DE_BROGLIE, count=12, year=1986, change="0.001"),
    controls={
        "no relativistic correction": {
            "wavelength": Eq(lambda_0, h / sp.sqrt(2 * rest_mass * ENERGY))
        }
    },
)
@arb_precision(PRECISION)
def wave_numbers(form: Form, run: Run) -> bool:
    wavelength = define(form.wavelength)[lambda_0]
    columns = {
        "$|k_0|$ in 1/nm": (1 / (10**9 * wavelength), "wave_number"),
        r"$\gamma$": (GAMMA, "gamma"),
        r"$\beta$": (sp.sqrt(1 - 1 / GAMMA**2), "beta"),
    }
    rows, agree = [], True
    for kilovolts, entries in transcribed.FIGURE_3.items():
        for (name, (formula, attribute)), printed in zip(columns.items(), entries, strict=True):
            old, new = (
                value(formula, CODATA[form.year], kilovolts),
                value(formula, TODAY, kilovolts),
            )
            rows.append([kilovolts, name, printed, f"{float(old):.5f}", f"{float(new):.5f}"])
            agree &= rounds_to(old, printed) and bool(abs(new - arb(printed)) < arb(form.change))
            agree &= bool(abs(new / getattr(Electron(kilovolts), attribute) - 1) < 1e-13)
    header = ["kV", "quantity", "printed", f"{form.year} constants", "today's constants"]
    run.table("Figure 3 beside the recomputed values.", header, rows, name="wave-numbers")
    return agree and len(rows) == form.count
