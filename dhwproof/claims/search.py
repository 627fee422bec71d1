"""Seeded Hypothesis searches that give the same cases in every process."""

from __future__ import annotations

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Generic, TypeVar
from unittest import mock

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity, configuration
from hypothesis.internal.conjecture import providers
from hypothesis.strategies import SearchStrategy

Case = TypeVar("Case")


class _Refuted(Exception, Generic[Case]):
    def __init__(self, case: Case) -> None:
        self.case = case


def find_counterexample(
    cases: SearchStrategy[Case],
    holds: Callable[[Case], bool],
    *,
    seed: int,
    count: int,
    shrink: bool = True,
) -> Case | None:
    """A case for which `holds` is false, shrunk if asked; None if `count` cases gave none.

    `holds` may call `hypothesis.target`. Anything that it raises is passed on.
    """

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=count,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.target, *([Phase.shrink] if shrink else [])],
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        verbosity=Verbosity.quiet,
    )
    @hypothesis.given(cases)
    def search(case: Case) -> None:
        if not holds(case):
            raise _Refuted(case)

    try:
        with _isolated():
            search()
    except _Refuted as refuted:
        found: Case = refuted.case
        return found
    return None


@contextmanager
def _isolated() -> Iterator[None]:
    """Keep Hypothesis out of the working folder, and its cases a function of the seed alone.

    It mixes constants from whichever local modules happen to be imported into its draws, and has
    no setting to turn that off. A test in a second process guards this use of its internals.
    """
    with ExitStack() as stack:
        scratch = stack.enter_context(tempfile.TemporaryDirectory())
        configuration.set_hypothesis_home_dir(scratch)
        stack.callback(configuration.set_hypothesis_home_dir, None)
        if hasattr(providers, "_get_local_constants"):
            from hypothesis.internal.constants_ast import Constants

            stack.enter_context(mock.patch.object(providers, "_get_local_constants", Constants))
            providers.CONSTANTS_CACHE.cache.clear()
        yield
