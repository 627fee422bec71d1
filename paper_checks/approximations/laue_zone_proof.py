r"""The proof of the Laue-zone theorem, and its repair.

The paper cuts to a ball by Theorem 3.6, and then to the Ewald shell by Theorem 3.10. It takes that
shell to be the zone, which it need not be. The repair uses the smaller ball
$M^2 = \min\{d_*, \kappa_*\}|k_0|$, and in it the beams perpendicular to $k_0$. Every other beam of
that ball has $|s_g| \ge d_*/4$, and that is all that the proof of Theorem 3.10 uses. Theorem 3.6
then compares this set with the whole zone, and the ball with $G_{1/2}$.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp

from dhwproof import Geometry, Lattice
from dhwproof.claims import Erratum, Finding, Form, Run, claim
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.bounds import M, s_star
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.defects import s_g
from dhwproof.symbolic.derivation import rho_g, sigma_g
from dhwproof.symbolic.notation import (
    Eq,
    Factors,
    Ge,
    Le,
    Like,
    Size,
    Vector,
    as_function,
    define,
    is_true,
    read,
)
from paper_checks import transcribed
from paper_checks.approximations.asymptotics import BODY_CENTRED, CUBIC, UNITS, k, limits_of, z_star
from paper_checks.approximations.laue_zone import THEOREM, kappa_star, on_zone, spacing
from paper_checks.vocabulary import g

FAR = Ge(Size(s_g), spacing / 4)
PAPERS_BALL = Eq(M**2, kappa_star * k)
# Each with the spacing of its layers along z. In the last, they are less than kappa_*/2 apart.
LATTICES = {
    "cubic": (CUBIC, 1.0),
    "body-centred": (BODY_CENTRED, 0.6),
    "oblique": (Lattice([[1, 0, 0], [0, 1, 0], ["0.45", "0.5", "0.3"]]), 0.3),
}


@claim(
    "theorem-4.2/far-layers",
    title="The other layers are far from the sphere",
    statement="If {{in_ball}}, {{short}} and $g$ is not perpendicular to $k_0$, then {{sigma}} and "
    "{{rho}}, so {{far}}.",
    evidence="proved",
    uses=["equation-2.7"],
    original=True,
    form=Form(
        in_ball=Le(Size(g) ** 2, spacing * k),
        short=Le(Size(g), k),
        sigma=Ge(Size(sigma_g), spacing * k),
        rho=Le(rho_g, 2 * k),
        far=FAR,
    ),
    controls={"the whole spacing": {"far": Ge(Size(s_g), spacing)}},
)
def far_layers(form: Form, run: Run) -> bool:
    """Off the plane, |k0.g| >= d |k0|. Each slack turns a known inequality into an equation."""
    length, squared, size = sp.symbols("l L S", positive=True)
    slack, beyond = sp.symbols("epsilon eta", nonnegative=True)

    def modulus_of_sigma(side: int) -> sp.Expr:
        along = side * (spacing + beyond)
        _, sigma = d.geometry_coefficients([0, k], [sp.sqrt(squared - along**2), along])
        return -side * sp.expand(sigma) + slack

    lengths = {Size(g) ** 2: squared, Size(g): length}
    return (
        all(
            is_true(form.sigma, lengths | {Size(sigma_g): modulus_of_sigma(side)}, [form.in_ball])
            for side in (1, -1)
        )
        and is_true(form.rho, lengths | {rho_g: k + length - slack}, [form.short])
        and is_true(
            form.far, {Size(sigma_g): size, Size(s_g): size / (2 * rho_g)}, [form.sigma, form.rho]
        )
    )


@claim(
    "theorem-4.2/layer-gap",
    title="The other layers can be discarded",
    statement="In the ball {{ball}}, every beam outside the zone has {{far}}, so the proof of "
    "Theorem 3.10 applies to discarding them.",
    evidence="tested",
    uses=["theorem-4.2/far-layers"],
    form=Form(ball=Eq(M**2, Factors(sp.Min(spacing, kappa_star), k)), far=FAR),
    controls={"the ball of the paper": {"ball": PAPERS_BALL}},
    erratum=Erratum(
        Finding.GAP,
        {"ball": PAPERS_BALL, "far": Ge(Size(s_g), kappa_star / 3)},
        printed=r"In the ball {{ball}} the next layer is $\kappa_*$ away, and the beams outside "
        "the zone are exactly those with {{far}}.",
        corrected=r"The next layer is $d_*$ away, which can be less than $\kappa_*$, as on the "
        r"body-centred lattice of GaAs. No cut-off then separates the zone. Even on the cubic "
        r"lattice, the rim of the zone lies outside the shell. Use the smaller ball "
        r"{{ball}}, and keep its beams perpendicular to $k_0$. They are "
        r"no shell, but all others have {{far}}, which is what the proof needs.",
        consequence=r"Theorem 4.2 survives, with constants that depend on $d_*$.",
    ),
)
def layer_gap(form: Form, run: Run) -> bool:
    rows, separated, wave_number = [], True, 400
    for name, (lattice, layers) in LATTICES.items():
        values = {kappa_star: lattice.shortest_distance, spacing: layers, k: wave_number}
        cut_off = float(read(form.far.rhs, values))
        is_far = as_function(form.far.xreplace(values), Size(s_g))
        points = lattice.points_within(float(define(form.ball, values)[M**2]) ** 0.5)
        rho, sigma = Geometry(lattice, [0, 0, wave_number]).rho_and_sigma(points)
        sizes, in_plane = np.abs(sigma / (2 * rho)), points[:, 2] == 0
        others = sizes[~in_plane]
        rows.append(
            [
                name,
                f"{lattice.shortest_distance:.3f}",
                layers,
                f"{cut_off:.3f}",
                f"{others.min():.3f}",
            ]
        )
        strays = int((~is_far(others)).sum())
        separated &= not strays
        run.observe(
            f"On the {name} lattice, {strays} beams of other layers lie in the shell, and "
            f"{is_far(sizes[in_plane]).sum()} of the zone's {in_plane.sum()} do not."
        )
    header = ["lattice", r"$\kappa_*$", "$d_*$", "$s_*$", "least $|s_g|$ outside the zone"]
    run.table(f"At $|k_0|$ = {wave_number}, along [001].", header, rows)
    run.value("cases", len(rows))
    return separated


@claim(
    "theorem-4.2/excitation-error",
    title="The excitation error of the next layer",
    statement="At the edge of the paper's ball, {{ball}}, in the layer {{depth}} below the zone, "
    "$s_g$ tends to {{size}} as $|k_0|$ grows.",
    evidence="proved",
    form=Form(ball=PAPERS_BALL, depth=kappa_star, size=kappa_star / 2),
    controls={"the whole distance": {"size": kappa_star}},
    erratum=Erratum(
        Finding.MISPRINT,
        {"size": kappa_star * k / 2},
        printed="Step 2 bounds $|s_g|$ from below by {{size}}.",
        corrected=r"By about {{size}}; it is $|\sigma_g|$ that grows with $|k_0|$.",
        consequence="None.",
        slip=True,
    ),
)
def next_layer(form: Form, run: Run) -> bool:
    edge = [sp.sqrt(define(form.ball)[M**2] - form.depth**2), -form.depth]
    return equal(sp.limit(d.excitation_error([0, k], edge) / form.size, k, sp.oo), 1)


TWO_TERMS = (
    "With {{radius}} and {{thickness}}, Theorem 3.6 falls faster than {{first}}. With {{cut_off}}, "
    "Theorem 3.10 is a multiple of {{second}}. These are the terms of the theorem."
)


def terms_follow(form: Form, theorem: Mapping[str, Any], solution: sp.Symbol, run: Run) -> bool:
    """Whether Theorems 3.6 and 3.10 with this M and s* stay below multiples of the two terms."""
    choices = dict(each.args for each in (form.radius, form.thickness, form.cut_off))
    radius, thickness, cut_off = (choices[name] for name in (M, z_star, s_star))
    c_1, c_2, c_3 = sp.symbols("c_1 c_2 c_3", positive=True)
    scaling = {
        formula.kappa: c_1 / k,
        formula.M: c_2 * radius,
        formula.alpha: c_3,
        formula.z: thickness,
    }
    first = formula.with_named_rate(formula.OUTER_BEAMS).subs(scaling)
    second = formula.EWALD_ERROR.subs(
        {formula.rho_0: k, formula.s_star: cut_off, formula.z: z_star}
    )
    run.step(
        r"The factor of Theorem 3.6 at the greatest thickness; $\kappa$ is $c_1/|k_0|$.", first
    )
    run.step("The bound of Theorem 3.10.", second)
    logarithm = sp.expand_log(sp.log(first / form.first), force=True)
    stated = limits_of(theorem["bound"], theorem["thickness"], solution)
    return (
        sp.limit(logarithm, k, sp.oo) is -sp.oo
        and not (second / form.second).has(k, z_star)
        and is_true(Eq(Vector(form.first + form.second, thickness), Vector(*stated)), UNITS)
    )


@claim(
    "theorem-4.2/terms",
    title="The two terms of the bound",
    statement=TWO_TERMS,
    evidence="proved",
    uses=["theorem-3.6/integral", "theorem-3.10/integral"],
    form=Form(
        radius=Like(M, k ** sp.S(transcribed.ZONE_POWERS["radius"])),
        thickness=Like(z_star, k ** sp.Rational(4, 3)),
        first=1 / k**2,
        cut_off=Like(s_star, spacing),
        second=z_star / k**2,
    ),
    controls={
        "a thicker foil": {"thickness": Like(z_star, k ** sp.Rational(5, 3))},
        "a smaller second term": {"second": z_star / k**3},
    },
)
def two_terms(form: Form, run: Run) -> bool:
    return terms_follow(form, THEOREM, on_zone, run)
