"""Model problems of any size, for the solvers' tests and benchmarks."""

from fractions import Fraction

import numpy as np

from dhwproof import Problem

KINDS = ("real", "complex", "rounded to double", "rounded to single", "absorbing")


def zone_axis(beams, kind="real", depths=20, thickness=100):
    """The beams nearest the axis of a square lattice like GaAs [100], at 200 kV.

    Every pair of beams is coupled. The real potential has the symmetry of the square, which gives
    repeated and nearly repeated eigenvalues. The other kinds have no centre of symmetry. The
    rounded ones are Hermitian but for another code's rounding.
    """
    reach = int(np.sqrt(beams)) + 1
    points = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    chosen = points[np.argsort((points**2).sum(axis=1), kind="stable")[:beams]]
    reach = int(np.ptp(chosen, axis=0).max())
    g = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach
    g = g[(g**2).sum(axis=1) <= 4 * (chosen**2).sum(axis=1).max()]
    values = _coefficients(g, kind)
    return Problem(
        [["2/0.56533", 0, 0], [0, "2/0.56533", 0], [0, 0, "4/0.56533"]],
        [0, 0, "398.734"],
        [[h, k, 0] for h, k in chosen.tolist()],
        [[h, k, 0, u.real, u.imag] for (h, k), u in zip(g.tolist(), values.tolist(), strict=True)],
        [Fraction(thickness) * step / depths for step in range(1, depths + 1)],
    )


def _coefficients(g, kind):
    squares = (g**2).sum(axis=1)
    atom = 7 * np.exp(-0.02 * squares) / (1 + 0.4 * squares)
    if kind == "real":
        return 2 * atom + 0j
    values = atom * (1 + 0.9 * np.exp(-2j * np.pi * (g @ [0.25, 0.1])))
    values = (values + values[::-1].conj()) / 2
    if kind == "absorbing":
        return values * (1 + 0.05j)
    noise = {"complex": 0, "rounded to double": 2e-16, "rounded to single": 1e-7}[kind]
    real, imaginary = np.random.default_rng(0).uniform(-noise, noise, (2, len(g)))
    return values * (1 + real + 1j * imaginary)
