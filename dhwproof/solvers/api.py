"""One entry to all solvers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from dhwproof import limits
from dhwproof.errors import InputError, located, unknown_name
from dhwproof.model import Problem
from dhwproof.model.numbers import as_list, exact_complex
from dhwproof.solvers.double import solve_double
from dhwproof.solvers.reference import solve_reference
from dhwproof.solvers.solution import Solution

METHODS = ("mpmath", "double")


def solve(
    problem: Problem,
    digits: int = 15,
    *,
    method: str = "mpmath",
    initial: Iterable[Any] | None = None,
) -> Solution:
    """The amplitudes at the problem's depths, from the incoming beam or from `initial`."""
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if not 1 <= digits <= limits.MAX_DIGITS:
        raise InputError(f"digits must be from 1 to {limits.MAX_DIGITS:,}, not {digits}")
    start = None
    if initial is not None:
        with located("initial"):
            start = [exact_complex(value) for value in as_list(initial, "amplitudes")]
            if len(start) != len(problem.beams):
                raise InputError(f"has {len(start)} amplitudes for {len(problem.beams)} beams")
    if method == "double":
        doubles = None if start is None else [complex(value) for value in start]
        return Solution(problem, method, digits, solve_double(problem, doubles))
    precise = solve_reference(problem, digits, start)
    return Solution(problem, method, digits, np.array(precise, dtype=complex), precise)
