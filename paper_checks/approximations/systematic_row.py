r"""The systematic row.

On the lattice $\mathbb{Z}^3$, the tilt $k_0 = (c_*|k_0|^{2/3}, 0, k_z)$ moves every beam away from
the Ewald sphere except the row $(0, n, 0)$. The measurements use $c_* = 1$.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from dhwproof import Geometry
from dhwproof.claims import Erratum, Finding, Run, claim
from dhwproof.model.arrays import RealArray
from paper_checks.approximations import laue_zone
from paper_checks.approximations.asymptotics import CUBIC, Family, Rate, k, rate_holds, z_star
from paper_checks.approximations.laue_zone_proof import terms_follow

BRACKET, THICKNESS = 1 / k**2 + z_star / k ** sp.Rational(3, 2), k ** sp.Rational(6, 5)
WAVE_NUMBERS = (300, 1000, 3000, 10_000, 30_000)  # beyond, double rounding nears the error itself
COUNTED_ROWS = (10**2, 10**3, 10**4, 10**5, 10**6)


def tilted(wave_number: int) -> tuple[float, float, float]:
    across = wave_number ** (2 / 3)
    return round(across, 6), 0, round(math.sqrt(wave_number**2 - across**2), 6)


ROW = Rate(
    BRACKET,
    THICKNESS,
    (Family("cubic", CUBIC, WAVE_NUMBERS, tilted, lambda _, g: g[0] == g[2] == 0),),
)


@claim(
    "theorem-4.3",
    title="The error of the systematic row",
    statement=r"For each $N_0$ there are $k_*$ and $N_1$ such that, if $|k_0| \ge k_*$ and "
    r"$z \le z_* \le N_0|\alpha_*k_0|^{1/5}|k_0|/C_U$, the solution on the row "
    r"$|n| \le |k_0|^{1/4}$ differs from that on $G_{1/2}$ by at most "
    r"$$N_1\Big(\frac{1}{|\alpha_*k_0|^2} + \frac{\alpha_*^{3/2}C_U^2}{|k_0|^{3/2}}\,z_*\Big)"
    r"\|\delta\|.$$",
    hypotheses=[
        "The potential is real and obeys the decay law (3.2).",
        "The constants depend on $c_*$. The row grows with $|k_0|$, so two beams are not covered.",
    ],
    evidence="tested",
    uses=["theorem-3.6", "theorem-3.10", "theorem-4.3/row", "theorem-4.3/terms"],
    form=ROW,
    controls={"second term two powers smaller": replace(ROW, bracket=BRACKET / k**2)},
)
def row_error(rate: Rate, run: Run) -> bool:
    return rate_holds(rate, run)


@claim(
    "theorem-4.3/row",
    title="The row is an Ewald shell",
    statement=r"For large $|k_0|$, the beams with $|g| \le |k_0|^{1/4}$ and "
    r"$|s_g| < |k_0|^{-1/2}$ are exactly those of the row.",
    evidence="tested",
    uses=["equation-2.7"],
    form=lambda rho, sigma: sigma / (2 * rho),
    controls={"sigma in place of s": lambda rho, sigma: sigma},
    erratum=Erratum(
        Finding.MISPRINT,
        lambda rho, sigma: sigma / (2 * rho) ** 2,
        printed=r"The shell is defined by $|s_g|/(2\rho_g)$.",
        corrected=r"By $|\sigma_g|/(2\rho_g) = |s_g|$, as in Section 3.4.",
        consequence="None: the proof uses the right definition.",
        slip=True,
    ),
)
def row_is_shell(size: Callable[[RealArray, RealArray], RealArray], run: Run) -> bool:
    rows, agree = [], True
    for wave_number in COUNTED_ROWS[:-1]:
        ball = CUBIC.points_within(wave_number**0.25)
        shell = (
            np.abs(size(*Geometry(CUBIC, tilted(wave_number)).rho_and_sigma(ball)))
            < wave_number**-0.5
        )
        row = (ball[:, 0] == 0) & (ball[:, 2] == 0)
        rows.append([f"{wave_number:,}", len(ball), shell.sum(), row.sum()])
        agree &= bool((shell == row).all())
    run.table("Numbers of beams.", ["$|k_0|$", "ball", "shell", "row"], rows)
    run.observe("At $|k_0|$ = {0} the shell has {2} beams and the row has {3}.".format(*rows[-1]))
    run.value("cases", len(rows))
    return agree


@claim(
    "theorem-4.3/terms",
    title="The two terms of the bound",
    statement=r"With $M \sim |k_0|^{1/4}$ and $z_* \sim |k_0|^{6/5}$, Theorem 3.6 falls faster "
    r"than $|k_0|^{-2}$. With $s_* = |k_0|^{-1/2}$, Theorem 3.10 is a multiple of "
    r"$z_*/|k_0|^{3/2}$.",
    evidence="proved",
    uses=["theorem-3.6/integral", "theorem-3.10/integral"],
    form=(BRACKET, THICKNESS),
    controls={
        "the thickness of Theorem 4.2": (BRACKET, laue_zone.THICKNESS),
        "the bound of Theorem 4.2": (laue_zone.BRACKET, THICKNESS),
    },
)
def two_terms(form: tuple[sp.Expr, sp.Expr], run: Run) -> bool:
    return terms_follow(*form, k ** sp.Rational(1, 4), 1 / sp.sqrt(k), run)
