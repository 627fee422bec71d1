"""The global search: where to start when the numbers look nothing like the reference.

It works on the strongest beams alone and compares moduli, which no phase convention changes.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from dhwproof.model.arrays import RealArray
from dhwproof.validate.causes import BEAMS_MISSING, CAUSES
from dhwproof.validate.hypotheses import Move
from dhwproof.validate.observations import rms
from dhwproof.validate.simulator import Simulator
from dhwproof.validate.trial import Trial
from dhwproof.validate.variants import EXCITATION, POTENTIAL, THICKNESS, Variant

_SIGNS = (
    "transposed-potential",
    EXCITATION,
    POTENTIAL,
    "absorption-sign",
    "displacement-sign",
    "tilt-reversed",
    "normal-reversed",
)
_PHASES = ("mean-potential-dropped", "displacement-phase", "excitation-phase", "conjugated")
_SCALES = np.exp(np.arange(-150, 151) * 0.02)
_RATIOS = np.exp(np.arange(-62, 63) * 0.04)
_ROWS_SCANNED = 24
_DOUBTS = (0.05, 0.015, 0.004, 0.001)

Seed = tuple[float, Variant]


def gross_variants(trial: Trial, most_switches: int) -> list[Variant]:
    """Combinations of gross causes that differ in their moduli, least surprising first."""
    hypotheses = trial.hypotheses
    moves = [move for move in hypotheses.switches if CAUSES[move.code].gross]
    moves += [Move(EXCITATION, -1.0, EXCITATION)]
    moves += [Move(BEAMS_MISSING, beams, BEAMS_MISSING) for beams in hypotheses.unreported]
    visible = [m for m in moves if m.code == EXCITATION or not _is_invisible(trial, m)]
    variants = {
        reduce(lambda v, move: move.applied(v), chosen, Variant()): None
        for count in range(most_switches + 1)
        for chosen in itertools.combinations(visible, count)
    }
    return sorted(variants, key=hypotheses.surprise)


def _is_invisible(trial: Trial, move: Move) -> bool:
    change = trial.without_phases.response(Variant(), move.applied(Variant()))
    return rms(change) < 1e-3 * rms(trial.observations.moduli.expected(trial.amplitudes(Variant())))


class Scan:
    """Misfits over the factors on s_g and U_g. All factors of one ratio cost one eigenproblem."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial.without_phases
        rows = self.trial.observations
        order = [depth for depth in np.argsort(np.abs(rows.depths)) if rows.depths[depth]]
        counts = np.cumsum(np.bincount(rows.depth, minlength=len(rows.depths))[order])
        shallow = np.sort(order[: np.searchsorted(counts, _ROWS_SCANNED) + 1]).astype(int)
        self.rows, full = rows.at_depths(shallow), trial.simulate
        self.simulate = Simulator(full.problem, self.rows.depths, full.stated.positions, full.work)
        self.named = np.array(
            [1.0, *(f for f in trial.hypotheses.named_factors(POTENTIAL) if f > 0)]
        )

    def plain(self, base: Variant) -> Iterator[Seed]:
        """`base` as it is, and with any factor on the depths."""
        yield from self._best(base, 1.0, self.named, _SCALES)

    def named_ratios(self, base: Variant) -> Iterator[Seed]:
        for ratio in self.named[1:]:
            yield from self._best(base, ratio, np.append(self.named, self.named / ratio))

    def any_ratio(self, base: Variant) -> Iterator[Seed]:
        for ratio in _RATIOS:
            yield from self._best(base, ratio, np.array([1, 1 / ratio]), _SCALES)

    def refined(self, seed: Variant) -> Variant:
        """The seed in its simplest form, with its free factors fitted to all depths."""
        hypotheses = self.trial.hypotheses
        seed = min(seed.forms(), key=hypotheses.surprise)
        return self.trial.fit(seed, hypotheses.fitted(seed), _DOUBTS)

    def _best(self, base: Variant, ratio: float, *classes: RealArray) -> Iterator[Seed]:
        """For each class of factors on U_g, the best; that on s_g is `ratio` times as large."""
        variant = base.set(EXCITATION, ratio * base.factor(EXCITATION))
        scales = np.concatenate(classes)
        misfits = self._misfits(variant, scales)
        start = 0
        for each in classes:
            best = start + int(np.argmin(misfits[start : start + len(each)]))
            yield float(misfits[best]), variant.set(THICKNESS, float(scales[best]))
            start += len(each)

    def _misfits(self, variant: Variant, scales: RealArray) -> RealArray:
        rows = self.rows
        with np.errstate(all="ignore"):
            expected = rows.expected(self.simulate.by_length_factor(variant, scales)).real
            seen = np.tile(rows.values.real, (len(scales), 1))
            for depth in range(len(rows.depths) if self.simulate.stated.absorbs else 0):
                # The absorption may be wrong as well, so compare only the pattern.
                if (here := rows.depth == depth).sum() >= 3:
                    for moduli in (expected, seen):
                        moduli[:, here] /= np.linalg.norm(moduli[:, here], axis=1, keepdims=True)
            return np.nan_to_num(np.linalg.norm(expected - seen, axis=1), nan=np.inf)


def relatives(trial: Trial, variant: Variant, spread: float) -> list[Variant]:
    """Variants that differ in signs and phase conventions but have moduli within `spread`.

    `spread` is relative. Such variants are far apart for a local search, yet look alike.
    """
    moduli, causes = trial.without_phases, trial.hypotheses.causes
    signs = [code for code in _SIGNS if code in causes and _acts(trial, variant, code)]
    variant = variant.forms()[0]
    mirrored = reduce(Variant.flipped, [code for code in signs if code in _SIGNS[:5]], variant)
    limit = spread * rms(moduli.observations.expected(trial.amplitudes(variant)))
    flips = [c for count in range(4) for c in itertools.combinations(signs, count)]
    candidates = [reduce(Variant.flipped, codes, variant) for codes in flips]
    candidates += [mirrored, *(mirrored.flipped(code) for code in signs)]
    alike = [v for v in dict.fromkeys(candidates) if rms(moduli.response(variant, v)) <= limit]
    alike = sorted(alike, key=trial.hypotheses.surprise)[:8] or [variant]
    for code in _PHASES if trial.observations.has_amplitudes else ():
        if code in causes:
            alike = [v.set(code, option) for v in alike for option in (None, *causes[code].options)]
    return [min(each.forms(), key=trial.hypotheses.surprise) for each in alike]


def _acts(trial: Trial, variant: Variant, code: str) -> bool:
    """Whether flipping this sign changes anything; one that is already flipped counts."""
    return variant.get(code, 1) != 1 or rms(trial.response(variant, variant.flipped(code))) > 1e-12


def on_strongest_beams(trial: Trial, count: int) -> Trial:
    """A rough trial on at most `count` beams: those that are strong in the table or in theory."""
    full, rows = trial.simulate, trial.observations
    if full.size <= count:
        return replace(trial, rough=True)
    strength = np.abs(full(Variant(), True)).max(axis=0)
    np.maximum.at(
        strength, rows.moduli.beam, rows.moduli.values.real / rows.moduli.values.real.max(initial=1)
    )
    strength[full.stated.positions[0]] = np.inf
    positions = np.argsort(-strength, kind="stable")[:count]
    simulator = Simulator(full.problem, full.depths, positions, full.work)
    kept = np.isin(rows.beam, positions)
    return Trial(simulator, rows.only(kept) if kept.any() else rows, trial.hypotheses, rough=True)
