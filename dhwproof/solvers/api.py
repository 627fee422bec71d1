"""One entry to all solvers."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from dhwproof import limits
from dhwproof.errors import InputError, located, quoted, unknown_name
from dhwproof.model import ExactComplex, Problem
from dhwproof.model.numbers import as_list, exact_complex
from dhwproof.solvers.budget import Workload
from dhwproof.solvers.certified.solver import solve_certified
from dhwproof.solvers.double import solve_double
from dhwproof.solvers.multiprecision import solve_multiprecision
from dhwproof.solvers.slabs import Progress
from dhwproof.solvers.solution import Solution

METHODS = ("certified", "mpmath", "double")

_MAX_AMPLITUDE = 1e150  # so that a double holds the intensity


def solve(
    problem: Problem,
    digits: int = 15,
    *,
    method: str = "certified",
    initial: Iterable[Any] | None = None,
    progress: Progress | None = None,
) -> Solution:
    """The amplitudes at the problem's depths.

    Parameters
    ----------
    problem : Problem
        What to solve.
    digits : int
        Asks for an absolute error below 10^-digits.
    method : str
        "certified" proves that error. "mpmath" aims at it by other means, with no proof, and
        "double" ignores `digits`. Under a smooth displacement field both of those aim at `digits`,
        and give an `error_estimate`.
    initial : sequence of complex, optional
        The amplitude of each beam at z = 0; by default the incoming beam alone.
    progress : callable, optional
        Called as `progress(done, total)` as the work goes on.

    Returns
    -------
    Solution
        The amplitudes, with their radii if they are certified.

    Raises
    ------
    CertificationError
        If the digits cannot be proved.
    InputError
        If an argument is invalid, or the work is past a limit.

    Examples
    --------
    >>> import dhwproof
    >>> solution = dhwproof.solve(dhwproof.load_example("gaas-g1"), digits=30)
    >>> bool(solution.precise_radius[0][0] < 1e-30)
    True
    """
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if not isinstance(digits, numbers.Integral) or not 1 <= digits <= limits.MAX_DIGITS:
        raise InputError(
            f"digits must be a whole number from 1 to {limits.MAX_DIGITS:,}, not {quoted(digits)}"
        )
    start = initial_vector(problem, initial)
    with np.errstate(over="ignore", invalid="ignore"):
        solution = _solve(problem, int(digits), method, start, progress or (lambda *_: None))
        if not np.abs(solution.amplitudes).max() <= _MAX_AMPLITUDE:
            raise InputError(f"the potential amplifies a beam past the limit of {_MAX_AMPLITUDE:g}")
    return solution


def _solve(
    problem: Problem, digits: int, method: str, start: list[ExactComplex], progress: Progress
) -> Solution:
    if problem.displacement is not None:
        # Imported here, so that a short command without a field does not pay for them.
        from dhwproof.solvers.certified.fields.solver import certify_column
        from dhwproof.solvers.smooth.solver import solve_smooth

        if method == "certified":
            return certify_column(problem, digits, start, progress)
        return solve_smooth(problem, digits, method, start, progress)
    if method == "certified":
        return solve_certified(problem, digits, start, progress)
    if method == "double":
        Workload.of(problem).of_doubles(hermitian=problem.conserves_flux).require()
        doubles = [complex(value) for value in start]
        return Solution(problem, method, digits, solve_double(problem, doubles, progress))
    precise = solve_multiprecision(problem, digits, start, progress)
    return Solution(problem, method, digits, np.array(precise, dtype=complex), precise)


def initial_vector(problem: Problem, initial: Iterable[Any] | None) -> list[ExactComplex]:
    if initial is None:
        return [ExactComplex(Fraction(not any(beam)), Fraction(0)) for beam in problem.beams]
    with located("initial"):
        start = [exact_complex(value) for value in as_list(initial, "amplitudes")]
        if len(start) != len(problem.beams):
            raise InputError(f"has {len(start)} amplitudes for {len(problem.beams)} beams")
    return start
