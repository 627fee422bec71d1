"""The five systems of Section 5, and enclosures of their amplitudes."""

import itertools
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from flint import acb, arb

from dhwproof import Problem, solve
from dhwproof.global_state import arb_precision
from dhwproof.model import Beam
from paper_checks import transcribed
from paper_checks.printed import PRECISION

NAMES = {
    "$G_1$": "gaas-g1",
    "$G_2$": "gaas-g2",
    "$G_3$": "gaas-g3",
    "$G_4$": "gaas-g4",
    "$G$": "gaas",
}
MAIN_MODES = transcribed.FIGURE_12_HEADING
LATTICE_CONSTANT = Fraction(transcribed.LATTICE_CONSTANT)


@cache
def system(name: str) -> Problem:
    """From the paper's inputs. The claim "section-5" compares the shipped examples with these."""
    spacing = transcribed.ORDER / LATTICE_CONSTANT
    columns, rows = (range(first, last + 1) for first, last in transcribed.BEAM_SETS[name])
    potential: dict[Beam, int] = {
        (y * across, z * down): value
        for (y, z), value in transcribed.POTENTIAL.items()
        for across, down in itertools.product((1, -1), repeat=2)
    }
    return Problem(
        [[spacing, 0], [0, spacing]],
        [transcribed.K0_ACROSS / LATTICE_CONSTANT, transcribed.K0_ALONG],
        [(column, row) for row in rows for column in columns],
        potential,
        transcribed.CELLS * LATTICE_CONSTANT,
    )


@cache
def enclosures(problem: Problem) -> dict[Beam, acb]:
    """Balls that hold the amplitudes at the problem's first depth, to 35 digits."""
    solution = solve(problem, 35)
    if solution.precise is None or solution.precise_radius is None:
        raise ArithmeticError("the solver gave no enclosure")
    with arb_precision(PRECISION):
        return {
            beam: acb(*(arb(part) + arb(0, arb(radius)) for part in (psi.real, psi.imag)))
            for beam, psi, radius in zip(
                problem.beams, solution.precise[0], solution.precise_radius[0], strict=True
            )
        }


def modes(problem: Problem, beams: Sequence[Beam] = MAIN_MODES) -> list[acb]:
    return [enclosures(problem)[beam] for beam in beams]


def is_below(value: arb, limit: arb | float) -> bool:
    """Whether a ball lies below a limit. One that straddles it decides nothing, and raises."""
    if not (value < limit or value >= limit):
        raise ArithmeticError(f"cannot tell {value} from {limit}")
    return bool(value < limit)
