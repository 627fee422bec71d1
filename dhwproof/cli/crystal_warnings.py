"""Doubts about a crystal or a problem, as plain lines on standard error."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from dhwproof.cli.terminal import note

if TYPE_CHECKING:
    from dhwproof.model import Problem


def note_slips(problem: Problem) -> None:
    from dhwproof.model.slips import thickness_slips

    for slip in thickness_slips(problem.thickness):
        note(f"warning: {slip}")


@contextmanager
def warnings_as_notes() -> Iterator[None]:
    from dhwproof.crystals import CrystalWarning

    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", CrystalWarning)
        yield
    for message in dict.fromkeys(str(doubt.message) for doubt in doubts):
        note(f"warning: {message}")
