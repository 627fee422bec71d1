"""Whether the numbers support a cause, or whether some cause was bound to fit by chance.

Evidence is counted in bits: how many more binary digits of the table come out right with a cause
than without it. That must exceed the surprise of the cause by a margin. Rows that repeat another
by symmetry, or that follow from the flux, count once, and each free factor uses up one row.
"""

from __future__ import annotations

import numpy as np

from dhwproof.model.arrays import RealArray
from dhwproof.validate.observations import rms
from dhwproof.validate.trial import Trial
from dhwproof.validate.variants import Variant

_MARGIN_IF_FITTING, _MARGIN_IF_PARTIAL = 3.0, 8.0  # bits
# In a partial explanation a cause must shrink the difference so many times.
_GAIN_OF_SWITCH, _GAIN_OF_FITTED_FACTOR = 3.0, 10.0
# A factor as near to neutral as this is the other code's rounding.
_NEUTRAL_IF_FITTING, _NEUTRAL_IF_PARTIAL = 1e-6, 1e-4


def supported_part(trial: Trial, variant: Variant) -> Variant:
    """The variant without the causes that the numbers do not support."""
    while variant:
        without = {code: trial.refit(variant.without(code)) for code in variant}
        weakest_first = sorted(without, key=lambda code: trial.misfit(without[code]))
        doubtful = [c for c in weakest_first if not _is_supported(trial, variant, without[c], [c])]
        if not doubtful and _are_supported_together(trial, variant, weakest_first):
            break
        variant = without[(doubtful or weakest_first)[0]]
    return variant


def _are_supported_together(trial: Trial, variant: Variant, codes: list[str]) -> bool:
    groups = (codes[:count] for count in range(2, len(codes) + 1))
    return all(_is_supported(trial, variant, variant.without(*each), each) for each in groups)


def _is_supported(trial: Trial, variant: Variant, rival: Variant, codes: list[str]) -> bool:
    hypotheses, misfit = trial.hypotheses, trial.misfit(variant)
    fitted = [code for code in hypotheses.fitted(variant) if code in codes]
    least = _NEUTRAL_IF_PARTIAL if misfit else _NEUTRAL_IF_FITTING
    if any(
        abs(variant[c] - Variant().factor(c)) < least * trial.unit(Variant(), c) for c in fitted
    ):
        return False
    if trial.misfit(rival) <= misfit * (_GAIN_OF_FITTED_FACTOR if fitted else _GAIN_OF_SWITCH):
        return False
    if not fitted and hypotheses.allowed.issuperset(codes):
        return True
    gains = np.sort(_independent_gains(trial, variant, rival))
    bits = gains[: max(0, len(gains) - len(hypotheses.fitted(variant)))].sum()
    surprise = sum(hypotheses.surprise_of(code, variant[code]) for code in codes)
    return bool(bits >= surprise + (_MARGIN_IF_PARTIAL if misfit else _MARGIN_IF_FITTING))


def _independent_gains(trial: Trial, variant: Variant, rival: Variant) -> RealArray:
    rows = trial.observations.primary
    ours, theirs = (np.abs(rows.residuals(trial.amplitudes(each))) for each in (variant, rival))
    floor = np.maximum(rows.tolerance / 2, rms(ours) if trial.misfit(variant) else 0) + 1e-30
    gains = np.log2(np.maximum(theirs, floor) / np.maximum(ours, floor))
    gains *= 2 if rows.has_amplitudes else 1
    moduli = rows.moduli.expected(trial.amplitudes(variant)).real
    flux = (np.abs(trial.amplitudes(variant)) ** 2).sum(axis=1)
    independent = []
    for depth in range(len(rows.depths)):
        here = np.flatnonzero(rows.depth == depth)
        _, distinct = np.unique(moduli[here].round(11), return_index=True)
        kept = np.sort(gains[here[distinct]])
        holds_the_flux = len(kept) > 1 and (moduli[here] ** 2).sum() > 0.9 * flux[depth]
        independent.append(kept[:-1] if holds_the_flux else kept)
    return np.concatenate(independent)
