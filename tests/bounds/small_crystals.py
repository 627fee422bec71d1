"""Small problems, and their true errors by dense linear algebra on a much larger set."""

import itertools

import numpy as np

from dhwproof import Geometry, Problem, beam_sets, solve
from paper_checks.sharper.infinite_system import on_the_sphere


def random_crystal(seed, dimension, *, k=40, resonant=None, thickness=(0.3, 2, -1.5)):
    """An oblique lattice of spacing 1 with a complex potential, on the beams of |g| <= 1.3."""
    random = np.random.default_rng(seed)
    basis = np.round(np.eye(dimension) + random.uniform(-0.15, 0.15, (dimension,) * 2), 3)
    geometry = Geometry(basis, [*np.round(random.uniform(-1, 1, dimension - 1), 2), k])
    if resonant is not None:
        geometry = on_the_sphere(geometry, resonant)
    potential = {
        beam: complex(*np.round(random.normal(size=2) * k / 25 / np.dot(beam, beam) ** 2, 4))
        for beam in itertools.product((-1, 0, 1), repeat=dimension)
        if beam > (0,) * dimension
    }
    rows = potential | {tuple(-np.array(beam)): u.conjugate() for beam, u in potential.items()}
    rows[(0,) * dimension] = k / 10
    return Problem(basis, geometry.k0, beam_sets.admissible(geometry, 1.3), rows, thickness)


def absorbing(problem, share):
    """With U(x) times 1 + i `share`, which amplifies wherever that product is negative."""
    return problem.replace(
        potential={g: complex(u) * (1 + 1j * share) for g, u in problem.potential.items()}
    )


def flux_amplitudes(problem, method="double"):
    weights = np.sqrt(np.array(problem.rho, dtype=float) / float(problem.geometry.rho_0))
    return solve(problem, 12 if problem.displacement else 20, method=method).amplitudes * weights


def on_large_ball(problem, radius, gamma=0.5):
    """The same problem with more beams, its own first."""
    ball = beam_sets.admissible(problem.geometry, radius, gamma)
    return problem.replace(beams=dict.fromkeys([*problem.beams, *ball]).keys())


def true_errors(problem, radius, gamma=0.5):
    whole = flux_amplitudes(on_large_ball(problem, radius, gamma))
    return np.linalg.norm(flux_amplitudes(problem) - whole[:, : len(problem.beams)], axis=1)
