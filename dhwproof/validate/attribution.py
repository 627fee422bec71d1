"""From a difference to its causes: search, simplify, keep what is supported, test the rest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dhwproof.validate.comparison import Comparison
from dhwproof.validate.evidence import supported_part
from dhwproof.validate.hypotheses import Hypotheses
from dhwproof.validate.rounding import limit_of_precision
from dhwproof.validate.search import Search
from dhwproof.validate.simplest import simplest
from dhwproof.validate.simulator import Simulator
from dhwproof.validate.trial import Trial
from dhwproof.validate.variants import Variant

_DEPTHS_SEARCHED = 16
_FINALISTS = 3
_MOST_ALLOWED = 64  # combinations that are tried outright
_GOLDEN = (5**0.5 - 1) / 2


class Attribution(NamedTuple):
    """`rounding` says what limits the rest. `coincidence` fits, but on too little evidence."""

    variant: Variant
    is_complete: bool
    rounding: str | None = None
    rivals: tuple[Variant, ...] = ()
    coincidence: Variant | None = None


def trial_of(comparison: Comparison, allowed: frozenset[str]) -> Trial:
    simulator, rows = comparison.simulator, comparison.observations
    return Trial(simulator, rows, Hypotheses(simulator, rows, comparison.psi, allowed))


def attribute(whole: Trial, effort: float) -> Attribution:
    """The best supported explanation of a table that does not agree with the reference."""
    trial = _on_few_depths(whole)
    search = Search(trial, effort)
    outcomes = []
    allowed = fitting_allowed(whole)
    for finalist in [allowed] if allowed else search.finalists()[:_FINALISTS]:
        outcomes.append(_judge(whole, trial, search.small, finalist))
        if outcomes[-1].is_complete or trial.simulate.work.done > search.most_work:
            break
    best = min(outcomes, key=lambda each: (not each.is_complete, whole.score(each.variant)))
    if best.is_complete:
        return best
    coincidences = [each.coincidence for each in outcomes if each.coincidence]
    return best._replace(coincidence=min(coincidences, key=whole.hypotheses.surprise, default=None))


def fitting_allowed(trial: Trial) -> Variant | None:
    """The least surprising combination of allowed causes without a factor that fits, if any."""
    hypotheses = trial.hypotheses
    moves = [move for move in hypotheses.switches if move.code in hypotheses.allowed]
    variants = [Variant()]
    for move in moves:
        variants = list(dict.fromkeys([*variants, *map(move.applied, variants)]))[:_MOST_ALLOWED]
    return next((v for v in sorted(variants, key=hypotheses.surprise) if not trial.misfit(v)), None)


def _judge(whole: Trial, trial: Trial, small: Trial, finalist: Variant) -> Attribution:
    simple, rivals = simplest(trial, small, finalist)
    simple = whole.refit(simple) if whole.misfit(simple) else simple
    variant = supported_part(whole, simple)
    if variant != simple:
        variant, rivals = simplest(trial, small, variant)
    limit = 1.1 * whole.misfit(variant)
    kept = tuple(rival for rival in rivals if whole.misfit(rival) <= limit)
    if variant and not limit:
        return Attribution(variant, True, None, kept)
    rounding = limit_of_precision(whole, variant)
    coincidence = simple if simple and not rounding and not whole.misfit(simple) else None
    return Attribution(variant, rounding is not None, rounding, kept, coincidence)


def _on_few_depths(trial: Trial) -> Trial:
    """The trial on some of its depths, spaced unevenly so that no frequency aliases another."""
    rows, full = trial.observations, trial.simulate
    if (count := len(rows.depths)) <= _DEPTHS_SEARCHED:
        return trial
    spread = (np.arange(1, _DEPTHS_SEARCHED) * _GOLDEN % 1 * count).astype(int)
    worst = rows.depth[np.argmax(np.abs(trial.residuals(Variant())) / rows.tolerance)]
    few = rows.at_depths(np.unique([*spread, worst, count - 1]))
    simulator = Simulator(full.problem, few.depths, full.stated.positions, full.work)
    return Trial(simulator, few, trial.hypotheses)
