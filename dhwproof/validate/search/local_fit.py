"""The local search: from a variant that is nearly right to the best one near it.

Small causes add up almost linearly. So the effect of each is simulated once, all combinations of
up to three are ranked by linear algebra, and only the best are simulated in full. Unlike adding
one cause at a time, this also finds causes that partly cancel each other.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache, reduce

import numpy as np

from dhwproof.model.arrays import IndexArray, RealArray
from dhwproof.validate.causes.image import SHIFTS
from dhwproof.validate.causes.variant import EXCITATION, POTENTIAL, THICKNESS, Variant
from dhwproof.validate.least_squares import OVERFLOWED, RCOND, as_real
from dhwproof.validate.observe.observations import rms
from dhwproof.validate.search.objective import CONTINUATION, Objective, with_factors
from dhwproof.validate.search.priors import FITTED_FACTOR, Move

_MAX_ROUNDS = 7
_SHORTLIST = 4  # of the ranked proposals, so many are simulated in full
_BITS_WORTH = 0.02  # of the logarithm of the misfit
_NEGLIGIBLE = 1e-3  # of the misfit
_STALLED = 0.8  # a round that leaves this share of the misfit has found nothing
_AT_ROUNDING = 1e-5  # a relative misfit that no wider uncertainty improves
_NEAR_NAMED = 0.05  # relatively; a fitted factor this near to a named one may be that one
_WORTH_OF_A_MOVE = 0.2  # beside a free part, moves must leave at most this share of the residual


def descend(objective: Objective, variant: Variant, until_work: float) -> Variant:
    """The best variant that is reached by switching causes and fitting factors."""
    uncertainties = [0.0]
    for _ in range(_MAX_ROUNDS):
        if not (misfit := objective.misfit(variant)) or objective.simulate.work.done > until_work:
            break
        uncertainty = uncertainties[-1]
        variant = objective.best(
            [variant, *_proposals(objective, variant, uncertainty, until_work)]
        )
        if objective.misfit(variant) > _STALLED * misfit:
            if uncertainty or objective.relative_misfit(variant) < _AT_ROUNDING:
                break
            # The misfit grows about as the square of the error of a factor's ripple.
            uncertainties.append(
                min(CONTINUATION[0], 0.3 * math.sqrt(objective.relative_misfit(variant)))
            )
        elif uncertainty:
            uncertainties.pop()
    return variant


def _proposals(
    objective: Objective, variant: Variant, uncertainty: float, until_work: float
) -> Iterator[Variant]:
    priors = objective.priors
    weights = objective.weights(variant, uncertainty)
    residuals = as_real(weights * objective.residuals(variant))
    if not (size := np.linalg.norm(residuals)) < OVERFLOWED:
        return
    moves, effects = _useful_moves(objective, variant, weights, float(size))
    factors = [code for code in priors.factors if code != THICKNESS or code in variant]
    if THICKNESS in variant:  # only two of the three scale factors are independent
        factors.remove(POTENTIAL if EXCITATION in variant else EXCITATION)
    slopes = as_real(weights * objective.slopes(variant, factors, uncertainty))
    fitted = [code for code in priors.fitted(variant) if code in factors]
    freed = [fitted, *([*fitted, code] for code in factors if code not in fitted)]
    freed += [[code for code in factors if code in (*fitted, EXCITATION, POTENTIAL)]]
    freed += [[code for code in factors if code in fitted or "absorption" in code]]
    freed += [[code for code in factors if code in (*fitted, *SHIFTS)]]
    freed += [[code for code in factors if code in fitted or not priors.causes[code].rare]]
    description_length = priors.description_length(variant)
    bits = np.array(
        [priors.description_length(move.applied(variant)) - description_length for move in moves]
    )
    combinations = _combinations(moves)
    ranked = []
    objective.simulate.work.done += len(freed) * (3e-4 + 1.5e-7 * len(combinations))
    for codes in dict.fromkeys(map(tuple, freed)):
        free = slopes[[factors.index(code) for code in codes]]
        if not np.abs(free).max(initial=0) < OVERFLOWED or (codes and len(codes) >= len(weights)):
            continue
        for value, chosen, steps in _rank(residuals, effects, free, bits, combinations):
            switched = reduce(lambda v, i: moves[i].applied(v), chosen, variant)
            if not {moves[i].code for i in chosen} & set(codes):
                value += _BITS_WORTH * FITTED_FACTOR * (len(codes) - len(fitted))
                moved = steps + [switched.factor(code) for code in codes]
                ranked.append((value, with_factors(switched, codes, moved), codes))
    ranked.sort(key=lambda entry: entry[0])
    simplest = [entry for entry in ranked if list(entry[2]) == fitted][:1]
    for _, proposal, codes in dict.fromkeys(simplest + ranked[:_SHORTLIST]):
        yield with_named_factors(
            objective,
            objective.fit(proposal, codes, [uncertainty, uncertainty / 5] if uncertainty else []),
        )
        if not objective.misfit(proposal) or objective.simulate.work.done > until_work:
            return


def best_moves(objective: Objective, variant: Variant, slopes: RealArray) -> list[Move]:
    """The causes that, to first order, account for most of what the `slopes` cannot."""
    residuals = as_real(objective.residuals(variant))
    if (
        not 0 < (size := float(np.linalg.norm(residuals))) < OVERFLOWED
        or not np.abs(slopes).max() < OVERFLOWED
    ):
        return []
    moves, effects = _useful_moves(objective, variant, np.ones(len(residuals) // 2), size)
    priors, combinations = objective.priors, _combinations(moves)
    objective.simulate.work.done += 3e-4 + 1.5e-7 * len(combinations)
    bits = np.array([priors.description_length(move.applied(Variant())) for move in moves])
    _, chosen, steps = next(_rank(residuals, effects, slopes, bits, combinations))
    left = residuals - effects[chosen].sum(axis=0) - steps @ slopes
    return [moves[i] for i in chosen] if rms(left) < _WORTH_OF_A_MOVE * rms(residuals) else []


def with_named_factors(objective: Objective, variant: Variant, slack: float = 1.3) -> Variant:
    """With each fitted factor replaced by a named or neutral one nearby, if that does as well."""
    priors, limit = objective.priors, slack * objective.misfit(variant)
    for code in priors.fitted(variant):
        factor, neutral = variant.factor(code), Variant().factor(code)
        nearest = min([neutral, *priors.named_factors(code)], key=lambda f: abs(f - factor))
        if abs(nearest - factor) > _NEAR_NAMED * (abs(nearest) or 1):
            continue
        named = variant.set(code, nearest)
        if not could_absorb(objective, variant, named, limit):
            continue
        if objective.misfit(named := objective.refit(named)) <= limit:
            variant = named
    return variant


def could_absorb(objective: Objective, variant: Variant, changed: Variant, limit: float) -> bool:
    """Whether, to first order, refitting the other factors can make up for a change."""
    residuals = objective.residuals(variant) - objective.response(variant, changed)
    if codes := objective.priors.fitted(changed):
        slopes = objective.slopes(variant, codes)
        if not np.abs(slopes).max() < OVERFLOWED:
            return False
        steps = np.linalg.lstsq(as_real(slopes).T, as_real(residuals), rcond=RCOND)[0]
        residuals = residuals - steps @ slopes
    allowance = limit + objective.observations.tolerance.max()
    return bool(np.sqrt(np.mean(np.abs(residuals) ** 2)) < 3 * allowance)


def _useful_moves(
    objective: Objective, variant: Variant, weights: RealArray, size: float
) -> tuple[list[Move], RealArray]:
    """The moves, with their weighted effects, that are neither invisible nor far too large."""
    moves = objective.priors.moves(variant)
    effects = as_real(
        weights * np.array([objective.response(variant, m.applied(variant)) for m in moves])
    )
    sizes = np.linalg.norm(effects.clip(-1e120, 1e120), axis=1)
    useful = (sizes > _NEGLIGIBLE * size) & (sizes < size / _NEGLIGIBLE)
    return list(itertools.compress(moves, useful)), effects[useful]


def _rank(
    residuals: RealArray,
    effects: RealArray,
    slopes: RealArray,
    bits: RealArray,
    combinations: IndexArray,
) -> Iterator[tuple[float, list[int], RealArray]]:
    """The best combinations of moves, each with the steps of the factors that go with it."""
    vectors = np.vstack([effects, np.zeros_like(residuals), residuals])
    steps = np.zeros((len(vectors), len(slopes)))
    if len(slopes):
        steps = np.linalg.lstsq(slopes.T, vectors.T, rcond=RCOND)[0].T
    vectors = vectors - steps @ slopes
    gram = vectors @ vectors.T
    left = gram[-1, -1] - 2 * gram[-1][combinations].sum(axis=1)
    left += gram[combinations[:, :, None], combinations[:, None, :]].sum(axis=(1, 2))
    # Effects add only roughly, so a prediction far below the present misfit means little.
    values = 0.5 * np.log(left.clip(0) + 1e-6 * (residuals @ residuals) + 1e-300)
    values += _BITS_WORTH * np.append(bits, 0)[combinations].sum(axis=1)
    for row in np.argsort(values)[:2]:
        chosen = [int(i) for i in combinations[row] if i < len(effects)]
        yield float(values[row]), chosen, steps[-1] - steps[chosen].sum(axis=0)


def _combinations(moves: Sequence[Move]) -> IndexArray:
    """Rows of three positions in `moves`, from different groups; len(moves) stands for none."""
    numbers = {move.group: number for number, move in enumerate(moves)}
    groups = np.array([*(numbers[move.group] for move in moves), -1])
    rows = _triples(len(moves))
    a, b, c = groups[rows].T
    return np.asarray(rows[((a != b) | (a < 0)) & ((b != c) | (b < 0)) & ((a != c) | (a < 0))])


@cache
def _triples(count: int) -> IndexArray:
    return np.array(list(itertools.combinations_with_replacement(range(count + 1), 3)))
