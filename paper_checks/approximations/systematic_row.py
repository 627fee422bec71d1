r"""The systematic row.

On the lattice $\mathbb{Z}^3$, the tilt $k_0 = (c_*|k_0|^{2/3}, 0, k_z)$ moves every beam away from
the Ewald sphere except the row $(0, n, 0)$. The measurements use $c_* = 1$.
"""

import math
from functools import cache

import sympy as sp

from dhwproof import Geometry
from dhwproof.claims import Erratum, Finding, Form, Run, claim
from dhwproof.model import Beam
from dhwproof.symbolic.bounds import C_U, M, s_star
from dhwproof.symbolic.defects import s_g
from dhwproof.symbolic.derivation import rho_g, sigma_g
from dhwproof.symbolic.notation import Factors, Le, Like, Lt, Over, Size, as_function, define, read
from paper_checks import transcribed
from paper_checks.approximations.asymptotics import (
    CUBIC,
    Family,
    k,
    theorem,
    theorem_holds,
    unit,
    z_star,
)
from paper_checks.approximations.laue_zone_proof import TWO_TERMS, terms_follow
from paper_checks.vocabulary import EXCITATION, g

POWERS = transcribed.ROW_POWERS
n, on_row = sp.Symbol("n"), sp.Symbol(r"\psi^{\mathrm{row}}")
THREE_HALVES = sp.Rational(3, 2)
THEOREM = theorem(
    on_row, Over(Factors(unit**THREE_HALVES, C_U**2), k**THREE_HALVES), POWERS["thickness"]
)
RADIUS, CUT_OFF = (k ** sp.S(POWERS[name]) for name in ("radius", "cut-off"))
ROW = Le(Size(n), RADIUS)
WAVE_NUMBERS = (300, 1000, 3000, 10_000, 30_000)  # beyond, double rounding nears the error itself
COUNTED_ROWS = (10**2, 10**3, 10**4, 10**5, 10**6)


def tilted(wave_number: int) -> tuple[float, float, float]:
    across = wave_number ** float(POWERS["tilt"])
    return round(across, 6), 0, round(math.sqrt(wave_number**2 - across**2), 6)


@cache
def row_family(row: sp.Rel) -> Family:
    within = as_function(row, n, k)

    def keeps(geometry: Geometry, beam: Beam) -> bool:
        return beam[0] == beam[2] == 0 and bool(within(beam[1], geometry.wave_number))

    return Family("cubic", CUBIC, WAVE_NUMBERS, tilted, keeps)


@claim(
    "theorem-4.3",
    title="The error of the systematic row",
    statement="For each $N_0$ there are $k_*$ and $N_1$ such that, if {{fast}} and {{thickness}}, "
    r"the solutions on the row {{row}} and on $G_\gamma$ with {{gamma}}, compared on the row, obey "
    "$${{bound}}$$ at every depth {{depth}}.",
    hypotheses=[
        "The potential is real and obeys the decay law (3.2).",
        "The constants depend on $c_*$. The row grows with $|k_0|$, so the two-beam case is not "
        "covered.",
    ],
    evidence="tested",
    uses=["theorem-3.6", "theorem-3.10", "theorem-4.3/row", "theorem-4.3/terms"],
    form=Form(**THEOREM, row=ROW),
    controls={
        "two powers smaller": {
            "bound": Le(THEOREM["bound"].lts, THEOREM["bound"].gts / (unit * k) ** 2)
        }
    },
)
def row_error(form: Form, run: Run) -> bool:
    return theorem_holds(form, on_row, [row_family(form.row)], run)


@claim(
    "theorem-4.3/row",
    title="The row is an Ewald shell",
    statement="For large $|k_0|$, the beams with {{ball}} and {{shell}} are exactly those of the "
    "row {{row}}.",
    evidence="tested",
    uses=["equation-2.7"],
    form=Form(ball=Le(Size(g), RADIUS), shell=Lt(Size(s_g), CUT_OFF), row=ROW),
    controls={"sigma in place of s": {"shell": Lt(Size(sigma_g), CUT_OFF)}},
    erratum=Erratum(
        Finding.MISPRINT,
        {"shell": Lt(Size(s_g) / (2 * rho_g), CUT_OFF)},
        printed="The shell is defined by {{shell}}.",
        corrected="By {{shell}}, as in Section 3.4: $s_g$ holds the division already.",
        consequence="None: the proof uses the right definition.",
        slip=True,
    ),
)
def row_is_shell(form: Form, run: Run) -> bool:
    in_ball, in_row = as_function(form.ball, Size(g), k), as_function(form.row, n, k)
    in_shell = as_function(read(form.shell, define(EXCITATION)), rho_g, sigma_g, k)
    rows, agree = [], True
    for wave_number in COUNTED_ROWS[:-1]:
        points = CUBIC.points_within(wave_number**0.25 + 2)  # so that a wider ball would show
        ball = in_ball(CUBIC.lengths(points), wave_number)
        coefficients = Geometry(CUBIC, tilted(wave_number)).rho_and_sigma(points)
        shell = ball & in_shell(*coefficients, wave_number)
        row = (points[:, 0] == 0) & (points[:, 2] == 0) & in_row(points[:, 1], wave_number)
        rows.append([f"{wave_number:,}", ball.sum(), shell.sum(), row.sum()])
        agree &= bool((shell == row).all())
    run.table("Numbers of beams.", ["$|k_0|$", "ball", "shell", "row"], rows)
    run.observe("At $|k_0|$ = {0} the shell has {2} beams and the row has {3}.".format(*rows[-1]))
    run.value("cases", len(rows))
    return agree


@claim(
    "theorem-4.3/terms",
    title="The two terms of the bound",
    statement=TWO_TERMS,
    evidence="proved",
    uses=["theorem-3.6/integral", "theorem-3.10/integral"],
    form=Form(
        radius=Like(M, RADIUS),
        thickness=Like(z_star, k ** sp.Rational(6, 5)),
        first=1 / k**2,
        cut_off=Like(s_star, CUT_OFF),
        second=z_star / k**THREE_HALVES,
    ),
    controls={
        "the thickness of Theorem 4.2": {"thickness": Like(z_star, k ** sp.Rational(4, 3))},
        "the bound of Theorem 4.2": {"second": z_star / k**2},
    },
)
def two_terms(form: Form, run: Run) -> bool:
    return terms_follow(form, THEOREM, on_row, run)
