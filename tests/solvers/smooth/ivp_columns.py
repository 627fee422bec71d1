"""One column by `scipy.integrate.solve_ivp`: an independent answer."""

import math
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from dhwproof.model.fields.maths import Maths
from dhwproof.solvers.double import generator

# On single numbers, `math` is several times quicker than NumPy.
SCALARS = Maths(float, math.pi, math.sqrt, math.log, math.atan2, max, lambda v: v > 0, np.interp)


def column_solver(problem):
    """A function (x, y, tolerance, method) -> psi at the exit, for a problem of dimension 3."""
    matrix, formula = 1j * generator(problem), problem.displacement.formula(SCALARS)
    g = 2j * np.pi * problem.lattice.vectors(problem.beams)
    thickness = float(problem.thickness[-1])

    def solve(x, y, tolerance, method="DOP853"):
        def derivative(z, psi):
            phases = np.exp(g @ formula(x, y, float(z)))
            return matrix @ (phases * psi) / phases

        breaks = {each.depth for each in problem.displacement.landmarks(x, y, SCALARS)}
        stops = [0, *sorted(z for z in breaks if 0 < z < thickness), thickness]
        psi = np.array([not any(beam) for beam in problem.beams], dtype=complex)
        for span in pairwise(stops):
            psi = solve_ivp(derivative, span, psi, method, rtol=tolerance, atol=tolerance).y[:, -1]
        return psi

    return solve
