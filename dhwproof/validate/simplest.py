"""Among the variants that give the same numbers, the simplest, and its rivals."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from dhwproof.validate import survey
from dhwproof.validate.causes import BEAMS_MISSING
from dhwproof.validate.descent import could_absorb, with_named_factors
from dhwproof.validate.observations import rms
from dhwproof.validate.trial import Trial
from dhwproof.validate.variants import EXCITATION, POTENTIAL, Variant

_SLACK = 1.1  # by which a simpler variant may miss more, where neither fits


def simplest(trial: Trial, small: Trial, variant: Variant) -> tuple[Variant, list[Variant]]:
    """The least surprising variant that does as well as `variant`, and others that do."""
    surprise, limit = trial.hypotheses.surprise, _SLACK * trial.misfit(variant)
    while True:
        rivals = []
        for candidate in _candidates(trial, small, variant, limit):
            if candidate != variant and trial.misfit(candidate) <= limit:
                if surprise(candidate) < surprise(variant):
                    variant = candidate
                    break
                rivals.append(candidate)
        else:
            return variant, _irreducible(trial, variant, rivals, limit)


def _irreducible(
    trial: Trial, variant: Variant, rivals: list[Variant], limit: float
) -> list[Variant]:
    """The rivals that are no longer than `variant` and hold no idle cause."""
    short = [rival for rival in dict.fromkeys(rivals) if len(rival) <= len(variant)]
    return [
        rival
        for rival in sorted(short, key=trial.hypotheses.surprise)[:6]
        if all(trial.misfit(rival.without(code)) > limit for code in rival)
    ]


def _candidates(trial: Trial, small: Trial, variant: Variant, limit: float) -> Iterator[Variant]:
    hypotheses = trial.hypotheses
    reach = 2 * (limit + rms(trial.observations.tolerance))
    for code in variant:
        yield trial.refit(variant.without(code))
    for form in variant.forms():
        yield with_named_factors(trial, form, _SLACK)
        yield from (form.without(code) for code in (EXCITATION, POTENTIAL) if code in form)
    if variant.factor("absorption-scaled") < 0:
        yield variant.flipped("absorption-scaled").flipped("absorption-sign")
    scale = rms(small.observations.moduli.values) or 1
    relatives = survey.relatives(small, variant, 1e-6 + 10 * np.sqrt(reach) / scale)
    for relative in sorted(relatives, key=hypotheses.surprise):
        if (
            _is_short(trial, relative, variant)
            and rms(small.response(variant, relative)) < 10 * reach
        ):
            yield relative
    yield from _swaps(trial, variant, reach)
    for form in variant.forms() if hypotheses.fitted(variant) else ():
        # A factor near 1 can stand in for a small cause, if a free factor makes up the rest.
        slight = [c for c in form if c in hypotheses.factors and abs(form[c] - 1) < 0.2]
        for code, move in itertools.product(slight, hypotheses.switches):
            swapped = move.applied(form.without(code))
            if hypotheses.fitted(swapped) and could_absorb(trial, variant, swapped, limit):
                yield with_named_factors(trial, trial.refit(swapped), _SLACK)


def _is_short(trial: Trial, candidate: Variant, variant: Variant) -> bool:
    surprise = trial.hypotheses.surprise
    return len(candidate) <= len(variant) or surprise(candidate) < surprise(variant)


def _swaps(trial: Trial, variant: Variant, reach: float) -> Iterator[Variant]:
    """The variant with one cause put in place of another that has an effect of like size."""
    moves = [move for move in trial.hypotheses.moves(variant) if move.value is not None]
    effects = {move: rms(trial.response(variant, move.applied(variant))) for move in moves}
    for code in variant:
        rest = variant.without(code)
        effect = rms(trial.response(variant, rest))
        for move in moves:
            swapped = move.applied(variant if move.code == code == BEAMS_MISSING else rest)
            comparable = effect / 3 - reach <= effects[move] <= 3 * effect + reach
            replaces = len(move.applied(variant)) <= len(variant)
            if (comparable or replaces) and rms(
                trial.response(variant, swapped)
            ) < reach + effect / 4:
                yield trial.refit(swapped)
