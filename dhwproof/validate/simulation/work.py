"""A count of the work that a search has done."""

from __future__ import annotations

from dataclasses import dataclass

# Nominal seconds for a batch, and for each matrix, each entry and each cube of a matrix's size.
_EIGENPROBLEMS = (6e-5, 2e-6, 1e-7, 1.2e-9)
_NOT_HERMITIAN = 6  # times as long


@dataclass
class Work:
    """In nominal seconds of one core. No clock is read, so every run stops alike.

    Whatever does work counts its own operations, at rates that were fitted to timings.
    """

    done: float = 0.0

    def add(self, rates: tuple[float, ...], *counts: float, calls: int = 1) -> None:
        """The first of the `rates` is for the call, and each other for one of its `counts`."""
        self.done += calls * sum(a * b for a, b in zip(rates, (1, *counts), strict=True))

    def add_eigenproblems(self, shape: tuple[int, ...], hermitian: bool) -> None:
        """For matrices of the shape [site, beam, beam]."""
        count, size = shape[0] * (1 if hermitian else _NOT_HERMITIAN), shape[1]
        self.add(_EIGENPROBLEMS, count, count * size**2, count * size**3)
