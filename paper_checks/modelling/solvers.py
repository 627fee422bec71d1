"""The equations in the solvers."""

from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from dhwproof import Problem, solve
from dhwproof.claims import Form, Run, claim
from dhwproof.global_state import private_mpmath
from dhwproof.model import Number
from dhwproof.solvers import double, multiprecision
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.notation import read
from paper_checks.vocabulary import Adjoint, Conjugate, H, I


def unsymmetric_problems() -> list[Problem]:
    """Oblique, tilted, absorbing and without inversion centre, so that no slip can cancel."""
    plane: list[list[Number]] = [
        [0, 0, 9, "0.4"],
        [1, 0, 3, 1],
        [-1, 0, 2, "-0.7"],
        [1, -1, "1/3", 2],
        [-1, 1, 1, 0],
    ]
    space = [[*row[:2], row[0], *row[2:]] for row in plane]
    basis: list[list[Number]] = [[2, "0.1", "0.3"], ["0.5", 3, "-0.2"], ["0.4", "-0.6", "7/3"]]
    return [
        Problem([[2, "0.3"], ["0.5", "7/3"]], [-11, 90], [[1, 0], [0, 0], [0, 1]], plane, 1),
        Problem(basis, [5, -8, 120], [[0, 0, 0], [1, 0, 1], [0, 1, 0], [-1, 0, -1]], space, 1),
    ]


def derived_matrix(problem: Problem) -> sp.Matrix:
    vectors = [sp.Matrix([beam]) * sp.Matrix(problem.lattice.basis) for beam in problem.beams]
    rho, sigma = zip(*(d.geometry_coefficients(problem.k0, g) for g in vectors), strict=True)

    def coupling(g: int, h: int) -> sp.Expr:
        value = problem.potential.coefficient(
            tuple(np.subtract(problem.beams[g], problem.beams[h]))
        )
        return sp.S(value.real) + I * value.imag

    return d.derived_generator(rho, sigma, coupling)


def as_mpc(mp: Any, number: sp.Expr) -> Any:
    """Part by part, since SymPy hands over a complex number at mpmath's global precision."""
    return mp.mpc(*(sp.Float(part, mp.dps) for part in number.as_real_imag()))


@cache
def solver_matrices(problem: Problem) -> list[tuple[str, list[list[Any]], float]]:
    """Each solver's H and its tolerance. The certified one's is read off a step of 1e-45 nm."""
    root = np.sqrt(np.array(problem.rho, dtype=float))
    unsymmetrised = double.symmetric_generator(problem) * root / root[:, None]
    step, columns = problem.replace(thickness=Fraction(1, 10**45)), []
    mp = private_mpmath(100)
    for unit in np.eye(len(problem.beams), dtype=int).tolist():
        (moved,) = solve(step, 90, initial=unit).precise or []
        columns.append([(mp.mpc(a) - b) * 10**45 / 1j for a, b in zip(moved, unit, strict=True)])
    return [
        ("double precision", double.generator(problem).tolist(), 1e-13),
        ("double precision, form (3.14)", unsymmetrised.tolist(), 1e-13),
        ("mpmath", multiprecision.generator(private_mpmath(50), problem).tolist(), 1e-40),
        ("certified", mp.matrix(columns).T.tolist(), 1e-40),
    ]


@claim(
    "equation-2.5/solver-matrices",
    title="The solvers solve these equations",
    statement="The matrix in each of dhwproof's solvers is the derived {{matrix}}, on an oblique, "
    "tilted, absorbing crystal without inversion centre, in {{dimensions}} dimensions.",
    evidence="tested",
    form=Form(matrix=H, dimensions=[2, 3]),
    controls={
        "transposed": {"matrix": Conjugate(Adjoint(H))},
        "conjugated": {"matrix": Conjugate(H)},
    },
)
def solvers_match(form: Form, run: Run) -> bool:
    problems = {problem.dimension: problem for problem in unsymmetric_problems()}
    rows, agree, mp = [], True, private_mpmath(50)
    for problem in (problems[dimension] for dimension in form.dimensions):
        derived = read(form.matrix, {H: derived_matrix(problem)}).evalf(50).tolist()
        expected = mp.matrix([[as_mpc(mp, each) for each in row] for row in derived])
        for name, matrix, tolerance in solver_matrices(problem):
            difference = float(mp.mnorm(mp.matrix(matrix) - expected, 1))
            rows.append([name, problem.dimension, f"{difference:.0e}", f"{tolerance:.0e}"])
            agree &= difference < tolerance
    header = ["solver", "dimension", "difference", "allowed"]
    run.table("Distance from the derived matrix, in 1/nm.", header, rows)
    run.value("cases", len(rows))
    return agree
