"""The search for variants that reproduce a table, from the likeliest to the most far-fetched."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from dhwproof.validate import survey
from dhwproof.validate.causes import BEAMS_MISSING
from dhwproof.validate.descent import descend
from dhwproof.validate.trial import Trial
from dhwproof.validate.variants import Variant

_SURVEY_BEAMS = 56
_NEAR = 0.03  # a relative misfit from which a local search is likely to succeed
_SETTLED = 2e-4  # and one that no gross cause is left to improve
_PLENTY_OF_ROWS = 20
_WORK = 6.0  # nominal seconds
_SCAN_WORK = (0.3, 0.5, 1.2)


class Search:
    """Runs local searches from ever less likely starts, until one settles or the work is spent."""

    def __init__(self, trial: Trial) -> None:
        self.trial, self.work = trial, trial.simulate.work
        before = self.work.done
        trial.simulate(Variant(), True)
        self.most_work = before + max(_WORK, 150 * (self.work.done - before))
        self.small = survey.on_strongest_beams(trial, _SURVEY_BEAMS)

    def finalists(self) -> list[Variant]:
        """The ends of the local searches, best first."""
        found: list[Variant] = []
        for start in self._starts():
            found.append(self._follow(start))
            if self._is_settled(found[-1]) or self.work.done > self.most_work:
                break
        return sorted(dict.fromkeys(found), key=self.trial.score)

    def _is_settled(self, variant: Variant) -> bool:
        """A free factor can fit a few rows by chance, so then a simpler variant is still sought."""
        few_rows = len(self.trial.observations.primary) < _PLENTY_OF_ROWS
        if few_rows and (
            self.trial.hypotheses.fitted(variant) or self.trial.misfit(variant) > 1e-6
        ):
            return False
        return self.trial.relative_misfit(variant) < _SETTLED

    def _starts(self) -> Iterator[Variant]:
        moduli, hypotheses = self.trial.without_phases, self.trial.hypotheses
        obvious = [Variant(), *(Variant({BEAMS_MISSING: beams}) for beams in hypotheses.unreported)]
        tried = set()
        if moduli.relative_misfit(first := moduli.best(obvious)) < _NEAR:
            tried.add(first)
            yield first
        scan, bases = survey.Scan(self.small), survey.gross_variants(self.small, 3)
        seeds = list(obvious)
        stages = (scan.plain, scan.named_ratios, scan.any_ratio)
        for stage, work in zip(stages, _SCAN_WORK, strict=True):
            seeds += [scan.refined(seed) for seed in self._seeds(stage, bases, work)]
            ranked = sorted(dict.fromkeys(seeds), key=self.small.without_phases.score)
            ranked = sorted(self._distinct(ranked, 6), key=moduli.score)
            for start in ranked[:2] if stage != stages[-1] else [*ranked, first]:
                promising = (
                    moduli.relative_misfit(start) < 3 * _NEAR or self.trial.simulate.size < 20
                )
                if start not in tried and (promising or stage == stages[-1]):
                    tried.add(start)
                    yield start

    def _seeds(
        self, stage: Callable[[Variant], Iterable[survey.Seed]], bases: list[Variant], work: float
    ) -> list[Variant]:
        """The best seeds for each number of free factors."""
        until, seeds = self.work.done + work, []
        for base in bases:
            seeds += stage(base)
            if self.work.done > until:
                break
        hypotheses = self.trial.hypotheses
        chosen: dict[int, list[Variant]] = {0: [], 1: [], 2: []}
        for _, seed in sorted(seeds, key=lambda entry: entry[0])[:400]:
            free = min(len(hypotheses.fitted(form)) for form in seed.forms())
            if len(chosen[free]) < (12 if free == 0 else 5):
                chosen[free].append(seed)
        return [seed for each in chosen.values() for seed in each]

    def _distinct(self, variants: list[Variant], count: int) -> list[Variant]:
        """The first few that do not merely repeat the moduli of an earlier one."""
        moduli, kept = self.small.without_phases, []
        for variant in variants:
            near = 0.05 * moduli.misfit(variant) + 1e-9
            if all(abs(moduli.response(variant, other)).max() > near for other in kept):
                kept.append(variant)
            if len(kept) == count:
                break
        return kept

    def _follow(self, variant: Variant) -> Variant:
        trial, moduli = self.trial, self.trial.without_phases
        phased = self._with_best_phases(variant)
        if trial.observations.has_amplitudes and trial.misfit(phased) < 4 * moduli.misfit(variant):
            variant = phased
        elif trial.misfit(phased):
            variant = self._with_best_phases(descend(moduli, variant, self.most_work))
        else:
            return phased
        for _ in range(2):
            found = descend(trial, variant, self.most_work)
            if trial.relative_misfit(found) < _SETTLED or self.work.done > self.most_work:
                return found
            if (variant := self._with_best_phases(found)) == found:
                break
        return variant

    def _with_best_phases(self, variant: Variant) -> Variant:
        spread = 1e-3 + 2 * self.trial.without_phases.relative_misfit(variant)
        ranked = sorted(survey.relatives(self.small, variant, spread), key=self.small.score)
        return self.trial.best([variant, *ranked[:4]])
