"""Small crystals as plain matrices, on which any fact can be evaluated.

They refute wrong forms and test the rules, so nothing here uses the rules' way of comparing terms.
"""

from __future__ import annotations

import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from typing import Any

import numpy as np
import sympy as sp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import gammaincc

from dhwproof.errors import InputError
from dhwproof.symbolic.bounds import C_U, LatticeSum, alpha, alpha_U, rho_0, z
from dhwproof.symbolic.inference import hypotheses, terms
from dhwproof.symbolic.inference.hypotheses import Hypothesis, Throughout
from dhwproof.symbolic.inference.terms import ORIGIN, U_0, BeamSet, BeamValue, g, h

_BEAMS = np.array(sorted(itertools.product((0, 1, -1), repeat=2), key=lambda x: math.hypot(*x)))
_SIZE, _OFFSETS, _LENGTHS = len(_BEAMS), _BEAMS[:, None] - _BEAMS, np.hypot(*_BEAMS.T)
_DISTANCES = np.hypot(*_OFFSETS.T)
_REACH = 40  # of the terms of a lattice sum; an integral stands for those beyond
_PLANE = np.hypot.outer(*[np.arange(-_REACH, _REACH + 1)] * 2)
_RADII, _COUNTS = np.unique(_PLANE[_PLANE <= _REACH], return_counts=True)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_LAST_TERMS = np.polynomial.legendre.legvander(_NODES, 15).T[-2:] * _WEIGHTS * 15
_ACCURACY, _ROUNDING = 1e-6, 1e-9  # what a side may be off by, relative to it and in all
_SWEEPS, _DRAWS = 6, 20  # through the hypotheses of an example; for each example that is wanted
_NEAREST_FIRST = sorted(range(-6, 7), key=abs)
_OF_THE_CRYSTAL = {C_U, alpha_U, rho_0, U_0, z}
_FUNCTIONS: dict[type, Any] = {
    sp.Add: lambda *values: reduce(np.add, values),
    sp.Mul: lambda *values: reduce(np.multiply, values),
    sp.Pow: lambda base, power: np.power(base if power % 1 == 0 else base + 0j, power),
    sp.exp: np.exp,
    sp.Abs: np.abs,
    sp.Min: lambda *values: reduce(np.minimum, map(np.real, values)),
    LatticeSum: lambda power, rate: _lattice_sum(int(power), np.real(rate)),
}


class Example:
    """Nine beams of a square lattice. Its symbols and sets are moved to meet the hypotheses.

    The potential is real, and within the decay law, only if they ask for that.
    """

    def __init__(self, seed: int, given: Sequence[Hypothesis]) -> None:
        self._seed, self._given = seed, given
        self._random = random = np.random.default_rng(seed)
        self._chosen: dict[sp.Basic, Any] = {}
        self._known: dict[tuple[sp.Basic, float], Any] = {}
        phases = np.exp(1j * random.random((5, 5)))
        shape = 1 - random.choice([0, 1]) * random.random((5, 5)) * phases
        shape = shape if hypotheses.DECAY_LAW in given else 3 * shape
        is_real = hypotheses.REAL_POTENTIAL in given
        shape = (shape + shape[::-1, ::-1].conj()) / 2 if is_real else shape * phases
        self._shape = shape[tuple((_OFFSETS + 2).T)]
        self._slant = 1 + random.choice([0.01, 0.6]) * _BEAMS[:, 1]
        self._mismatch = random.choice([0.1, 3]) * random.normal(size=_SIZE) * (_LENGTHS > 0)
        sign = 1 if hypotheses.FORWARD in given else random.choice([-1, 1])
        self._turn = sign * 10 ** random.uniform(-2, -0.7)

    @property
    def strength(self) -> float:
        """Of the coupling of neighbours, per unit of depth."""
        return float(np.pi * self.value(C_U) * np.exp(-self.value(alpha_U)) / self.value(rho_0))

    @property
    def depth(self) -> float:
        return float(self._turn / self.strength)

    def value(self, node: sp.Basic, depth: float = 0) -> Any:
        """A number, a matrix or a column. A function of the beams is an array over g and h."""
        key = (node, depth if _varies(node) else 0.0)
        if key not in self._known:
            chosen = self._chosen.get(node)
            self._known[key] = self._evaluated(node, depth) if chosen is None else chosen
        return self._known[key]

    @np.errstate(all="ignore")
    def excess(self, relation: sp.Rel) -> float:
        """Positive if a bound fails here, and NaN if a side overflows or is no real number."""
        left, right = (complex(self.value(side, self.depth)) for side in relation.args)
        allowance = _ACCURACY * abs(right) + _ROUNDING
        if not (math.isfinite(abs(left - right)) and abs(right.imag) <= allowance + _ACCURACY):
            return math.nan
        gap = (left - right).real
        return (abs(gap) if relation.rel_op == "==" else gap) - allowance

    @np.errstate(all="ignore")
    def fit(self) -> bool:
        """Whether it now meets its hypotheses. One on a set is first made as sharp as it can be."""
        placed = set(_OF_THE_CRYSTAL)
        for each in sorted(self._given, key=lambda each: isinstance(each, Throughout)):
            if isinstance(each, Throughout) and (free := _symbols(each.relation, placed)):
                self._solve(each, free[0])
                placed.add(free[0])
            elif not self.meets(each):
                self._mend(each, placed)
        for _ in range(_SWEEPS):
            if all(map(self.meets, self._given)):
                return math.isfinite(self.depth)
            for each in itertools.filterfalse(self.meets, self._given):
                self._mend(each, {z} if self._random.random() < 0.5 else placed)
        return False

    def meets(self, given: Hypothesis) -> bool:
        if isinstance(given, hypotheses.Subset):
            return bool(np.all(self.value(given.inner) <= self.value(given.outer)))
        if isinstance(given, hypotheses.Semidefinite):
            matrix = self._weighted(given.operator, 0)
            return np.allclose(matrix, matrix.conj().T) and np.linalg.eigvalsh(matrix)[0] >= 0
        return isinstance(given, hypotheses.Property) or not self._gaps(given)[1].any()

    def _gaps(self, given: Any) -> tuple[Any, Any]:
        """The small side minus the large at each beam concerned, and where the relation fails."""
        relation = given.relation if isinstance(given, Throughout) else given
        sides = relation.args[::-1] if ">" in relation.rel_op else relation.args
        depth = self.depth if _varies(relation) else 0
        small, large = (np.real(self.value(side, depth)) for side in sides)
        gap, is_equal = small - large, np.abs(small - large) <= 1e-12 * np.abs(large)
        holds = {"==": is_equal, "!=": np.abs(gap) > 0, "<": gap < 0, ">": gap < 0}
        fails = ~np.asarray(holds.get(relation.rel_op, is_equal | (gap < 0)))
        if relation is given:
            return np.ravel(gap), fails
        inside = self._matrix(given.beams, 0).diagonal().real[:, None] > 0
        return (gap * inside)[inside], fails & inside

    def _mend(self, given: Any, spared: set[sp.Symbol]) -> None:
        """Move one symbol, or one set."""
        is_heads = self._random.random() < 0.5
        if isinstance(given, hypotheses.Subset):
            inner, outer = self.value(given.inner), self.value(given.outer)
            if given.outer == ORIGIN:
                self._choose(given.inner, inner * outer)
            else:
                self._choose(given.outer, np.maximum(inner, outer))
        elif isinstance(given, hypotheses.Semidefinite):
            if isinstance(term := given.operator.term, terms.AnyMatrix):
                root, weight = self.value(term), self.value(given.operator.weight)
                square = self.strength * root @ root.conj().T / np.abs(root).max() ** 2
                self._choose(term, np.linalg.inv(weight) @ square @ weight)
        elif isinstance(given, Throughout) and given.beams.atoms(BeamSet) - {ORIGIN} and is_heads:
            beams = min(given.beams.atoms(BeamSet) - {ORIGIN}, key=given.beams.coeff)
            failing = self._gaps(given)[1]
            self._choose(beams, np.abs(self.value(beams) - np.diag(failing.ravel())))
        else:
            relation = getattr(given, "relation", given)
            if symbols := _symbols(relation, spared) or _symbols(relation, {z}):
                self._solve(given, symbols[self._random.integers(len(symbols))])

    def _solve(self, given: Any, symbol: sp.Symbol) -> None:
        """Move the symbol to where the relation is just met, or with room if it is strict."""

        def worst(value: float) -> float:
            self._choose(symbol, np.float64(value))
            return float(self._gaps(given)[0].max(initial=-np.inf))

        start = self.value(symbol)
        first, signs = worst(start), (1,) if symbol.is_nonnegative else (1, -1)
        factors = [sign * 2.0 ** (n * abs(n)) for n in _NEAREST_FIRST for sign in signs]
        for other in [(start or 1) * each for each in factors] + [0.0] * (not symbol.is_positive):
            if -np.inf < first * worst(other) <= 0:
                root = brentq(worst, start, other, xtol=1e-300, disp=False)
                is_strict = len(getattr(given, "relation", given).rel_op) == 1
                worst(root + is_strict * ((other if first >= 0 else start) - root) / 2)
                return
        worst(start)

    def _choose(self, leaf: sp.Basic, value: Any) -> None:
        self._chosen[leaf] = value
        self._known.clear()

    def _matrix(self, node: sp.Basic, depth: float) -> Any:
        value = self.value(node, depth)
        return value * np.eye(_SIZE) if node.is_commutative else value

    def _weighted(self, norm: terms.Norm, depth: float) -> Any:
        weight, term = self.value(norm.weight, depth).diagonal(), self._matrix(norm.term, depth)
        return weight[:, None] * term / (weight if term.shape[1] > 1 else 1)

    def _evaluated(self, node: Any, depth: float) -> Any:
        if node == z:
            return np.float64(depth)
        if isinstance(node, BeamValue) or node in (terms.OFF_DIAGONAL, terms.DELTA, ORIGIN):
            return self._of_the_crystal(node)
        if isinstance(node, sp.Symbol | BeamSet | terms.AnyMatrix | terms.AnyVector):
            return self._drawn(node)
        if node.is_Atom:
            return 1j if node is sp.I else np.float64(node)
        if isinstance(node, terms.Norm):
            matrix = self._weighted(node, depth)
            is_operator = matrix.shape[1] > 1 and np.isfinite(matrix).all()
            return np.linalg.norm(matrix, 2 if is_operator else None)
        if isinstance(node, terms.RowSum):
            axis = 0 if isinstance(node, terms.ColumnSum) else 1
            return np.abs(self._matrix(node.term, depth)).sum(axis=axis).max()
        if isinstance(node, terms.Along):
            values = [self.value(node.args[0], depth * (1 + x) / 2) for x in _NODES]
            doubt = np.abs(_LAST_TERMS @ values).sum()  # a steep integrand must not refute a bound
            return abs(depth) / 2 * (_WEIGHTS @ values + doubt)
        if isinstance(node, terms.Constant):
            return self.value(node.value, depth)
        if node.is_commutative:
            return _FUNCTIONS[node.func](*(self.value(each, depth) for each in node.args))
        return self._term(node, depth)

    def _term(self, node: Any, depth: float) -> Any:
        if isinstance(node, terms.Evolution):
            beams, span = self._matrix(node.beams, 0), np.real(self.value(node.depth, depth))
            start = self.value(node.start, depth) * np.ones((_SIZE, 1))  # it may be the number 0
            generator = beams @ self._matrix(node.generator, depth) @ beams
            return expm(1j * span * generator) @ beams @ start
        if isinstance(node, terms.Multiplier):
            return self.value(node.value, depth) * np.eye(_SIZE)
        if isinstance(node, terms.Named):
            return self._matrix(node.value, depth)
        if node.is_Pow:  # a diagonal matrix is inverted where it is not zero
            base = self._matrix(node.base, depth)
            base = base if node.exp > 0 else np.diag([1 / x if x else 0 for x in base.diagonal()])
            return np.linalg.matrix_power(base, abs(int(node.exp)))
        parts = [self._matrix(each, depth) for each in node.args]
        return reduce(np.add if node.is_Add else np.matmul, parts)

    def _of_the_crystal(self, node: sp.Basic) -> Any:
        if node in (terms.DELTA, ORIGIN):
            return np.diag(1.0 * (_LENGTHS == 0))[:, : 1 if node == terms.DELTA else None]
        if node in (terms.OFF_DIAGONAL, terms.U_SIZE):
            law = self.value(C_U) * np.exp(-self.value(alpha_U) * _DISTANCES)
            matrix = law * self._shape * (_DISTANCES > 0)
            mean = self.value(U_0) * np.eye(_SIZE)
            return np.abs(matrix + mean) if node == terms.U_SIZE else matrix
        rho = self.value(rho_0) * self._slant
        rows = (rho, rho * self.strength * self._mismatch, _LENGTHS)
        values = dict(zip([*g, *h], [*(each[:, None] for each in rows), *rows], strict=True))
        return {**values, terms.DISTANCE: _DISTANCES}[node]

    def _drawn(self, leaf: Any) -> Any:
        """By its name, so that it does not matter what was evaluated before."""
        random = np.random.default_rng([self._seed, zlib.crc32(leaf.name.encode())])
        if isinstance(leaf, BeamSet):
            ball = random.choice([-1, 0, 1], p=[0.2, 0.4, 0.4]) >= _LENGTHS
            return np.diag(1.0 * (ball | (random.random(_SIZE) < random.choice([0, 0, 0.5]))))
        if not leaf.is_commutative:
            shape = (_SIZE, _SIZE if isinstance(leaf, terms.AnyMatrix) else 1)
            return np.exp(2 * random.normal(size=shape) + 1j * random.random(shape))
        if leaf == alpha_U:
            return np.float64(random.uniform(2, 6))
        if leaf == alpha:
            return random.choice([-1, 1, 1]) * random.uniform(0.05, 0.8) * self.value(alpha_U)
        if leaf == C_U:
            scale = self.value(rho_0) * np.exp(self.value(alpha_U)) / np.pi
            return 10 ** random.uniform(-1, 1.5) * scale
        if leaf == U_0:
            height = random.choice([1, np.exp(-self.value(alpha_U))])
            return self.value(C_U) * height * self._shape[0, 0].real
        signs = [1] if leaf.is_positive else [0, 1, 1, 1] if leaf.is_nonnegative else [1, -1]
        return random.choice(signs) * 10 ** random.uniform(-1, 1)


def _lattice_sum(power: int, rate: Any) -> Any:
    beyond = math.factorial(power + 1) * gammaincc(power + 2, rate * _REACH) / rate ** (power + 2)
    return np.sum(_COUNTS * _RADII**power * np.exp(-rate * _RADII)) + 2 * np.pi * beyond


def _symbols(relation: sp.Rel, but: set[sp.Symbol]) -> list[sp.Symbol]:
    free = (each for each in relation.free_symbols - but if not isinstance(each, BeamValue))
    return sorted(free, key=str)


@cache
def _varies(node: sp.Basic) -> bool:
    return node == z or any(map(_varies, node.args))


@lru_cache(maxsize=512)
def _fitted(seed: int, given: tuple[Hypothesis, ...]) -> Example | None:
    example = Example(seed, given)
    return example if example.fit() else None


def examples(given: Sequence[Hypothesis], seed: int, count: int) -> Iterator[Example]:
    """So many that meet the hypotheses, which also shows that these can be met."""
    seeds = range(10**6 * seed, 10**6 * seed + _DRAWS * count)
    asked = tuple(each for each in given if each != hypotheses.FINITE)
    fitting = filter(None, (_fitted(each, asked) for each in seeds))
    for _ in range(count):
        if (example := next(fitting, None)) is None:
            raise InputError("too few crystals of nine beams were found that meet the hypotheses")
        yield example
