"""Testing an inequality error <= bound on generated cases, so that the test can fail."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

import hypothesis
from hypothesis.strategies import SearchStrategy

from dhwproof.claims.exhibits import Panel, Series
from dhwproof.claims.run import Run
from dhwproof.claims.search import find_counterexample

Case = TypeVar("Case")
MIN_TIGHTNESS = 0.01
_MAX_PLOTTED = 600
_MAX_ROUNDS = 10


@dataclass(frozen=True)
class Trial:
    """One comparison. `trivial` is the bound known beforehand; `allowance` the solver's error."""

    error: float
    bound: float
    trivial: float
    allowance: float

    @property
    def violated(self) -> bool:
        return not self.error <= self.bound + self.allowance  # so that NaN counts as a violation

    @property
    def informative(self) -> bool:
        """Below the trivial bound, and far enough above the solver's error to be put to a test."""
        return 1e4 * self.allowance < self.bound < self.trivial

    def in_logarithms(self) -> Trial:
        """The same comparison for a growth factor, whose ratio to any bound starts out as 1."""
        error, bound, trivial = map(math.log, (self.error, self.bound, self.trivial))
        return Trial(error, bound, trivial, self.allowance / self.error)


def bound_holds(
    run: Run,
    cases: SearchStrategy[Case],
    measure: Callable[[Case], Trial],
    *,
    remeasure: Callable[[Case], Trial],
    save: Callable[[Case, Path], None],
    count: int = 200,
) -> bool:
    """Whether no generated case violates the bound. Records the cases, the tightness and a plot.

    Hypothesis often varies a draw that has no effect, so only cases with different results count,
    and the search goes on until there are `count` of them. Its first round steers toward tight
    cases; the others roam.

    A suspected violation is shrunk, and counts only if `remeasure`, at higher precision, confirms
    it; `save` then writes it to a file. A search that is too weak to mean anything raises: fewer
    than `count` cases, fewer than half of them informative, or none within 1% of its bound.
    """
    distinct: dict[str, Trial] = {}
    wanted = count * run.effort

    def holds(case: Case, steer: bool) -> bool:
        trial = measure(case)
        distinct[f"{trial.error:.5e} {trial.bound:.5e}"] = trial
        if steer and trial.informative and not trial.violated:
            hypothesis.target(trial.error / trial.bound)
        return not trial.violated

    for round_ in range(_MAX_ROUNDS):
        if len(distinct) >= wanted:
            break
        suspect = find_counterexample(
            cases,
            partial(holds, steer=round_ == 0),
            seed=run.seed * _MAX_ROUNDS + round_,
            count=wanted // 2 if round_ == 0 else wanted - len(distinct) + wanted // 10,
            shrink=not run.is_control,
        )
        if suspect is not None:
            _report_violation(run, suspect, remeasure(suspect), save)
            return False
    trials = list(distinct.values())
    informative = [trial for trial in trials if trial.informative]
    tightness = max((trial.error / trial.bound for trial in informative), default=0.0)
    summary = (
        f"{len(trials)} distinct cases, {len(informative)} of them informative; "
        f"the error reached {tightness:.3g} of the bound"
    )
    if len(trials) < count or 2 * len(informative) < len(trials) or tightness < MIN_TIGHTNESS:
        raise RuntimeError(f"the search was too weak: {summary}")
    run.value("cases", len(trials))
    run.value("informative_cases", len(informative))
    run.value("tightness", tightness)
    run.observe(f"No violation in {summary}.")
    _plot(run, [trial for trial in informative if trial.error > trial.allowance][:_MAX_PLOTTED])
    return True


def _report_violation(
    run: Run, case: Case, trial: Trial, save: Callable[[Case, Path], None]
) -> None:
    numbers = f"error {trial.error:.6g} against a bound of {trial.bound:.6g}"
    if not trial.violated:
        raise RuntimeError(f"the solver exceeded its allowance: solved again, {numbers}")
    run.observe(f"Violated, and confirmed at higher precision: {numbers}.")
    if run.counterexamples is not None:
        run.counterexamples.mkdir(parents=True, exist_ok=True)
        path = run.counterexamples / f"{run.claim_id.replace('/', '--')}-seed-{run.seed}.toml"
        save(case, path)
        run.observe(f"The case is saved as {path.parent.name}/{path.name}.")


def _plot(run: Run, trials: list[Trial]) -> None:
    bounds, errors = [trial.bound for trial in trials], [trial.error for trial in trials]
    ends = [min(bounds), max(bounds)]
    series = [
        Series("generated case", bounds, errors, "points"),
        Series("error = bound", ends, ends, "dashed"),
    ]
    run.plot(
        "Error against bound for the informative cases whose error is above rounding. "
        "A point above the dashed line would refute the bound.",
        Panel("bound", "error", series, log_x=True, log_y=True),
        name="error-against-bound",
    )
