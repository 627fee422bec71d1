"""A count of the work that a search has done."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Work:
    """In nominal seconds of one core. No clock is read, so every run stops alike.

    Whatever adds to `done` counts its own operations, with factors fitted to timings.
    """

    done: float = 0.0

    def add_eigenproblems(self, shape: tuple[int, ...], hermitian: bool) -> None:
        """For matrices of the shape [site, beam, beam]."""
        count, size = shape[:2]
        each = 2e-6 + 1e-7 * size**2 + 1.2e-9 * size**3
        self.done += 6e-5 + count * each * (1 if hermitian else 6)
