"""What the tests of the paper's bounds share: a case, its solutions, and the search."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import numpy as np
import sympy as sp
from hypothesis.strategies import SearchStrategy

from dhwproof import Problem, save_problem, solve
from dhwproof.bounds.paper.evaluate import upper_bound
from dhwproof.claims import Run
from dhwproof.claims.bound_search import Trial, bound_holds
from dhwproof.claims.search import recall
from dhwproof.model import Beam
from dhwproof.model.arrays import ComplexArray
from dhwproof.symbolic import bounds as formula

_ROUNDING = 2e-14  # a hundred units in the last place, per beam and per radian of phase
IN_LOGARITHMS = (
    "The test compares the logarithms of the two sides. Both sides are 1 at $z = 0$, so their "
    "plain ratio would look tight whatever the rate."
)


@dataclass(frozen=True)
class Case:
    """A problem at one depth, the values of the bound's symbols, and named subsets of its beams."""

    problem: Problem
    values: Mapping[sp.Symbol, Fraction] = field(hash=False)
    subsets: Mapping[str, Sequence[Beam]] = field(default_factory=dict, hash=False)
    initial: Sequence[complex] | None = field(default=None, hash=False)

    def bound(self, expression: sp.Expr) -> float:
        values = {**self.values, formula.z: self.problem.thickness[0]}
        return upper_bound(expression, self.problem.lattice, values)

    def save(self, path: Path) -> None:
        """As a problem file, with the rest of the case in its title."""
        facts = [f"{symbol} = {float(value)}" for symbol, value in self.values.items()]
        facts += [f"{name} = {list(beams)}" for name, beams in self.subsets.items()]
        facts += [f"initial = {list(self.initial)}"] if self.initial else []
        save_problem(self.problem.replace(title="; ".join(facts)), path)


@lru_cache(maxsize=512)  # a trial asks more than once, and related claims draw the same cases
def _amplitudes(problem: Problem, method: str, initial: tuple[complex, ...] | None) -> ComplexArray:
    return np.asarray(solve(problem, 25, method=method, initial=initial).amplitudes[0])


@dataclass(frozen=True)
class Solved:
    """The solutions of a case by one method. Norms are relative to that of the incoming beam."""

    case: Case
    method: str

    def on(self, beams: Sequence[Beam] | None = None) -> dict[Beam, complex]:
        """The solution of the equations on these beams, by default on all of the problem's."""
        problem = self.case.problem if beams is None else self.case.problem.replace(beams=beams)
        initial = None if self.case.initial is None else tuple(self.case.initial)
        return dict(zip(problem.beams, _amplitudes(problem, self.method, initial), strict=True))

    def norm(self, amplitudes: Mapping[Beam, complex]) -> float:
        problem = self.case.problem
        vector = [amplitudes.get(beam, 0) for beam in problem.beams]
        return float(problem.flux_norm(vector)) / math.sqrt(problem.geometry.rho_0)

    def outside(self, beams: Sequence[Beam]) -> float:
        """The norm of the whole solution on the beams that are not among these."""
        return self.norm({beam: psi for beam, psi in self.on().items() if beam not in beams})

    def error_of(self, beams: Sequence[Beam]) -> float:
        """How far the solution on these beams is from the whole solution, on these beams."""
        whole = self.on()
        return self.norm({beam: psi - whole[beam] for beam, psi in self.on(beams).items()})

    @property
    def allowance(self) -> float:
        """For the solver's rounding. The certified solution is rounded only once, to doubles."""
        problem = self.case.problem
        coupling = np.abs(problem.potential.doubles).sum() / float(min(problem.rho))
        rate = np.pi * (coupling + 2 * float(max(map(abs, problem.excitation_errors))))
        phase = rate * abs(float(problem.thickness[0])) if self.method == "double" else 0
        return float(_ROUNDING * (len(problem.beams) + phase))


def no_violation(
    run: Run, cases: SearchStrategy[Case], trial: Callable[[Solved], Trial], count: int = 200
) -> bool:
    """Search in double precision; solve a suspected violation again with a proved error."""
    return bound_holds(
        run,
        cases,
        recall(lambda case: trial(Solved(case, "double"))),
        remeasure=lambda case: trial(Solved(case, "certified")),
        save=Case.save,
        count=count,
    )


def growth_is_bounded(run: Run, cases: SearchStrategy[Case], bound: sp.Expr) -> bool:
    """Whether the weighted norm of the incoming beam's solution grows by this factor at most."""

    def trial(solved: Solved) -> Trial:
        problem, rate = solved.case.problem, float(solved.case.values[formula.alpha])
        size = float(problem.weighted_norm(list(solved.on().values()), rate))
        heaviest = math.exp(rate * problem.lattice.lengths(problem.beams).max())
        relative, most = size / math.sqrt(problem.geometry.rho_0), solved.case.bound(bound)
        return Trial(relative, most, heaviest, heaviest * solved.allowance).in_logarithms()

    run.observe(IN_LOGARITHMS)
    return no_violation(run, cases, trial)
