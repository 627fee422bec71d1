"""Small crystals as plain matrices, on which any fact can be evaluated.

They refute wrong forms and test the rules, so nothing here uses the rules' way of comparing terms.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from dhwproof.claims import Run
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic import sharper
from dhwproof.symbolic.inference import hypotheses, terms
from dhwproof.symbolic.inference.terms import g, h
from paper_checks.deriving.notation import AS_H, WATCHED

_FIXED, _SEEDED = 30, 10  # the fixed examples refute the controls, whatever the seed
_BEAMS = np.array(sorted(itertools.product((0, 1, -1), repeat=2), key=lambda x: math.hypot(*x)))
# The terms beyond are below e^-24 at the rates used.
_LATTICE = np.hypot.outer(*[np.arange(-60, 61)] * 2)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_ACCURACY = 1e-6  # of the quadrature, over depths in which the phases turn by a few radians
_FUNCTIONS: dict[type, Any] = {
    sp.exp: np.exp,
    sp.Abs: np.abs,
    sp.Min: lambda *values: min(np.real(values)),
}


class Example:
    """Nine beams of a square lattice, with a real potential that is often on the decay law."""

    def __init__(self, seed: int) -> None:
        self._random = random = np.random.default_rng(seed)
        self._known: dict[tuple[sp.Basic, float], Any] = {}
        length, offsets = np.hypot(*_BEAMS.T), _BEAMS[:, None] - _BEAMS
        distance, rate = np.hypot(*offsets.T), random.uniform(2, 6)
        rho = 10 ** random.uniform(-1, 1) * (1 + random.choice([0.01, 0.6]) * _BEAMS[:, 1])
        strength = 10 ** random.uniform(-1, 1.5)  # of the coupling of neighbours, per unit of depth
        amplitude = strength * rho[0] * np.exp(rate) / np.pi
        shape = 1 - random.choice([0, 1]) * random.random((5, 5)) * np.exp(
            1j * random.random((5, 5))
        )
        shape = (shape + shape[::-1, ::-1].conj()) / 2
        shape[2, 2] *= random.choice([1, np.exp(-rate)])
        potential = amplitude * np.exp(-rate * distance) * shape[tuple((offsets + 2).T)]
        sigma = (
            rho * strength * random.choice([0.1, 3]) * random.normal(size=len(rho)) * (length > 0)
        )
        self._kept = length <= random.choice([0, 1])
        detuning = np.pi * (sigma / rho + potential[0, 0].real * (1 / rho - 1 / rho[0]))
        self.depth = random.choice([-1, 1]) * 10 ** random.uniform(-2, -0.7) / strength
        self._values: dict[sp.Basic, Any] = {
            **dict(zip(g, (each[:, None] for each in (rho, sigma, length)), strict=True)),
            **dict(zip(h, (rho, sigma, length), strict=True)),
            terms.DISTANCE: distance,
            terms.U_SIZE: np.abs(potential),
            terms.U_0: potential[0, 0].real,
            terms.OFF_DIAGONAL: potential * (distance > 0),
            terms.ORIGIN: np.diag(length == 0),
            terms.DELTA: (length == 0)[:, None] * 1.0,
            formula.C_U: amplitude,
            formula.alpha_U: rate,
            formula.alpha: random.choice([-1, 1, 1]) * rate * random.uniform(0.05, 0.8),
            formula.rho_0: rho[0],
            formula.gamma: rho.min() / rho[0],
            formula.M: length[~self._kept].min(),
            formula.s_star: np.abs(sigma / (2 * rho))[~self._kept].min(),
            WATCHED: np.diag(np.arange(len(rho)) == (watched := random.integers(len(rho)))),
            AS_H[formula.rho_g]: rho[watched],
            AS_H[formula.g_length]: length[watched],
            sharper.nearest_dropped: length[~self._kept].min(),
            sharper.least_detuning: np.abs(detuning)[~self._kept].min(),
        }

    def value(self, node: sp.Basic, depth: float | None = None) -> Any:
        """A number, a matrix or a column. A function of the beams is an array over g and h."""
        depth = self.depth if depth is None else depth
        key = (node, depth if _varies(node) else 0.0)
        if key not in self._known:
            self._known[key] = self._evaluated(node, depth)
        return self._known[key]

    def meets(self, hypothesis: hypotheses.Hypothesis) -> bool:
        if isinstance(hypothesis, sp.Rel):
            return bool(np.all(self._is_true(hypothesis)))
        if isinstance(hypothesis, hypotheses.Throughout):
            inside = self._matrix(hypothesis.beams, 0).diagonal().real > 0
            return bool(np.all(self._is_true(hypothesis.relation)[inside]))
        if isinstance(hypothesis, hypotheses.Subset):
            return bool(np.all(self.value(hypothesis.inner) <= self.value(hypothesis.outer)))
        if isinstance(hypothesis, hypotheses.Semidefinite):
            matrix = self._weighted(hypothesis.operator, 0)
            return np.allclose(matrix, matrix.conj().T) and np.linalg.eigvalsh(matrix)[0] >= 0
        return True  # the potential is real, and the set is finite

    def _is_true(self, relation: sp.Rel) -> Any:
        is_equation = relation.rel_op == "=="
        small, large = relation.args if is_equation else (relation.lts, relation.gts)
        small, large = np.real(self.value(small)), np.real(self.value(large))
        excess = np.abs(small - large) if is_equation else small - large
        return excess <= _ACCURACY * np.abs(large) + 1e-14

    def _matrix(self, node: sp.Basic, depth: float) -> Any:
        value = self.value(node, depth)
        return value * np.eye(len(_BEAMS)) if node.is_commutative else value * 1.0

    def _weighted(self, norm: terms.Norm, depth: float) -> Any:
        weight, term = self._matrix(norm.weight, depth), self._matrix(norm.term, depth)
        return weight @ term @ np.linalg.inv(weight) if term.shape[1] > 1 else weight @ term

    def _evaluated(self, node: Any, depth: float) -> Any:
        if node in self._values or node == formula.z:
            return self._values.get(node, depth)
        if node.is_Atom:
            return complex(node) if node is sp.I else float(node)
        if isinstance(node, terms.Norm):
            return np.linalg.norm(self._weighted(node, depth), 2)
        if isinstance(node, terms.RowSum):
            axis = 0 if isinstance(node, terms.ColumnSum) else 1
            return np.abs(self._matrix(node.term, depth)).sum(axis=axis).max()
        if isinstance(node, terms.Along):
            values = [self.value(node.args[0], depth * (1 + x) / 2) for x in _NODES]
            return abs(depth) / 2 * _WEIGHTS @ values
        if not node.is_commutative:
            return self._term(node, depth)
        if isinstance(node, terms.Constant):
            return self.value(node.value, depth)
        values = [self.value(each, depth) for each in node.args]
        if isinstance(node, formula.LatticeSum):
            return np.sum(_LATTICE ** values[0] * np.exp(-values[1] * _LATTICE))
        if node.is_Add or node.is_Mul or node.is_Pow:
            return reduce(
                np.add if node.is_Add else np.multiply if node.is_Mul else np.power, values
            )
        return _FUNCTIONS[node.func](*values)

    def _term(self, node: Any, depth: float) -> Any:
        size = len(_BEAMS)
        if isinstance(node, terms.Evolution):
            beams = self._matrix(node.beams, 0)
            rates, modes = np.linalg.eig(beams @ self._matrix(node.generator, 0) @ beams)
            start = np.linalg.solve(modes, beams @ self.value(node.start))
            return modes @ (np.exp(1j * rates * depth)[:, None] * start)
        if isinstance(node, terms.Multiplier):
            return self.value(node.value, depth) * np.eye(size)
        if isinstance(node, terms.Named):
            return self._matrix(node.value, depth)
        if isinstance(node, terms.BeamSet):  # one with a number in its name is a larger one
            return np.diag(self._kept | (self._random.random(size) < 0.5 * ("(" in node.name)))
        if isinstance(node, terms.AnyMatrix | terms.AnyVector):
            columns = size if isinstance(node, terms.AnyMatrix) else 1
            sizes = np.exp(2 * self._random.normal(size=(size, columns)))
            return sizes * np.exp(1j * self._random.random((size, columns)))
        if node.is_Pow:  # a diagonal matrix is inverted where it is not zero
            base = self._matrix(node.base, depth)
            inverse = np.diag([1 / x if abs(x) > 1e-12 else 0 for x in base.diagonal()])
            return np.linalg.matrix_power(base if node.exp > 0 else inverse, abs(int(node.exp)))
        return reduce(
            np.add if node.is_Add else np.matmul, [self._matrix(x, depth) for x in node.args]
        )


@cache
def _varies(node: sp.Basic) -> bool:
    return bool(node.has(formula.z))


def examples(given: Sequence[hypotheses.Hypothesis], seed: int, count: int) -> Iterator[Example]:
    """So many that meet the hypotheses."""
    found = map(Example, range(10**6 * seed, 10**6 * seed + 20 * count))
    fitting = (each for each in found if all(map(each.meets, given)))
    for _ in range(count):
        if (example := next(fitting, None)) is None:
            raise ValueError("too few examples meet the hypotheses")
        yield example


def no_example_violates(
    relations: Sequence[sp.Rel], given: Sequence[hypotheses.Hypothesis], run: Run
) -> bool:
    seeded = examples(given, abs(run.seed) + 1, _SEEDED * run.effort)
    for example in itertools.chain(examples(given, 0, _FIXED), seeded):
        for relation in relations:
            if not example.meets(relation):
                left, right = (np.real(example.value(side)) for side in relation.args)
                run.observe(
                    f"On a crystal of nine beams, {left:.6g} exceeds the bound {right:.6g}."
                )
                return False
    return True
