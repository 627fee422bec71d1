"""Whether a finite step accounts for what is left: which scheme, and what size."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from dhwproof.validate.causes.cause import BEAMS_EXTRA, FIRST_ORDER, STEP_SIZE
from dhwproof.validate.causes.equations import Slicing, Steps
from dhwproof.validate.causes.numerics import EULER, SCHEMES
from dhwproof.validate.causes.specimen import MOST_BEAMS_WITH_EXTRA, with_extra_beams
from dhwproof.validate.causes.variant import Variant
from dhwproof.validate.least_squares import OVERFLOWED, as_real, linear_fit
from dhwproof.validate.observe.observations import rms
from dhwproof.validate.search.objective import Objective
from dhwproof.validate.simulation.simulator import MOST_BEAMS_SOLVED_EXACTLY, MOST_SLICES
from dhwproof.validate.simulation.work import Work

_PROBE_PHASE = 0.3  # radians in the first trial step; small enough for the leading order
_PROBE_SLICES = 60  # and at least so many slices
_LEAST_SHARE = 0.3  # of the squared residual, that a scheme's leading term must account for
_LEAST_FINAL_SHARE = 0.85  # and the scheme itself, at the size that fits best
_SCHEMES_FOLLOWED = 3
_MOST_STEPS = 10**7
_ROOM_TO_REFINE = 10  # the first trial takes so many times fewer steps than the most
_RESCALINGS = 2
_HIGHEST_ORDER_IN_A_FIELD = 2  # of a method; R frozen in each slice leaves an error of that order
_NEAR_SIZE = 0.3  # relatively; a round size this near to the fitted one is tried


def with_finite_step(objective: Objective, variant: Variant, until_work: float) -> Variant:
    """The variant with the step that helps most; itself if none does."""
    rows, work = objective.observations, objective.simulate.work
    base = variant.without(STEP_SIZE)
    if (deepest := float(rows.depths.max())) <= 0 or rows.depths.min() < 0:
        return variant
    phase = deepest * objective.simulate.fastest_rate(base)
    counts = {name: _probing_count(objective, name, phase) for name in _schemes(objective)}
    first = [Steps(name, deepest / count) for name, count in counts.items()]
    if len(rows.stations.grid[0]) > 1:
        first += [Steps(name, count, Slicing.COUNT) for name, count in counts.items()]
    estimates = []
    for steps in first:
        if work.done > until_work:
            break
        if (found := _rescaled(objective, base, steps))[0] > _LEAST_SHARE:
            estimates.append(found)
    best = variant
    for share, steps in sorted(estimates, key=lambda e: -round(e[0], 3))[:_SCHEMES_FOLLOWED]:
        for _ in range(_RESCALINGS):
            if share > _LEAST_SHARE and work.done < until_work:
                share, steps = _rescaled(objective, base, steps)
        if share < _LEAST_FINAL_SHARE:
            continue
        for candidate in _round_sizes(objective, steps):
            if work.done > until_work or not objective.misfit(best):
                break
            best = objective.best([best, objective.refit(base.set(STEP_SIZE, candidate))])
    return best


def with_costly_causes(objective: Objective, variant: Variant, until_work: float) -> Variant:
    """With the causes that a rough simulation cannot show, where they help."""
    simulate, best = objective.simulate, variant
    if FIRST_ORDER in objective.priors.causes and simulate.size > MOST_BEAMS_SOLVED_EXACTLY:
        option = objective.priors.causes[FIRST_ORDER].options[0]
        best = objective.best([best, objective.refit(best.set(FIRST_ORDER, option))])
    if not simulate.is_perfect or simulate.size >= MOST_BEAMS_WITH_EXTRA:
        return best
    size, sites = len(with_extra_beams(simulate.problem).beams), len(simulate.stated.k0)
    cost = Work()
    cost.add_eigenproblems((sites, size, size), not simulate.stated.absorbs)
    if size == simulate.size or simulate.work.done + cost.done > until_work:
        return best
    return objective.best([best, best.set(BEAMS_EXTRA, "")]) if objective.misfit(best) else best


def _probing_count(objective: Objective, scheme: str, phase: float) -> int:
    """Steps over `phase` radians, short enough to show the scheme's leading error alone."""
    each = _PROBE_PHASE
    if scheme == EULER:  # its amplitudes grow by the exponential of phase * each / 2
        each /= 1 + phase
    return min(
        max(math.ceil(phase / each), _PROBE_SLICES), _most_steps(objective) // _ROOM_TO_REFINE
    )


def _most_steps(objective: Objective) -> int:
    """Under a field the slices are simulated one by one. Elsewhere their number costs nothing."""
    return MOST_SLICES if objective.simulate.profile.field else _MOST_STEPS


def _schemes(objective: Objective) -> Iterator[str]:
    """Intensities cannot tell where in a slice a multislice has its grating."""
    has_field = objective.simulate.profile.field is not None
    for name, scheme in SCHEMES.items():
        if scheme.before in (0, 1) and not objective.observations.has_amplitudes:
            continue
        if scheme.order <= _HIGHEST_ORDER_IN_A_FIELD if has_field else scheme.method is not None:
            yield name


def _rescaled(objective: Objective, base: Variant, steps: Steps) -> tuple[float, Steps]:
    """The step that fits if the error follows its order, and the share of the residual it takes."""
    stepped = base.set(STEP_SIZE, steps)
    residuals = as_real(objective.residuals(base))
    effect = residuals - as_real(objective.residuals(stepped))
    if not 1e-14 < rms(effect) < OVERFLOWED:
        return 0.0, steps
    slopes = as_real(objective.slopes(base, objective.priors.fitted(base)))
    both = np.array([residuals, effect])
    residuals, effect = both - linear_fit(slopes, both) @ slopes
    if (multiple := float(residuals @ effect / (effect @ effect + 1e-300))) <= 0:
        return 0.0, steps
    ratio = multiple ** (1 / SCHEMES[steps.scheme].order)
    deepest = objective.observations.depths.max()
    most = _most_steps(objective)
    if steps.layout is Slicing.COUNT:
        size = float(np.clip(round(steps.size / ratio), 1, most))
    else:
        size = float(np.clip(steps.size * ratio, deepest / most, deepest))
    share = multiple * float(residuals @ effect) / float(residuals @ residuals)
    return share, steps._replace(size=size)


def _round_sizes(objective: Objective, steps: Steps) -> list[Steps]:
    """Sizes near this one that a person would choose, or that divide the depths."""
    sizes = [float(f"{steps.size:.{digits}g}") for digits in (1, 2, 3)]
    if steps.layout is Slicing.COUNT:
        return [steps._replace(size=size) for size in dict.fromkeys([steps.size, *sizes])]
    if (spacing := _spacing(objective)) > steps.size / 2:
        divisors = (round(spacing / steps.size) + change for change in (0, -1, 1))
        sizes[2:2] = [spacing / divisor for divisor in divisors if divisor > 0]
    found = []
    for size in (size for size in dict.fromkeys(sizes) if abs(size / steps.size - 1) < _NEAR_SIZE):
        found.append(Steps(steps.scheme, size))
        if not spacing or abs(spacing / size - round(spacing / size)) > 1e-9:
            found.append(Steps(steps.scheme, size, Slicing.EACH_DEPTH))
    return found


def _spacing(objective: Objective) -> float:
    """The greatest common divisor of the depths; zero if there is none to speak of."""
    depths = [Fraction(f"{z:.9g}") for z in objective.observations.stations.grid[0]]
    denominator = math.lcm(*(z.denominator for z in depths))
    divisor = math.gcd(*(int(z * denominator) for z in depths)) / denominator
    return divisor if divisor * _most_steps(objective) > max(depths) else 0.0
