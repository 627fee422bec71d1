r"""The lowest-order Laue zone.

The zone $G_{\mathrm{LOLZ}}$ holds the lattice points that are perpendicular to $k_0$ and lie within
$\kappa_*/2$ of the Ewald sphere, where $\kappa_*$ is the shortest distance in the lattice. The
points perpendicular to $k_0$ must span a plane, or a line in a two-dimensional crystal. The lattice
then falls into layers parallel to it, and $d_*$ is their spacing.
"""

from fractions import Fraction

import sympy as sp
from hypothesis import strategies as st

from dhwproof import Geometry, beam_sets
from dhwproof.claims import Erratum, Finding, Form, Run
from dhwproof.model import Beam
from dhwproof.model.numbers import dot
from dhwproof.symbolic.bounds import C_U, M, rho_0, s_star
from dhwproof.symbolic.notation import Eq, Factors, Le, Over, Size, define, read, upper_limit
from paper_checks import strategies as some
from paper_checks import transcribed
from paper_checks.approximations import asymptotics as shared
from paper_checks.approximations.asymptotics import CUBIC, SQUARE, k, unit, z_star
from paper_checks.approximations.laue_zone_proof import layer_gap, spacing, zone_radius
from paper_checks.bound_testing import Case
from paper_checks.hypotheses import Given, conditional
from paper_checks.vocabulary import g, kappa_star

cosine = sp.Symbol("c", positive=True)
on_zone = sp.Symbol(r"\psi^{\mathrm{LOLZ}}")
POWER = transcribed.ZONE_POWERS["thickness"]
THEOREM = shared.theorem(on_zone, Over(unit * C_U**2, k**2), POWER)
CUTS = {M: sp.sqrt(define(layer_gap.form.ball)[M**2]), s_star: layer_gap.form.far.lts}


@st.composite
def zones(draw: st.DrawFn) -> Case:
    """Layers a distance d apart, each shifted against the last, with k0 along their normal."""
    across = draw(st.sampled_from([[[1, 0]], [[1, 0, 0], [0, 2, 0]]]))
    layers = some.rounded(draw(some.grid(0.6, 1.5, 1)))
    shift = [some.rounded(draw(some.grid(0, 0.5))) for _ in across]
    k0 = [*(Fraction(0) for _ in across), some.rounded(draw(some.log_grid(6, 25, 16)))]
    geometry = Geometry([*across, [*shift, layers]], k0)
    values = {spacing: layers, kappa_star: Fraction(geometry.lattice.shortest_distance)}
    return draw(shared.informative(geometry, beam_sets.laue_zones(geometry), CUTS, values))


@conditional(
    "theorem-4.2/terms",
    title="The bound with its constants",
    statement=r"Let $G_{\mathrm{red}}$ be the zone. For every real $z$, "
    r"$${{bound}},$$ with the $\kappa$ of Theorem 3.4.",
    given=[shared.ANY_SET, Given("{{large}}", large=layer_gap.form.large)],
    evidence="proved",
    uses=["two-cuts", "theorem-4.2/layer-gap"],
    form=Form(**shared.explicit(CUTS)),
    controls={"divided by 10,000": shared.explicit(CUTS, 10_000)},
)
def two_terms(form: Form, run: Run) -> bool:
    return shared.follows_from_two_cuts(form, layer_gap.form, CUTS, zones(), run)


def in_tangent_plane(geometry: Geometry, beam: Beam) -> bool:
    """Within the reference ball, this is all that the zone asks."""
    return dot(geometry.lattice.vector(beam), geometry.k0) == 0


INCLINED = shared.Family("Cubic, [011]", CUBIC, lambda k: (0, k * 0.7, k * 0.7), in_tangent_plane)
# The tangent plane meets the lattice in a line, as the theorem asks, but (-1, 0) is on the sphere.
TURNING = shared.Family("Square, $k_0 = (1/2, k)$", SQUARE, lambda k: (0.5, k), in_tangent_plane)


@conditional(
    "theorem-4.2",
    title="The error of the Laue-zone approximation",
    statement="For each $N_0$ there are $k_*$ and $N_1$ such that, if {{fast}} and {{thickness}}, "
    r"the solutions on the zone and on $G_\gamma$ with {{gamma}}, compared on the zone, obey "
    "$${{bound}}$$ at every depth {{depth}}. This is (4.3), and also (1.9).",
    given=[
        shared.DECAYING,
        Given(
            "The direction of $k_0$ is fixed, and with it $d_*$ and the cosine in {{direction}}. "
            "$k_*$ and $N_1$ may depend on both.",
            direction=Eq(rho_0, Factors(cosine, k)),
        ),
    ],
    evidence="proved",
    form=Form(**THEOREM, family=INCLINED),
    controls={
        "second term two powers smaller": {
            "bound": Le(THEOREM["bound"].lts, Over(C_U**2 * z_star, unit * k**4))
        }
    },
    erratum=Erratum(
        Finding.GAP,
        {"family": TURNING},
        printed=r"The constants do not depend on $|k_0|$ and $C_U$. Nothing is said about the "
        r"direction of $k_0$.",
        corrected=r"They depend on the direction, through $d_*$ and $k_0\cdot\nu/|k_0|$. With the "
        r"direction fixed, the theorem holds. Read uniformly in the direction, it fails: a "
        r"slight tilt puts a beam on the sphere that is not in the zone.",
        consequence="The theorem does not cover the tilted beam of Section 5. "
        "Theorem 4.3 is not affected.",
    ),
)
def laue_zone_error(form: Form, run: Run) -> bool:
    reach = sp.sqrt(read(upper_limit(zone_radius.form.disc, Size(g) ** 2)))
    return shared.keeps_pace(form, on_zone, form.family, run) and shared.follows_in_the_limit(
        form, on_zone, two_terms.form, reach, define(form.direction), run
    )
