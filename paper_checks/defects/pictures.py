r"""Pictures of defects.

The three scenes that ship with dhwproof, computed in this run with six beams and few pixels.
The image command renders them in full.
"""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from dhwproof import Layer, Problem, solve
from dhwproof.claims import Panel, Run, claim
from dhwproof.examples import load_example_scene
from dhwproof.imaging.images import DEFAULT_TOLERANCE, Images, image
from dhwproof.model import PlanarFault
from dhwproof.model.arrays import ComplexArray, RealArray
from dhwproof.model.maths import DOUBLES
from dhwproof.solvers.double import generator

# Odd, so that the middle column passes through the defect's centre.
PIXELS = {"stacking-fault": 101, "dislocation": 65, "quantum-dot": 41}
VIEW = {"quantum-dot": [[-20, 20], [-20, 20]]}


@cache
def images(name: str) -> Images:
    scene = load_example_scene(name)
    view = VIEW.get(name, scene.field_of_view)
    conditions = scene.conditions[: 2 if name == "quantum-dot" else 1]
    return image(scene.replace(pixels=PIXELS[name], field_of_view=view, conditions=conditions))


def show(run: Run, name: str) -> Images:
    found = images(name)
    (left, right), (bottom, top) = np.array(found.scene.field_of_view, dtype=float)

    def panel(title: str, picture: RealArray) -> Panel:
        return Panel(
            "x (nm)",
            "y (nm)",
            title=title,
            equal_aspect=True,
            x_range=(left, right),
            y_range=(bottom, top),
            image=picture.round(4),
        )

    panels = [
        panel(f"{kind} field, {condition.name}", pictures[index])
        for kind, pictures in (("bright", found.bright_field), ("dark", found.dark_field))
        for index, condition in enumerate(found.scene.conditions)
    ]
    run.plot(f"{found.scene.title}.", *panels, name=name)
    return found


@claim(
    "defects/image/stacking-fault",
    title="An inclined stacking fault",
    statement="Each pixel equals the certified solution for two layers that meet where its column "
    "crosses the fault.",
    evidence="tested",
    uses=["defects/phase-form"],
    form=1,
    controls={"an extrinsic fault, with the opposite displacement": -1},
    original=True,
)
def stacking_fault(sign: int, run: Run) -> bool:
    found = show(run, "stacking-fault")
    condition = found.scene.conditions[0]
    problem, fault = condition.problem, condition.problem.displacement
    assert isinstance(fault, PlanarFault)
    largest = 0.0
    for pixel in (36, 47, 62):
        depth = float(fault.point[2]) - found.scene.x[pixel] - found.scene.y[pixel]  # on (111)
        layers = [Layer(depth), Layer(problem.thickness[0], [sign * r for r in fault.shift])]
        exact = solve(problem.replace(displacement=None, layers=layers))
        for beam, picture in (
            ((0, 0, 0), found.bright_field),
            (condition.dark_field, found.dark_field),
        ):
            largest = max(
                largest, abs(abs(exact.amplitude(beam)[0]) ** 2 - picture[0, pixel, pixel])
            )
    run.observe(f"On three columns the intensities differ by at most {largest:.0e}.")
    return largest < 1e-11


def by_runge_kutta(problem: Problem, x: float, y: float, sign: int) -> ComplexArray:
    """One column by SciPy's DOP853, with the displacement multiplied by `sign`."""
    assert problem.displacement is not None
    matrix, formula = 1j * generator(problem), problem.displacement.formula(DOUBLES)
    g = sign * 2j * np.pi * problem.lattice.vectors(problem.beams)

    def slope(z: float, psi: ComplexArray) -> ComplexArray:
        phases = np.exp(g @ formula(x, y, z))
        return np.asarray(matrix @ (phases * psi) / phases)

    start = np.array([not any(beam) for beam in problem.beams], dtype=complex)
    span = (0.0, float(problem.thickness[0]))
    return np.asarray(solve_ivp(slope, span, start, "DOP853", rtol=1e-6, atol=1e-6).y[:, -1])


@claim(
    "defects/image/dislocation",
    title="A dislocation",
    statement="Every pixel is finite. The column through the core, and one beside it, agree with a "
    "Runge-Kutta solution to within the tolerance of the image.",
    evidence="tested",
    uses=["defects/integrator/estimate"],
    form=1,
    controls={"the opposite Burgers vector": -1},
    original=True,
)
def dislocation(sign: int, run: Run) -> bool:
    found, middle = show(run, "dislocation"), PIXELS["dislocation"] // 2
    problem = found.scene.conditions[0].problem
    for row, place in ((middle + 1, "Beside"), (middle, "Through")):
        psi = by_runge_kutta(problem, found.scene.x[middle], found.scene.y[row], sign)
        bright = found.bright_field[0, row, middle]
        difference = abs(abs(psi[problem.index((0, 0, 0))]) - np.sqrt(bright))
        run.observe(f"{place} the core, the two moduli differ by {difference:.0e}.")
        if not difference < DEFAULT_TOLERANCE:
            return False
    return bool(np.isfinite([found.bright_field, found.dark_field]).all())


@claim(
    "defects/image/quantum-dot",
    title="A quantum dot, after Figure 2",
    statement=r"Under (040) and under (004), the dark field has a line of no contrast through the "
    r"dot's centre, at right angles to $g$: there $g\cdot R = 0$ at every depth. The paper's dots "
    "are lens-shaped; this one is a sphere that acts by its strain alone.",
    evidence="tested",
    uses=["defects/invisibility"],
    form=True,
    controls={"the line parallel to g": False},
    original=True,
)
def quantum_dot(at_right_angles: bool, run: Run) -> bool:
    found, middle = show(run, "quantum-dot"), PIXELS["quantum-dot"] // 2
    contrast = 0.0
    for condition, picture in zip(found.scene.conditions, found.dark_field, strict=True):
        problem, g = condition.problem, condition.dark_field
        perfect = abs(solve(problem.replace(displacement=None)).amplitude(g)[0]) ** 2
        g_is_along_x = problem.lattice.vector(g)[0] != 0
        line = picture[:, middle] if g_is_along_x == at_right_angles else picture[middle]
        contrast = max(contrast, np.abs(line - perfect).max())
    run.observe(f"Along the line the intensity is within {contrast:.0e} of the perfect crystal's.")
    return contrast < 1e-11
