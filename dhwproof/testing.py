"""The conformance suite and an assertion, for another project's tests.

@dhwproof.testing.parametrize_with_checks(my_solver, allow=["conjugated"])
def test_conformance(check):
    check()
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from dhwproof import validate
from dhwproof.formats.io.files import PathLike
from dhwproof.model import Problem, Scene
from dhwproof.validate import Command, Diagnosis
from dhwproof.validate.checking import Result
from dhwproof.validate.conformance.features import known_features
from dhwproof.validate.conformance.runners import Solver
from dhwproof.validate.conformance.suite import DEFAULT_EXAMPLES, DEFAULT_TIMEOUT, Check, Suite
from dhwproof.validate.verdict.acceptance import Acceptance

__all__ = ["Command", "assert_agrees", "parametrize_with_checks"]


def assert_agrees(
    problem: Problem | Scene | PathLike,
    result: Result,
    *,
    tolerance: float | None = None,
    allow: Iterable[str] = (),
    **options: Any,
) -> Diagnosis:
    """Fail with the diagnosis unless `result` agrees with the reference.

    Parameters
    ----------
    problem, result, tolerance, allow, **options
        As for `dhwproof.check`.

    Returns
    -------
    Diagnosis
        If the result agrees.

    Raises
    ------
    AssertionError
        If it does not.

    Examples
    --------
    >>> import dhwproof.testing
    >>> problem = dhwproof.two_beam_problem(extinction=60, thickness=10)
    >>> dhwproof.testing.assert_agrees(problem, [[0.75, 0.25]]).verdict
    'agrees'
    """
    __tracebackhide__ = True
    diagnosis = validate.check(problem, result, tolerance=tolerance, allow=allow, **options)
    if not diagnosis:
        raise AssertionError(str(diagnosis))
    return diagnosis


def parametrize_with_checks(
    solver: Solver,
    *,
    allow: Iterable[str] = (),
    unsupported: Iterable[str] = (),
    smooth: bool | None = None,
    two_beam: bool = False,
    missing_beams: Iterable[Iterable[int]] = (),
    tolerance: float | None = None,
    timeout: float | None = DEFAULT_TIMEOUT,
    seed: int = 0,
    examples: int = DEFAULT_EXAMPLES,
) -> Callable[[Callable[..., Any]], Any]:
    """A pytest decorator that passes each check of `dhwproof.conform` as the argument `check`.

    Calling `check()` runs it. A check that needs an unsupported feature is skipped.

    Parameters
    ----------
    solver, allow, unsupported, smooth, two_beam, missing_beams, tolerance, timeout, seed, examples
        As for `dhwproof.conform`.

    Returns
    -------
    callable
        The decorator.

    Raises
    ------
    InputError
        If a name or a number is not valid.

    Examples
    --------
    >>> import dhwproof.testing
    >>> @dhwproof.testing.parametrize_with_checks("mine:solve", unsupported=["layers"])
    ... def test_conformance(check):
    ...     check()
    """
    import pytest

    acceptance, lacking = Acceptance.declared(allow, missing_beams), known_features(unsupported)
    suite = Suite(acceptance, lacking, smooth, two_beam, tolerance, seed, examples)
    checks = [
        pytest.param(
            partial(_assert_passes, suite, check, solver, timeout),
            id=check.name,
            marks=[pytest.mark.skip(reason=check.skipped)] if check.skipped else [],
        )
        for check in suite.checks()
    ]
    return pytest.mark.parametrize("check", checks)


def _assert_passes(suite: Suite, check: Check, solver: Solver, timeout: float | None) -> None:
    __tracebackhide__ = True
    with suite.examining(solver, timeout) as examiner:
        failures = Path(tempfile.mkdtemp(prefix="dhwproof-"))
        outcome = suite.run(check, examiner, failures)
    with suppress(OSError):
        failures.rmdir()  # stays if it holds a failing problem
    if not outcome.passed:
        details = "" if outcome.diagnosis is None else f"\n\n{outcome.diagnosis}"
        raise AssertionError(f"{outcome}{details}")
