"""Judging a student's answer to an exercise of the course, which is in docs/learn/exercises.py."""

from __future__ import annotations

import math
import runpy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from dhwproof.errors import unknown_name

_TOLERANCE = 0.01  # relative; three digits on paper are enough


@dataclass(frozen=True, repr=False)
class Feedback:
    """The verdict on an answer. It is true only for a right one, and shows as its message.

    Examples
    --------
    >>> import dhwproof
    >>> feedback = dhwproof.check_answer("flux-1", None)
    >>> feedback.is_right, feedback.message[:35]
    (False, 'That is not one finite real number.')
    """

    is_right: bool
    message: str

    def __bool__(self) -> bool:
        return self.is_right

    def __repr__(self) -> str:
        return self.message


def check_answer(exercise: str, answer: object) -> Feedback:
    """Judge an answer to an exercise of the course. The expected value is computed on the spot.

    Parameters
    ----------
    exercise : str
        Its name in the chapter, such as "flux-1".
    answer : number or Fact
        A number is right within 1%. A derivation must end in the asked bound, under no other
        hypotheses. Give `...` to be told what is asked.

    Returns
    -------
    Feedback
        Whether the answer is right, and otherwise a hint.

    Raises
    ------
    InputError
        If there is no such exercise.

    Examples
    --------
    >>> import dhwproof
    >>> dhwproof.check_answer("flux-1", 1)
    Not yet. It is the flux that cannot exceed 1. How do flux and intensity differ?
    """
    if not isinstance(exercise, str) or exercise not in exercises():
        raise unknown_name("exercise", exercise, exercises())
    return exercises()[exercise]().judge(answer)


def docs_folder() -> Path:
    """The docs inside an installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / "_docs" if (package / "_docs").is_dir() else package.parent / "docs"


@cache
def exercises() -> Mapping[str, Callable[[], NumberExercise | DerivationExercise]]:
    return dict(runpy.run_path(str(docs_folder() / "learn" / "exercises.py"))["EXERCISES"])


@dataclass(frozen=True)
class NumberExercise:
    """`mistakes` has a hint for the value that each usual mistake gives. `hint` is for the rest."""

    asked: str
    right: float
    mistakes: Mapping[float, str]
    hint: str

    def judge(self, answer: object) -> Feedback:
        if answer is ...:
            return Feedback(False, f"Replace the dots with {self.asked}, within {_TOLERANCE:.0%}.")
        if (number := _finite_real(answer)) is None:
            return Feedback(False, f"That is not one finite real number. Give {self.asked}.")
        if _is_near(number, self.right):
            return Feedback(True, f"Right, to within {_TOLERANCE:.0%}.")
        units = f"The power of ten is wrong. Give {self.asked}."
        usual = [*self.mistakes.items(), (-self.right, "The sign is wrong.")]
        usual += [(self.right * 10.0**power, units) for power in range(-12, 13)]
        hints = (hint for value, hint in usual if _is_near(number, value))
        is_close = _is_near(number, self.right, 5 * _TOLERANCE)
        other = "That is close. Keep more digits on the way." if is_close else self.hint
        return Feedback(False, f"Not yet. {next(hints, other)}")


@dataclass(frozen=True)
class DerivationExercise:
    """Show left <= right. `leftovers` has a hint for each term that a bound may still hold."""

    given: Sequence[Any]
    left: Any
    right: Any
    leftovers: Mapping[Any, str]

    def judge(self, answer: Any) -> Feedback:
        from dhwproof.derive import Fact, Refused, Rules  # SymPy is slow to import
        from dhwproof.symbolic.inference.rules import replay

        if answer is ...:
            return Feedback(False, "Replace the dots with the last fact of your derivation.")
        if not isinstance(answer, Fact):
            return Feedback(False, "That is not a fact. Give what your last rule returned.")
        by, flaw = Rules(self.given), "That fact is not as the rules made it."
        try:
            replay([answer])
            flaw = "Your rules assume more than is given. Make new ones for this exercise."
            by.weaken(answer, answer.right)
            flaw = f"You have bounded {answer.left}, and not {self.left}."
            if answer.left == self.left:
                hints = (hint for term, hint in self.leftovers.items() if answer.right.has(term))
                flaw = next(
                    hints, "Your bound is true, but is not shown to be within the asked one."
                )
                by.weaken(answer, self.right)
                return Feedback(
                    True, "Right, for each step follows by the rules from what is given."
                )
        except Refused:
            pass
        return Feedback(False, f"Not yet. {flaw}")


def _is_near(number: float, value: float, tolerance: float = _TOLERANCE) -> bool:
    return abs(number - value) <= tolerance * abs(value)


def _finite_real(answer: Any) -> float | None:
    """`answer` as a float, if it is one real number of any library."""
    try:
        if np.ndim(answer) or np.asarray(answer).dtype.kind in "bSU":  # truth values and text
            return None
        number = complex(answer)
    except (TypeError, ValueError, OverflowError):
        return None
    return number.real if math.isfinite(number.real) and not number.imag else None
