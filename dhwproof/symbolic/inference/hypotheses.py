"""What a fact may assume, beside SymPy relations between numbers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import sympy as sp

from dhwproof.symbolic.bounds import C_U, alpha_U, gamma, rho_0, z
from dhwproof.symbolic.inference.terms import (
    ALL,
    DISTANCE,
    ORIGIN,
    U_SIZE,
    AnyVector,
    BeamSet,
    Norm,
    g,
)


@dataclass(frozen=True)
class Subset:
    inner: BeamSet
    outer: BeamSet

    def _latex(self, printer: Any) -> str:
        if self.inner == ORIGIN:
            return rf"0 \in {self.outer.name} \subset G"
        return rf"{self.inner.name} \subset {self.outer.name}"


@dataclass(frozen=True)
class Throughout:
    """The relation holds for each beam of a set, of 1, which is G, or of either minus a set."""

    beams: sp.Expr
    relation: sp.Rel

    def _latex(self, printer: Any) -> str:
        names = {self.beams.coeff(each): each.name for each in self.beams.atoms(BeamSet)}
        beams = names.get(1, "G") + (rf" \setminus {names[-1]}" if -1 in names else "")
        return rf"{printer._print(self.relation)} \;\text{{ for }}\; g \in {beams}"


@dataclass(frozen=True)
class Semidefinite:
    """The operator is positive semidefinite in the scalar product of this norm."""

    operator: Norm

    def _latex(self, printer: Any) -> str:
        norm = printer._print(Norm(AnyVector(r"\cdot"), self.operator.weight))
        return rf"{printer._print(self.operator.term)} \succeq 0 \;\text{{ in }}\; {norm}"


@dataclass(frozen=True)
class Property:
    """One of the three below, which the rules know by name."""

    name: str
    latex: str

    def __repr__(self) -> str:
        return self.name

    def _latex(self, printer: Any) -> str:
        return self.latex


Hypothesis: TypeAlias = "sp.Rel | Subset | Throughout | Semidefinite | Property"

REAL_POTENTIAL = Property("REAL_POTENTIAL", r"U_{-g} = \overline{U_g} \;\text{ (a real potential)}")
SUMMABLE = Property("SUMMABLE", r"\sum_g |U_g| < \infty")
FINITE = Property("FINITE", r"G \text{ is finite}")
PROPERTIES = (REAL_POTENTIAL, SUMMABLE, FINITE)
DECAY_LAW = sp.Le(U_SIZE, C_U * sp.exp(-alpha_U * DISTANCE))
ADMISSIBLE = Throughout(ALL, sp.Ge(g.rho, gamma * rho_0))
FORWARD = sp.Ge(z, 0)
