"""How tight `bound` is and how small the sets of `select_beams` are, on real crystals.

    python -m tests.benchmarks.bound_targets [bound] [absorbing] [smooth] [scenes] [lattice] [beams]

The true error lies above the proved lower bound, so the printed ratio is an upper limit.
"""

import resource
import sys
import time

import numpy as np

from dhwproof import Dislocation, Layer, load_example, load_example_scene
from dhwproof.bounds import bound, bound_scene, select_beams
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.search.plans import plan
from dhwproof.crystals import crystal_problem

# The zone axis, B in Å^2, and radii in 1/nm whose errors run from about 1e-1 to 1e-6.
CRYSTALS = {
    "GaAs": ([1, 1, 0], 0.6, (22, 42, 61)),
    "Si": ([1, 1, 0], 0.46, (18, 38, 60)),
    "SrTiO3": ([0, 0, 1], 0.6, (20, 38, 58)),
}


def crystal(name, voltage, max_g, **options):
    zone, b_iso, _ = CRYSTALS["GaAs" if name == "Ge" else name]
    options = {"b_iso": b_iso, "projected": True, "thickness": 100} | options
    return crystal_problem(name, voltage=voltage, zone=zone, max_g=max_g, **options)


def projected_problems():
    for number in range(1, 5):
        yield f"G{number}", load_example(f"gaas-g{number}")
    for name, (_, _, radii) in CRYSTALS.items():
        for voltage in (100, 300):
            for radius in radii:
                yield f"{name}, {voltage} kV, {radius}/nm", crystal(name, voltage, radius)
        yield f"{name} at rest, 200 kV, 50/nm", crystal(name, 200, 50, b_iso=0)


def absorbing_problems():
    """Each crystal perfect, and with a stacking fault above a buried layer of weaker potential."""
    for name, (_, _, radii) in CRYSTALS.items():
        for radius in radii[:2]:
            perfect = crystal(name, 200, radius, absorption=0.1)
            yield f"{name}, absorbing, {radius}/nm", perfect
            weaker = {g: 0.9 * complex(u) for g, u in perfect.potential.items()}
            shift = ["0.1", "0.07", 0]
            layers = [Layer(30), Layer(30, shift), Layer(15, shift, weaker), Layer(25, shift)]
            yield f"{name}, absorbing, 4 layers, {radius}/nm", perfect.replace(layers=layers)


def smooth_problems():
    yield "gaas-dislocation", load_example("gaas-dislocation").replace(thickness=120)
    for offset in (0, 1, 10):
        edge = Dislocation(["0.384", 0, 0], [offset, 0, 50], [0, 1, 0])
        problem = crystal("Si", 200, 12, absorption=0.1).replace(displacement=edge)
        yield f"projected Si, {offset} nm from an edge dislocation", problem


def lattice_problems():
    for name, reach, options in [
        *((name, reach, {}) for reach in (20, 40) for name in ("Si", "Ge", "GaAs")),
        ("Si", 10, {}),
        ("Si", 20, {"thickness": 20}),
        ("GaAs", 20, {"tilt": (7, 3)}),
        ("Si", 20, {"absorption": 0.05}),
    ]:
        problem = crystal(name, 200, 20, projected=False, potential_max_g=reach, **options)
        yield f"{name}, U to {reach}/nm {options or ''}", problem


def print_scenes():
    row("scene", "columns", "errors", "bound/error at most", "CPU s")
    row(*["---"] * 5)
    for name in ("dislocation", "quantum-dot", "stacking-fault"):
        start = time.process_time()
        found = [each for results in bound_scene(load_example_scene(name)) for each in results]
        errors = [each.estimate[0] for each in found]
        ratio = max(each.bound[0] / each.lower_bound[0] for each in found)
        span, seconds = f"{min(errors):.2g} to {max(errors):.2g}", time.process_time() - start
        row(name, len(found), span, f"{ratio:.2f}", f"{seconds:.1f}")


def print_bounds(problems):
    row("problem", "beams", "estimate", "bound", "bound/error at most", "reference", "CPU s", "GB")
    row(*["---"] * 8)
    for label, problem in problems:
        start = time.process_time()
        found = bound(problem)
        seconds, lower, upper = time.process_time() - start, found.lower_bound[0], found.bound[0]
        row(
            label,
            len(problem.beams),
            f"{found.estimate[0]:.2g}",
            f"{upper:.2g}",
            f"{upper / lower:.2f}" if lower else "unknown",
            found.reference_beams,
            f"{seconds:.1f}",
            f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f}",
        )


def smallest_ball(problem, tolerance, chosen):
    """The fewest beams of a ball that meets the tolerance at 200 depths, to within 3%."""
    system, lattice = InfiniteSystem.of(problem, 0.5), problem.lattice
    points = lattice.points_within(1.3 * lattice.lengths(chosen).max() + 20)
    points = points[system.sublattice.contains(points)]
    depths = float(problem.thickness[0]) * np.sqrt(np.arange(1, 201) / 200)

    def solution(count):
        solver = plan(system, points[:count], depths[-1], closed=True).build()
        return solver.states(depths, np.arange(count)).amplitudes

    reference, tried = solution(len(points)), len(chosen) / 1.6
    for count in np.flatnonzero(np.diff(lattice.lengths(points)) > 1e-9) + 1:
        if count >= 1.03 * tried:
            if np.linalg.norm(solution(count) - reference[:, :count], axis=1).max() <= tolerance:
                return count
            tried = count
    raise RuntimeError("no ball within the reference set meets the tolerance")


def print_selections():
    row("problem", "tolerance", "proved", "beams", "smallest ball", "ratio", "CPU s")
    row(*["---"] * 7)
    problems = {"Section 5": load_example("gaas")} | {
        f"{name}, {voltage} kV": crystal(name, voltage, 5, potential_max_g=100)
        for name, voltage in (("GaAs", 100), ("Si", 200), ("SrTiO3", 300))
    }
    problems["Si, 200 kV, absorbing, a fault"] = crystal(
        "Si", 200, 5, potential_max_g=100, absorption=0.1
    ).replace(layers=[Layer(40), Layer(60, ["0.1", "0.07", 0])])
    problems["gaas-dislocation"] = load_example("gaas-dislocation").replace(thickness=120)
    for label, problem in problems.items():
        for tolerance in (1e-1, 1e-3, 1e-6):
            start = time.process_time()
            found = select_beams(problem, tolerance)
            seconds, beams = time.process_time() - start, found.problem.beams
            ball = smallest_ball(problem, tolerance, beams)
            ratio = f"{len(beams) / ball:.2f}"
            row(label, tolerance, f"{found.bound:.2g}", len(beams), ball, ratio, f"{seconds:.1f}")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    tables = {
        "bound": lambda: print_bounds(projected_problems()),
        "absorbing": lambda: print_bounds(absorbing_problems()),
        "smooth": lambda: print_bounds(smooth_problems()),
        "scenes": print_scenes,
        "beams": print_selections,
        "lattice": lambda: print_bounds(lattice_problems()),
    }
    for table in sys.argv[1:] or tables:
        tables[table]()
        print()
