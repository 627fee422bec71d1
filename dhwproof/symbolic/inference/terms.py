"""What facts are about: vectors and operators on a set G of beams, and their sizes.

Terms are SymPy expressions that do not commute. In a name, # stands for the depth.
"""

from __future__ import annotations

import re
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple, Self

import sympy as sp
from sympy.core.symbol import Str
from sympy.printing.precedence import PRECEDENCE

from dhwproof.symbolic import operators
from dhwproof.symbolic.bounds import z


class BeamValue(sp.Symbol):  # type: ignore[misc]
    """A number that depends on the beam."""


class BeamValues(NamedTuple):
    rho: BeamValue
    sigma: BeamValue
    length: BeamValue


INDICES = "ghjklmn"


@cache
def beam(position: int) -> BeamValues:
    """The values of the beams g, h, ... that the indices of a product of matrices run over."""
    index = INDICES[position]
    return BeamValues(
        BeamValue(f"rho_{index}", positive=True),
        BeamValue(f"sigma_{index}", real=True),
        BeamValue(f"|{index}|", nonnegative=True),
    )


g, h = beam(0), beam(1)
DISTANCE = BeamValue("|g-h|", nonnegative=True)
U_SIZE = BeamValue("|U_{g-h}|", positive=True)  # an entry that is zero obeys every bound
U_0 = sp.Symbol("U_0", real=True)
_ZETA = sp.Symbol("zeta", real=True)  # the depth within a printed integral


def as_sympy(thing: object) -> sp.Basic:
    """Text is not parsed: like all else that is no number, it is kept as text, to be refused."""
    if isinstance(thing, sp.Basic):
        return thing
    return sp.S(thing) if isinstance(thing, int | Fraction | float) else Str(repr(thing))


class Labelled(sp.Expr):  # type: ignore[misc]
    """Something that prints as its name."""

    is_commutative = is_number = False

    def __new__(cls, name: str | Str, *contents: Any) -> Any:
        return super().__new__(cls, Str(str(name)), *map(as_sympy, contents))

    @property
    def name(self) -> str:
        return str(self.args[0])

    @property
    def value(self) -> sp.Expr:
        return self.args[1]

    @property
    def precedence(self) -> int:
        return int(PRECEDENCE["Pow" if "^" in self.name else "Atom"])

    def _latex(self, printer: Any) -> str:
        return self.name.replace("#", printer._print(_ZETA if self.has(_ZETA) else z))

    def _sympystr(self, printer: Any) -> str:
        return re.sub(r"\\(math\w+)?", "", self.name.replace("#", "z"))


class Named(Labelled):
    """Named(name, term) abbreviates a vector or an operator."""


class Constant(Labelled):
    """Constant(name, value) abbreviates a real number."""

    is_commutative = True
    is_real = True
    reads_as = "letter"

    def _eval_is_extended_nonnegative(self) -> bool | None:
        return self.value.is_nonnegative or None


class Multiplier(Labelled):
    """Multiplier(name, value) is the diagonal matrix with this function of the beam g."""


class BeamSet(Labelled):
    """BeamSet(name) is a subset of G. As an operator it sets all other beams to zero."""

    def _latex(self, printer: Any) -> str:
        return rf"\chi_{{{self.name}}}"


class AnyMatrix(Labelled):
    """AnyMatrix(name) has unknown entries, which do not change with depth."""


class AnyVector(Labelled):
    """AnyVector(name) has unknown entries, which do not change with depth."""


class Evolution(Labelled):
    """Evolution(name, generator, start, beams, z) is what `solution` makes."""

    generator = property(lambda self: self.args[1])
    start = property(lambda self: self.args[2])
    beams = property(lambda self: self.args[3])
    depth = property(lambda self: self.args[4])


ALL = sp.S.One  # the set G
ORIGIN = BeamSet(r"\{0\}")
DELTA = AnyVector(r"\delta")  # but for its entries: 1 at the origin, 0 elsewhere
OFF_DIAGONAL = AnyMatrix(r"\mathbb{U}^\circ")  # U_(g-h) for g != h, and 0 for g = h
R, SIGMA = Multiplier("R", g.rho / sp.pi), Multiplier(r"\Sigma", g.sigma)
U = Named(r"\mathbb{U}", U_0 + OFF_DIAGONAL)
H = Named(
    "H", operators.generator().xreplace({operators.R: R, operators.Sigma: SIGMA, operators.U: U})
)
PLAIN = Multiplier("", 1)  # as the weight of a norm, a multiplier's name is the norm's subscript
FLUX = Multiplier("G", sp.sqrt(g.rho))


def solution(
    name: str, generator: sp.Expr, start: sp.Expr = DELTA, beams: sp.Expr = ALL
) -> sp.Expr:
    """Of x' = i generator x on these beams. It is zero on the others."""
    return Evolution(name if "#" in name else f"{name}(#)", generator, start, beams, z)


def psi(beams: sp.Expr = ALL, start: sp.Expr = DELTA) -> sp.Expr:
    """The solution of the DHW equations on these beams."""
    label = re.sub(r"^G[_^]", "", beams.name) if isinstance(beams, BeamSet) else ""
    return solution(rf"\psi^{{{label}}}" if label else r"\psi", H, start, beams)


class _Measure(sp.Expr):  # type: ignore[misc]
    is_commutative = True
    is_number = False  # or SymPy would try to evaluate one that holds no symbol
    follows_fraction = True

    def __new__(cls, *parts: Any) -> Self:
        return super().__new__(cls, *map(as_sympy, parts))  # type: ignore[no-any-return]


class Size(_Measure):
    """A non-negative number that measures a term."""

    is_nonnegative = True

    @property
    def rank(self) -> bool:
        """In print, the size of an operator stands before that of a vector."""
        return bool(self.term.has(Evolution, AnyVector))

    @property
    def term(self) -> sp.Expr:
        return self.args[0]


class Norm(Size):
    """Norm(x, w) is the Euclidean norm of w x, or the norm of an operator between such vectors."""

    @property
    def weight(self) -> sp.Expr:
        return self.args[1]

    def _latex(self, printer: Any) -> str:
        subscript = f"_{{{self.weight.name}}}" if self.weight.name else ""
        return rf"\|{printer._print(self.term)}\|{subscript}"

    def _sympystr(self, printer: Any) -> str:
        return f"||{self.args[0]}||" + "".join(f"_{x}" for x in self.args[1:] if x != PLAIN)


def plain(term: sp.Expr) -> Norm:
    return Norm(term, PLAIN)


def flux(term: sp.Expr) -> Norm:
    return Norm(term, FLUX)


# These names mean the same in every derivation, so no page defines them.
STANDARD = (R, SIGMA, U, H, DELTA, ORIGIN, plain(DELTA), flux(DELTA))


class RowSum(Size):
    """RowSum(X) is the largest sum of the moduli in a row."""

    indices = "gh"
    precedence = PRECEDENCE["Pow"]  # or its square would read as a sum of squares

    def _latex(self, printer: Any) -> str:
        matrix = printer._print(self.term)
        entry = matrix if isinstance(self.term, Labelled) and "_" not in matrix else f"({matrix})"
        return rf"\sup_{self.indices[0]} \sum_{self.indices[1]} |{entry}_{{gh}}|"


class ColumnSum(RowSum):
    """ColumnSum(X) is the largest sum of the moduli in a column."""

    indices = "hg"


class Along(_Measure):
    """Along(f, z) integrates f(z) over the depths between 0 and z, by their length."""

    is_real = True
    precedence = PRECEDENCE["Pow"]

    def _latex(self, printer: Any) -> str:
        integrand = self.args[0].xreplace({z: _ZETA})
        text = printer._print(integrand)
        text = rf"\left({text}\right)" if integrand.is_Add else text
        return rf"\int_{{[0,{printer._print(self.args[1])}]}} {text}\,d\zeta"


@lru_cache(maxsize=2**14, typed=True)
def unfolded(expression: sp.Expr) -> sp.Expr:
    """With each constant's value in place of its name."""
    return sp.S(expression).replace(lambda each: isinstance(each, Constant), lambda c: c.value)


class Slope(sp.Expr):  # type: ignore[misc]
    """The derivative of a vector with respect to the depth, for printing."""

    is_commutative = False

    def _latex(self, printer: Any) -> str:
        text = printer._print(self.args[0])
        return r"\frac{d}{dz}" + (rf"\left({text}\right)" if self.args[0].is_Add else f" {text}")
