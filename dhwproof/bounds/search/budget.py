"""The limit on the work for one bound."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dhwproof.errors import InputError
from dhwproof.model.arrays import RealArray

Progress = Callable[[float, float], None]
MAX_EFFORT = 1000
_SECONDS_PER_EFFORT = 45  # so that the default effort answers within a minute


class Budget:
    """The work that is left, in estimated seconds, so that no result depends on the clock."""

    def __init__(self, effort: float, progress: Progress | None = None, shares: int = 1) -> None:
        if not 0 < effort <= MAX_EFFORT:
            raise InputError(f"effort must be above 0 and at most {MAX_EFFORT}")
        self._total = self._limit = shares * _SECONDS_PER_EFFORT * effort
        self._spent, self._progress = 0.0, progress

    @property
    def left(self) -> float:
        return self._limit - self._spent

    @contextmanager
    def part(self, share: float) -> Iterator[None]:
        """Hold back all but this share of what is left."""
        limit, self._limit = self._limit, self._spent + share * self.left
        yield
        self._limit = limit

    def spend(self, work: float) -> None:
        if self._progress is not None:
            self._progress(min(self._spent, self._total), self._total)
        self._spent += work


def travel(depths: RealArray) -> float:
    """The length of the shortest interval that holds zero and all the depths."""
    return float(depths.max(initial=0) - depths.min(initial=0))
