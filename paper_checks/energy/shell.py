"""The shape of the shell."""

import math
from dataclasses import replace

import sympy as sp

from dhwproof import Geometry, beam_sets
from dhwproof.claims import Form, Panel, Run, claim
from dhwproof.model import Beam
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.bounds import s_star
from dhwproof.symbolic.defects import s_g
from dhwproof.symbolic.derivation import sigma_g
from dhwproof.symbolic.notation import (
    About,
    Eq,
    Factors,
    Gt,
    Lt,
    Size,
    Terms,
    is_same,
    is_true,
    read,
)
from paper_checks.drawing import arc, beam_points, ewald_sphere, lattice_points
from paper_checks.hypotheses import conditional
from paper_checks.vocabulary import IS_FORWARD, K_0, VECTORS, g, is_forward, k_0, nu

t = sp.Symbol("t", real=True)


@claim(
    "distance-to-sphere",
    title="Sigma measures the distance from the sphere",
    statement="If $g$ lies a distance $t$ inside the Ewald sphere, {{exactly}}. So {{nearly}} near "
    "the sphere.",
    evidence="proved",
    form=Form(
        exactly=Eq(sigma_g, Terms(Factors(2, K_0, t), -(t**2))),
        nearly=About(Size(sigma_g), Factors(2, K_0, Size(t))),
    ),
    controls={"factor 2 left out": {"exactly": Eq(sigma_g, K_0 * t - t**2)}},
)
def distance_to_sphere(form: Form, run: Run) -> bool:
    p = d.k0 + d.g
    # Subtracting the relations |k0| = k and |k0 + g| = k - t must leave no component behind.
    relations = (d.k0.dot(d.k0) - d.k**2) - (p.dot(p) - (d.k - t) ** 2)
    meanings = {K_0: d.k, sigma_g: sp.expand(d.mode_equation().sigma - relations)}
    ratio = read(form.nearly, meanings)
    return is_true(form.exactly, meanings) and all(sp.limit(ratio, t, 0, s) == 1 for s in "+-")


def spheres(shift: sp.Expr) -> list[sp.Rel]:
    radius_squared = Terms(K_0**2, shift**2)
    return [
        kind(Size(Terms(k_0, g, side * Factors(shift, nu))) ** 2, radius_squared)
        for kind, side in ((Lt, -1), (Gt, 1))
    ]


@conditional(
    "figure-6",
    title="The shell lies between two spheres",
    statement="{{shell}} exactly when the beam's wave vector lies inside one sphere and outside an "
    "equal one: $${{spheres}}.$$",
    given=[IS_FORWARD],
    evidence="proved",
    form=Form(shell=Lt(Size(s_g), s_star), spheres=spheres(s_star)),
    controls={"spheres twice as far apart": {"spheres": spheres(2 * s_star)}},
)
def shell_between_spheres(form: Form, run: Run) -> bool:
    rho, s = d.geometry_coefficients(d.k0, d.g)[0], d.excitation_error(d.k0, d.g)
    if not run.is_control:
        draw_figure_6(run)
    return is_forward(form.forward) and all(
        is_same(read(form.shell, {Size(s_g): side * s}), read(sphere, VECTORS), 2 * rho)
        for side, sphere in zip((-1, 1), form.spheres, strict=True)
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
