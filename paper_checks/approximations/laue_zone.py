r"""The lowest-order Laue zone.

The zone $G_{\mathrm{LOLZ}}$ holds the lattice points that are perpendicular to $k_0$ and lie within
$\kappa_*/2$ of the Ewald sphere, where $\kappa_*$ is the shortest distance in the lattice. Below,
$d_*$ is the spacing of the lattice layers perpendicular to $k_0$. The measurements use
$U_g = e^{-2|g|}$ and $\alpha_* = C_U = 1$, so the scattering length is $|k_0|$.
"""

import math

import sympy as sp

from dhwproof import Geometry, beam_sets
from dhwproof.claims import Erratum, Finding, Form, Run, claim
from dhwproof.claims.printing import latex
from dhwproof.model import Beam
from dhwproof.model.numbers import dot
from dhwproof.symbolic.bounds import C_U
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.notation import (
    Factors,
    Le,
    Over,
    Size,
    Terms,
    is_true,
    read,
    upper_limit,
)
from paper_checks import transcribed
from paper_checks.approximations.asymptotics import (
    BODY_CENTRED,
    CUBIC,
    SQUARE,
    Family,
    k,
    theorem,
    theorem_holds,
    unit,
    z_star,
)
from paper_checks.vocabulary import g

kappa_star, spacing, order = sp.symbols("kappa_* d_* n", positive=True)
on_zone = sp.Symbol(r"\psi^{\mathrm{LOLZ}}")
POWER = transcribed.ZONE_POWERS["thickness"]
THEOREM = theorem(on_zone, Over(unit * C_U**2, k**2), POWER)
WAVE_NUMBERS = (50, 150, 500, 1500, 5000)


def in_tangent_plane(geometry: Geometry, beam: Beam) -> bool:
    """Within the reference ball, this is all that the zone asks."""
    return dot(geometry.lattice.vector(beam), geometry.k0) == 0


FIXED_DIRECTION = (
    Family("cubic [001]", CUBIC, WAVE_NUMBERS, lambda k: (0, 0, k), in_tangent_plane),
    Family("body-centred [001]", BODY_CENTRED, WAVE_NUMBERS, lambda k: (0, 0, k), in_tangent_plane),
    Family(
        "cubic [011], inclined foil",
        CUBIC,
        WAVE_NUMBERS,
        lambda k: (0, k * 0.7, k * 0.7),
        in_tangent_plane,
    ),
)
# The tangent plane meets the lattice in a line, as the theorem asks, but (-1, 0) is on the sphere.
TURNING = Family(
    "Square lattice, $k_0 = (1/2, k)$",
    SQUARE,
    WAVE_NUMBERS,
    lambda k: (0.5, k),
    in_tangent_plane,
)


@claim(
    "theorem-4.2",
    title="The error of the Laue-zone approximation",
    statement="For each $N_0$ there are $k_*$ and $N_1$ such that, if {{fast}} and {{thickness}}, "
    r"the solutions on the zone and on $G_\gamma$ with {{gamma}}, compared on the zone, obey "
    "$${{bound}}$$ at every depth {{depth}}. This is (4.3), and also (1.9).",
    hypotheses=[
        "The potential is real and obeys the decay law (3.2).",
        "The direction of $k_0$ is fixed, and the lattice points perpendicular to it span a plane, "
        "or a line if the crystal is two-dimensional. $k_*$ and $N_1$ may depend on that "
        "direction.",
    ],
    evidence="tested",
    uses=["theorem-3.6", "theorem-3.10", "theorem-4.2/layer-gap", "theorem-4.2/terms"],
    form=Form(**THEOREM, families=FIXED_DIRECTION),
    controls={
        "second term two powers smaller": {
            "bound": Le(THEOREM["bound"].lts, Over(C_U**2 * z_star, unit * k**4))
        }
    },
    erratum=Erratum(
        Finding.GAP,
        {"families": (TURNING,)},
        printed=r"The constants do not depend on $|k_0|$ and $C_U$. Nothing is said about the "
        r"direction of $k_0$.",
        corrected=r"They depend on the direction, through $d_*$ and $k_0\cdot\nu/|k_0|$. With the "
        r"direction fixed, the theorem holds. Read uniformly in the direction, it is false: a "
        r"slight tilt puts a beam on the sphere that is not in the zone.",
        consequence="The theorem does not cover the tilted beam of Section 5. "
        "Theorem 4.3 is not affected.",
    ),
)
def laue_zone_error(form: Form, run: Run) -> bool:
    return theorem_holds(form, on_zone, form.families, run)


def largest_squared_length(depth: sp.Expr) -> sp.Expr:
    """|g|^2 in the layer at this depth, where g is kappa_*/2 outside the sphere."""
    squared = sp.Symbol("x")
    return sp.solve(k**2 - 2 * k * depth + squared - (k + kappa_star / 2) ** 2, squared)[0]


@claim(
    "laue-zone-radius",
    title="The radius of the zone",
    statement="The zone fills the disc {{disc}}. The paper takes the sphere as a parabola, and so "
    "has the leading term, {{leading}}.",
    evidence="proved",
    form=Form(
        disc=Le(Size(g) ** 2, Terms(kappa_star * k, kappa_star**2 / 4)), leading=kappa_star * k
    ),
    controls={"half the area": {"disc": Le(Size(g) ** 2, kappa_star * k / 2)}},
)
def zone_radius(form: Form, run: Run) -> bool:
    squared_radius = read(upper_limit(form.disc, Size(g) ** 2))
    outermost = max(beam_sets.laue_zones(Geometry(SQUARE, [0, "99.9"])))
    radius = math.sqrt(squared_radius.subs({kappa_star: 1, k: sp.Rational(999, 10)}))
    run.observe(
        f"On the square lattice with $|k_0| = 99.9$, the radius is {radius:.3f} and the zone "
        f"reaches {outermost}."
    )
    exact = largest_squared_length(0)
    return (
        equal(squared_radius, exact)
        and equal(sp.limit(exact / form.leading, k, sp.oo), 1)
        and outermost[0] <= radius
    )


def reach(factor: sp.Expr) -> dict[str, sp.Rel]:
    return {"reach": Le(Size(g) ** 2, Factors(factor, k))}


@claim(
    "laue-zone-radius/higher-zones",
    title="The radius of the higher zones",
    statement="To leading order, the zone of order $n$ lies in the ball {{reach}}.",
    evidence="proved",
    form=Form(**reach(Terms(Factors(2, order, spacing), kappa_star))),
    controls={"factor 2 left out": reach(order * spacing + kappa_star)},
    erratum=Erratum(
        Finding.GAP,
        reach(Factors(2 * order + 1, kappa_star)),
        printed="The zones up to order $n$ lie in the ball {{reach}}.",
        corrected=r"That takes the layers to be $\kappa_*$ apart, as the proof of Theorem 4.2 "
        "does, and is also enough if they are closer. For any spacing $d_*$, it is {{reach}}.",
        consequence="None: no theorem uses the higher zones.",
    ),
)
def higher_zones(form: Form, run: Run) -> bool:
    reached = sp.limit(largest_squared_length(order * spacing) / k, k, sp.oo)
    run.observe(f"Its outermost beams have $|g|^2/|k_0|$ near ${latex(reached)}$.")
    return is_true(form.reach, {Size(g) ** 2: reached * k})
