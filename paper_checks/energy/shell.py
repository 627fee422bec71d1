"""The shape of the shell."""

import math
from dataclasses import replace

import sympy as sp

from dhwproof import Geometry, beam_sets
from dhwproof.claims import Panel, Run, claim
from dhwproof.model import Beam
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.bounds import s_star
from dhwproof.symbolic.decide import equal
from paper_checks.drawing import arc, beam_points, ewald_sphere, lattice_points


@claim(
    "distance-to-sphere",
    title="Sigma measures the distance from the sphere",
    statement=r"If $g$ lies a distance $t$ inside the Ewald sphere, $\sigma_g = 2|k_0|t - t^2$. So "
    r"$|\sigma_g| \approx 2|k_0|\,|t|$ near the sphere.",
    evidence="proved",
    uses=["equation-2.4"],
    form=2,
    controls={"factor 2 left out": 1},
)
def distance_to_sphere(factor: int, run: Run) -> bool:
    t, p = sp.Symbol("t", real=True), d.k0 + d.g
    sigma = d.mode_equation().sigma
    # Subtracting the relations |k0| = k and |k0 + g| = k - t must leave nothing.
    relations = (d.k0.dot(d.k0) - d.k**2) - (p.dot(p) - (d.k - t) ** 2)
    return equal(sigma - relations, factor * d.k * t - t**2)


@claim(
    "figure-6",
    title="The shell lies between two spheres",
    statement=r"$|s_g| < s_*$ exactly when $k_0 + g$ lies inside the sphere of radius "
    r"$(|k_0|^2 + s_*^2)^{1/2}$ about $s_*\nu$, and outside the equal one about $-s_*\nu$.",
    hypotheses=[r"$\rho_g > 0$."],
    evidence="proved",
    uses=["equation-2.7"],
    form=s_star,
    controls={"spheres twice as far apart": 2 * s_star},
)
def shell_between_spheres(shift: sp.Expr, run: Run) -> bool:
    rho, sigma = d.geometry_coefficients(d.k0, d.g)
    draw_figure_6(run)
    from_centres = {side: d.k0 + d.g - sp.Matrix([0, 0, side * shift]) for side in (1, -1)}
    return all(
        equal(sigma + side * 2 * rho * s_star, d.k0.dot(d.k0) + shift**2 - p.dot(p))
        for side, p in from_centres.items()
    )


def draw_figure_6(run: Run) -> None:
    geometry, radius, cut_off = Geometry([[1, 0], ["0.25", 1]], [0, 25]), 12, 1.5
    series = [
        lattice_points(geometry, 17),
        arc("$G^M$", (0, 0), radius, colour=1),
        beam_points("Ewald shell", geometry, beam_sets.ewald_shell(geometry, radius, cut_off), 1),
        ewald_sphere(geometry, 0.7),
        *(arc("", (0, side * cut_off - 25), math.hypot(25, cut_off), 0, 0.7) for side in (1, -1)),
    ]
    seen: set[Beam] = set()
    for order in range(4):
        zone = [beam for beam in beam_sets.laue_zones(geometry, order) if beam not in seen]
        seen.update(zone)
        points = beam_points(f"Laue zone {order}", geometry, zone, 2 + order)
        series.append(replace(points, style="circles", sizes=[0.36] * len(zone)))
    run.plot(
        "Figure 6, redrawn for $|k_0| = 25$, $M = 12$ and $s_* = 1.5$ lattice spacings: the shell "
        "within the ball, and the Laue zones of order 0 to 3.",
        Panel("$g_y$", "$g_z$", series, equal_aspect=True, x_range=(-14, 14), y_range=(-8, 5)),
        name="ewald-shell",
    )
