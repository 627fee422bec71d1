r"""Two beams.

The incoming beam and one reflection $\hat g$ lie on the Ewald sphere and exchange their intensity.
The paper's example is the lattice $\mathbb{Z}^3$ with $\hat g = (0, n, 0)$ and
$k_0 = (\theta, -n/2, k)$.
"""

import itertools
from typing import Any

import sympy as sp

from dhwproof import Geometry, beam_sets
from dhwproof.claims import Form, Panel, Run, Series, claim
from dhwproof.claims.printing import latex
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.decide import Undecided
from dhwproof.symbolic.notation import (
    Eq,
    Meanings,
    Vector,
    define,
    is_true,
    read,
)
from paper_checks import transcribed
from paper_checks.drawing import beam_points, ewald_sphere, lattice_points
from paper_checks.vocabulary import Rho, S, Sigma, g_hat, k_0

theta = sp.Symbol("theta", real=True)
n, k = sp.symbols("n k", positive=True)
ORIGIN, REFLECTION = Vector(0, 0, 0), Eq(g_hat, Vector(0, n, 0))


def incoming(*components: object) -> sp.Eq:
    return Eq(k_0, Vector(*components))


def geometry_of(definitions: list[sp.Eq]) -> Meanings:
    """The derived coefficients of any beam, where the definitions include that of k0."""
    vectors = define(definitions)

    def padded(beam: Any) -> Any:
        return beam if beam.is_Matrix else [0, 0, beam]

    return {
        **vectors,
        Rho: lambda beam: d.geometry_coefficients(vectors[k_0], padded(beam))[0],
        Sigma: lambda beam: d.geometry_coefficients(vectors[k_0], padded(beam))[1],
        S: lambda beam: d.excitation_error(vectors[k_0], beam),
    }


AT_BRAGG = incoming(theta, -n / 2, k)


@claim(
    "equation-4.4",
    title="The Bragg condition",
    statement="For {{reflection}} and {{incoming}}, the beams have {{conditions}}.",
    evidence="proved",
    form=Form(
        reflection=REFLECTION,
        incoming=AT_BRAGG,
        conditions=[Eq(Sigma(0), 0), Eq(Sigma(g_hat), 0), Eq(Rho(0), Rho(g_hat))],
    ),
    controls={"tilted the other way": {"incoming": incoming(theta, n / 2, k)}},
)
def bragg_condition(form: Form, run: Run) -> bool:
    return is_true(form.conditions, geometry_of([form.reflection, form.incoming]))


def rational_tilt(tilt: sp.Expr) -> dict[str, Any]:
    return {
        "incoming": incoming(tilt, -2, k),
        "independent": [sp.S.One, k],
        "points": [ORIGIN, Vector(0, 4, 0)],
    }


@claim(
    "equation-4.4/only-two",
    title="When no third beam is on the sphere",
    statement="For {{incoming}}, if {{independent}} are independent over the rationals, {{points}} "
    "are the only lattice points on the sphere.",
    evidence="proved",
    uses=["equation-4.4"],
    form=Form(incoming=AT_BRAGG, independent=[1, theta, k], points=[ORIGIN, REFLECTION.rhs]),
    controls={"theta = 1/2": rational_tilt(sp.S.Half), "theta = 0": rational_tilt(sp.S.Zero)},
    original=True,
)
def only_two(form: Form, run: Run) -> bool:
    _, sigma = d.geometry_coefficients(define(form.incoming)[k_0], d.g)
    stated = {tuple(point) for point in read(form.points)}
    for point in itertools.product(range(-2, 3), range(-2, 3), [0]):
        if sigma.subs(dict(zip(d.g, point, strict=True))) == 0 and point not in stated:
            run.observe(f"For ${latex(form.incoming)}$, the point {point} is on it too.")
            return False
    # A rational combination of independent numbers vanishes only if each coefficient does.
    combination = sp.Poly(sigma, theta, k)
    if {term.as_coeff_Mul()[1] for term in read(form.independent)} != {1, theta, k}:
        raise Undecided("sigma is a combination of other numbers")
    return set(sp.solve(combination.coeffs(), list(d.g))) == stated


@claim(
    "figure-7",
    title="A two-beam geometry",
    statement="In the geometry of Figure 7, where $k_0$ is {{incoming}} in lattice spacings, the "
    "beams {{beams}} are on the sphere, and no other beam that travels into the foil is.",
    evidence="certified",
    uses=["equation-4.4"],
    form=Form(incoming=transcribed.FIGURE_7_K0, beams=[(0, 0), transcribed.FIGURE_7_BEAM]),
    controls={"tilt off by half a spacing": {"incoming": (-4.5, 15)}},
)
def two_beam_geometry(form: Form, run: Run) -> bool:
    tilt, height = form.incoming
    geometry = Geometry([[1, 0], ["0.25", 1]], form.incoming)
    candidates = beam_sets.ball(geometry, 2 * geometry.wave_number + 1)
    on_sphere = [g for g in candidates if geometry.sigma(g) == 0 and geometry.rho(g) > 0]
    series = [
        lattice_points(geometry, 20),
        ewald_sphere(geometry, 1),
        Series("$k_0$", [-tilt, 0], [-height, 0], "arrow", colour=1),
        Series(r"$k_0 + \hat{g}$", [-tilt, form.beams[1][0]], [-height, 0], "arrow", colour=2),
        beam_points("on the sphere", geometry, on_sphere, 3),
    ]
    panel = Panel("$g_y$", "$g_z$", series, equal_aspect=True, x_range=(-7, 17), y_range=(-16, 3))
    run.plot("Figure 7, redrawn in exact arithmetic.", panel, name="two-beam-geometry")
    return on_sphere == list(form.beams)
