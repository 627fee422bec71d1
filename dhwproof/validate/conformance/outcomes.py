"""What the conformance suite finds, as data, as JSON and in words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from dhwproof.model import Problem
from dhwproof.validate.causes import CAUSES
from dhwproof.validate.causes.cause import Part
from dhwproof.validate.verdict.diagnosis import Diagnosis
from dhwproof.validate.verdict.findings import FoundCause
from dhwproof.validate.verdict.layout import Documented, wrapped


@dataclass(frozen=True)
class CheckOutcome:
    """One check. If it failed, `problem` is the smallest failing one that was found.

    `problem_file` holds that problem, if it was saved, and `reproduce` runs it again.
    """

    name: str
    passed: bool
    message: str
    diagnosis: Diagnosis | None = None
    problem: Problem | None = None
    problem_file: str | None = None
    reproduce: str | None = None

    @property
    def causes(self) -> tuple[FoundCause, ...]:
        return () if self.diagnosis is None else self.diagnosis.causes

    def __str__(self) -> str:
        lines = [f"{'ok' if self.passed else 'FAILED':<8}{self.name}: {self.message}"]
        if self.causes:
            partial = self.diagnosis is not None and self.diagnosis.is_partial
            lines.append(f"{'partly' if partial else 'causes'}: {', '.join(map(str, self.causes))}")
        if self.diagnosis is not None and (recovered := self.diagnosis.recovered):
            lines.append(f"located: {recovered.quantity}; {recovered.law}")
        if self.reproduce:
            lines.append(f"reproduce: {self.reproduce}")
        return f"\n{'':<10}".join(lines)

    def to_dict(self) -> dict[str, Any]:
        document: dict[str, Any] = {"name": self.name, "passed": self.passed}
        document |= {"message": self.message, "causes": []}
        if self.diagnosis is not None:
            keys = {"verdict", "error", "residual", "tolerance", "reference"}
            keys |= {"causes", "located", "recovered"}
            document |= {k: value for k, value in self.diagnosis.to_dict().items() if k in keys}
        if self.problem_file:
            document |= {"problem_file": self.problem_file, "reproduce": self.reproduce}
        return document


@dataclass(frozen=True)
class Conformance(Documented):
    """All checks that ran, and for each that was `skipped` the reason. True if all passed.

    Examples
    --------
    >>> import dhwproof
    >>> def solver(problem):
    ...     return dhwproof.solve(problem).amplitudes.conj()
    >>> found = dhwproof.conform(solver, only=["two-beam"], timeout=None)
    >>> found.passed, [cause.code for cause in found.causes]
    (False, ['conjugated'])
    """

    checks: tuple[CheckOutcome, ...]
    skipped: dict[str, str]
    seed: int

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def causes(self) -> tuple[FoundCause, ...]:
        """The fewest causes, not allowed, that account for every failure that is explained.

        One case may be unable to tell two causes apart where another can.
        """
        choices = [
            [[c for c in each if not c.allowed] for each in (d.causes, *d.alternatives)]
            for check in self.checks
            if (d := check.diagnosis) is not None and (d.verdict == "explained" or d.located)
        ]
        if self.located:  # in a small case, a fitted factor stands in for any fault
            choices = [c for c in choices if all(x.factor is None or x.factor_name for x in c[0])]
        found: dict[str, FoundCause] = {}
        for alternatives in sorted(choices, key=len):
            best = min(alternatives, key=lambda causes: sum(c.code not in found for c in causes))
            found = {cause.code: cause for cause in best} | found
        return tuple(found[code] for code in CAUSES if code in found)

    @property
    def located(self) -> tuple[Part, ...]:
        """The part that had to be fitted freely, in the case that fixes the most of its values."""
        return () if self._located is None else self._located[1].located

    @property
    def _located(self) -> tuple[str, Diagnosis] | None:
        found = [(c.name, d) for c in self.checks if (d := c.diagnosis) is not None and d.recovered]
        return max(found, key=lambda each: _decisiveness(each[1]), default=None)

    def __bool__(self) -> bool:
        return self.passed

    def __str__(self) -> str:
        return "\n".join([*map(str, self.checks), self.summary()])

    def summary(self) -> str:
        lines = [f"{'skipped':<8}{name}: {reason}" for name, reason in self.skipped.items()]
        count = sum(check.passed for check in self.checks)
        lines += ["", f"{count} of {len(self.checks)} checks passed (seed {self.seed})."]
        diagnoses = [check.diagnosis for check in self.checks if check.diagnosis is not None]
        if any(diagnosis.quantity == "intensity" for diagnosis in diagnoses):
            lines.append("The solver gives intensities alone, so no phase was checked.")
        for cause in self.causes:
            sentence = f"{cause.code} ({cause.kind}): the solver {cause.description}."
            lines.append(wrapped(sentence, indent=4))
        if self._located is not None:
            name, diagnosis = self._located
            lines.append(wrapped(f"In {name}, {diagnosis.headline}", indent=4))
        lost = {cause.code for each in diagnoses for cause in each.causes if not cause.excusable}
        if codes := [c.code for c in self.causes if c.kind != "fault" and c.code not in lost]:
            lines.append(f"If that is intended, declare it: --allow {' '.join(codes)}")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        return {
            "passed": self.passed,
            "seed": self.seed,
            "checks": [check.to_dict() for check in self.checks],
            "skipped": [{"name": name, "reason": why} for name, why in self.skipped.items()],
            "causes": [cause.to_dict() for cause in self.causes],
            "located": self.located,
        }


def _decisiveness(diagnosis: Diagnosis) -> tuple[bool, int]:
    assert diagnosis.recovered is not None
    return not diagnosis.recovered.equally, len(diagnosis.recovered.values)
