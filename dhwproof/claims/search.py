"""Seeded Hypothesis searches that give the same cases in every process."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar
from unittest import mock
from zlib import crc32

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity
from hypothesis.strategies import DrawFn, SearchStrategy

from dhwproof.global_state import exclusive, ignoring_warning

Case = TypeVar("Case")
Arguments = ParamSpec("Arguments")
# A search varies a few draws of a recent case. Most parts of the new case were thus made a moment
# ago, and one time in five all of it was.
recall = lru_cache(maxsize=64)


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


def light_composite(
    definition: Callable[Concatenate[DrawFn, Arguments], Case],
) -> Callable[Arguments, SearchStrategy[Case]]:
    """Like `strategies.composite`, for a strategy that is made anew for each case.

    Hypothesis inspects each new strategy, at more than the cost of a solve. This one says
    beforehand what would be found.
    """

    class Light(SearchStrategy[Case]):
        is_empty = has_reusable_values = False
        label = crc32(definition.__name__.encode())

        def __init__(self, *arguments: Any, **options: Any) -> None:
            super().__init__()
            self.arguments, self.options = arguments, options

        def do_draw(self, data: Any) -> Case:
            return definition(data.draw, *self.arguments, **self.options)

    return Light


@contextmanager
def _isolated() -> Iterator[None]:
    """One search at a time, whose cases are a function of the seed alone.

    Hypothesis seeds the global `random` and restores it, which is right only if searches do not
    overlap. It also warns if that state moves during a draw, and blames the strategy even where
    another thread moved it: a Dask worker does, when it samples the last result to guess its size.
    """
    with (
        exclusive("claims"),
        ignoring_warning("Do not use the `random` module inside strategies"),
        _without_local_constants(),
    ):
        yield


def _without_local_constants() -> ExitStack:
    """Hypothesis draws constants from whichever local modules are imported, and has no setting.

    If its internals change, searches still run, but their cases depend on those modules too. A
    test in a second process notices that.
    """
    stack = ExitStack()
    with suppress(ImportError, AttributeError, TypeError):
        from hypothesis.internal.conjecture import providers
        from hypothesis.internal.constants_ast import Constants

        none, forget = Constants(), providers.CONSTANTS_CACHE.cache.clear
        stack.enter_context(mock.patch.object(providers, "_get_local_constants", lambda: none))
        forget()
        stack.callback(forget)  # the caller's own tests get their constants back
    return stack
