"""Each certified solver by itself, small systems with known rates, and an independent H."""

from types import SimpleNamespace

import numpy as np
import scipy.linalg

from dhwproof import Problem
from dhwproof.bounds.proof.chebyshev import ChebyshevPassage
from dhwproof.bounds.proof.scattering import FourierScattering, MatrixScattering
from dhwproof.bounds.proof.sublattice import Box
from dhwproof.bounds.proof.system import InfiniteSystem
from dhwproof.bounds.proof.taylor import TaylorPassage
from dhwproof.bounds.proof.trajectory import PassageStart, States, Trajectory
from dhwproof.bounds.search.eigenwaves import Eigenwaves

K = 1000  # rho_g of every beam of a row, in 1/nm


def by_matrix(system, beams, closed=False):
    return MatrixScattering(system, np.array(beams), closed=closed)


def by_transform(system, beams, closed=False):
    beams = np.array(beams)
    box = Box(system.sublattice, beams, system.offsets, closed=closed)
    return FourierScattering(system, beams, box)


def bloch_waves(system, beams, closed=False):
    return Trajectory(by_matrix(system, beams, closed), Eigenwaves())


def chebyshev_steps(system, beams, closed=False):
    return Trajectory(by_transform(system, beams, closed), ChebyshevPassage)


def taylor_steps(system, beams, closed=False):
    return Trajectory(by_matrix(system, beams, closed), TaylorPassage)


def standing_still(radius=0.0, leak=0.0, length=np.inf):
    """A solver that returns its start and claims these radii, which leaves the trajectory's own."""
    return lambda begun: SimpleNamespace(
        length=length,
        shares=0,
        states=lambda z, columns: States(
            np.tile(begun.start[columns], (len(z), 1)), 0 * z + radius, 0 * z + leak
        ),
    )


def row(couplings, beams=(0,), thickness=1, bragg=0, **options):
    """Beams n on a line, with V_(n, m) = couplings[n - m] and the detuning pi n (bragg - n)."""
    potential = {(n, 0): complex(v) * K / np.pi for n, v in couplings.items()}
    potential = {(-n, 0): 0 for n in couplings} | potential
    g = K**0.5
    beams = [(n, 0) for n in beams]
    return Problem([[g, 0], [0, 1]], [-bragg * g / 2, K], beams, potential, thickness, **options)


def both(n, v):
    return {n: v, -n: v}


def system_of(problem):
    """With gamma so near 1 that the bounds on V lose next to nothing on a row."""
    return InfiniteSystem.of(problem, "0.999999")


def entry(scattering, start, sign=1, top=0.0):
    stratum = scattering.system.strata[0]
    return PassageStart(scattering, stratum, top, sign, np.array(start, dtype=complex))


def generator(problem):
    """H on the problem's beams, from the model alone."""
    rho, s = (np.array(each, dtype=float) for each in (problem.rho, problem.excitation_errors))
    coupling = np.pi * problem.potential.matrix(problem.beams) / np.sqrt(np.outer(rho, rho))
    return coupling + np.diag(2 * np.pi * s)


def widened(problem, reach=12):
    """A row with more beams, its own first."""
    more = [(n, 0) for n in range(-reach, reach + 1)]
    return problem.replace(beams=dict.fromkeys([*problem.beams, *more]).keys())


def distance(problem, start, depth, amplitudes):
    """From the solution on the problem's beams. Both vectors are padded with zeros."""
    start, amplitudes = (np.pad(v, (0, len(problem.beams) - len(v))) for v in (start, amplitudes))
    return np.linalg.norm(scipy.linalg.expm(1j * depth * generator(problem)) @ start - amplitudes)
