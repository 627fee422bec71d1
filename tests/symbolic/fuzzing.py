"""Random chains of rules, over the language and just outside it, judged on plain matrices.

A step is proposed as a careless student would: mostly right, and at times with a slip or with an
ingredient that the language lacks. Whatever the rules accept must be true of every example.
"""

import math
import random
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import sympy as sp

from dhwproof import derive as d
from dhwproof.derive import ALL, DELTA, ORIGIN, SIGMA, H, R, U, g, h, z
from dhwproof.derive.examples import Example
from dhwproof.derive.lines import RULE_NAMES
from dhwproof.symbolic.bounds import M, alpha
from dhwproof.symbolic.inference import terms

a, b = sp.symbols("a b", real=True)
p, t = sp.symbols("p t", positive=True)  # t is a depth within the foil
n = sp.Symbol("n", nonnegative=True)
B, C = d.BeamSet("B"), d.BeamSet("C")
X, L, x, y = d.AnyMatrix("X"), d.AnyMatrix("L"), d.AnyVector("x"), d.AnyVector("y")
W, ROOT = d.Multiplier("W", sp.exp(alpha * g.length)), d.Multiplier("r", sp.sqrt(g.rho))
LENGTH, TILTED = d.Multiplier("l", g.length), d.Multiplier("s", sp.exp(a * g.length))
PLAIN, FLUX = terms.PLAIN, terms.FLUX
HEAVY = d.Multiplier("w", W.value * ROOT.value)
OFF, HALF, LAW = d.OFF_DIAGONAL, sp.S.Half, d.DECAY_LAW.rhs
V = d.Named("V", ROOT * R**-1 * OFF * ROOT**-1)
K = d.Constant("K", d.RowSum(V))


class Impostor(sp.Symbol):
    """Says that it is positive, and takes any value."""

    is_extended_positive = is_extended_nonnegative = is_positive = is_nonnegative = True


def relations(left, right, kinds=(sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Eq, sp.Ne)):
    return [kind(left, right, evaluate=False) for kind in kinds]


# At most one of each row is assumed, with this chance.
HYPOTHESES = [
    (0.85, [d.REAL_POTENTIAL]),
    (0.8, [d.DECAY_LAW]),
    (0.8, [d.ADMISSIBLE]),
    (0.2, [d.SUMMABLE]),
    (0.3, [d.FORWARD]),
    (0.3, [d.Semidefinite(d.flux(L)), d.Semidefinite(d.plain(L))]),
    (0.6, [abs(alpha) < d.alpha_U]),
    (0.6, relations(alpha, 0, (sp.Gt, sp.Ge, sp.Le, sp.Ne))),
    (0.6, [*relations(a, 0), *relations(a, b), *relations(abs(a), p)]),
    (0.3, [*relations(p, 1), *relations(n, p), K > 0, sp.Lt(K, p)]),
    (0.6, [d.Subset(ORIGIN, B)]),
    (0.3, [d.Subset(B, C), d.Subset(C, B), d.Subset(C, ORIGIN)]),
    (0.6, [d.Throughout(1 - B, g.length >= M), d.Throughout(B, g.length <= M)]),
    (0.3, [d.Throughout(1 - B, abs(g.sigma) >= p), d.Throughout(1 - ORIGIN, sp.Ne(g.sigma, 0))]),
    (0.3, [d.Throughout(C - B, g.length >= M), d.Throughout(B - ORIGIN, abs(g.sigma) >= p)]),
    (0.1, [d.Throughout(C, sp.Eq(g.rho, p)), d.Throughout(ALL, g.rho <= p)]),
    (0.05, [z >= 1, z <= 0, g.length > 1, sp.And(a > 0, b > 0), a > 0.5, sp.sin(a) > 0, 1 / b > 0]),
]
NUMBERS = [*map(sp.S, (2, -1, 3, -2)), HALF, sp.I, 1 + sp.I, a, b, p, n, a - b, d.Constant("c", a)]
NUMBERS += [sp.exp(sp.I * a), 1 / p, sp.sqrt(p), sp.pi]
RISKY = [1 / a, 1 / n, 1 / (a - b), sp.sqrt(a), sp.sqrt(p - 1), d.LatticeSum(0, alpha), 1 / K]
RISKY += [d.LatticeSum(1, d.alpha_U - abs(alpha))]
IMAGINARY = d.Constant("j", sp.I)
WILD_NUMBERS = [IMAGINARY, IMAGINARY**2, sp.Float(0.1), sp.oo, sp.log(a), sp.sign(a), p**a, a**p]
WILD_NUMBERS += [sp.Symbol("a", positive=True), sp.Symbol("q"), Impostor("f"), g.rho, d.plain(x)]
WILD_NUMBERS += [sp.sqrt(sp.I * a), sp.Pow(-8, sp.Rational(1, 3)), sp.Max(a, b), sp.floor(a)]
JUMPS = [sp.Piecewise((1, z**2 < t**2), (-3, True)), sp.sign(z), abs(z), sp.Min(z, t), 1 / z]
DIAGONALS = [R, R**-1, SIGMA, W, W**-1, ROOT, LENGTH, B, 1 - B, C, ORIGIN, 1 - ORIGIN, TILTED]
MATRICES = [U, OFF, X, L, H, V, R**-1 * U, R**-1 * OFF]
WILD_OPERATORS = [SIGMA**-1, (1 - B) * SIGMA**-1, LENGTH**-1, X**-1, sp.sqrt(R), sp.exp(X), x]
WILD_OPERATORS += [d.Multiplier("m", z * g.sigma), d.Multiplier("m", h.rho), d.Named("H", X)]
WILD_WEIGHTS = [SIGMA, LENGTH, d.Multiplier("v", sp.exp(z * g.length)), d.Multiplier("G", g.rho), X]
OTHER_FUNCTIONS = {sp.sign: np.sign, sp.floor: np.floor, sp.log: np.emath.log, sp.sin: np.sin}
OTHER_FUNCTIONS |= {sp.Max: max, sp.Lt: np.less, sp.Gt: np.greater}


# The rules that are slow to refuse are tried less often, and the one that seldom applies more.
_SLOW = ("restriction", "single_beam", "lattice_sum", "minimum")
RULES = (*RULE_NAMES, *(each for each in RULE_NAMES if each not in _SLOW), "gronwall", "duhamel")


class Undefined(ArithmeticError):
    pass


class AnyExample(Example):
    """It also evaluates what the language lacks, and says so if a number has no value."""

    def _evaluated(self, node, depth):
        if node == t:
            return abs(self.depth) / 2
        if isinstance(node, Impostor):
            return np.float64(-1)
        if node == b and self._seed % 3 == 0:
            return self.value(a) * (self._seed % 2)
        if isinstance(node, sp.Piecewise):
            return next(self.value(u, depth) for u, at in node.args if self._is_true(at, depth))
        if node.func in OTHER_FUNCTIONS:
            return OTHER_FUNCTIONS[node.func](*(self.value(each, depth) for each in node.args))
        if isinstance(node, d.LatticeSum) and not self.value(node.args[1], depth).real > 0:
            raise Undefined(node)
        if node.is_Pow and node.is_commutative:
            base = self.value(node.base, depth)
            is_imaginary = not node.exp.is_Integer and np.any(np.real(base) < -1e-6)
            if is_imaginary or (node.exp.is_negative and np.any(base == 0)):
                raise Undefined(node)
        return super()._evaluated(node, depth)

    def _is_true(self, condition, depth):
        return condition is sp.true or self.value(condition, depth)


class Curve(NamedTuple):
    """A vector x(z), with x' / i and x(0) as the student believes them to be."""

    term: sp.Expr
    rate: sp.Expr
    start: sp.Expr


class Student:
    """Each method that is named after a rule proposes arguments for it."""

    def __init__(self, seed, daring):
        self.random, self.daring = random.Random(seed), daring
        self.given = [self.one(row) for chance, row in HYPOTHESES if self.chance(chance)]
        self.random.shuffle(self.given)
        self.facts, self.by_left, self.names = [], defaultdict(list), 0
        # Few ingredients in one chain, so that its steps meet.
        self.numbers = self.random.sample(NUMBERS, 4)
        self.diagonals = self.random.sample(DIAGONALS, 5)
        self.matrices = self.random.sample(MATRICES, 3)

    def one(self, choices):
        return self.random.choice(choices)

    def chance(self, probability):
        return self.random.random() < probability

    def dares(self):
        return self.chance(self.daring)

    def name(self, letter):
        self.names += 1
        return f"{letter}_{self.names}"

    def number(self):
        return self.one(self.one([WILD_NUMBERS, RISKY]) if self.dares() else self.numbers)

    def factor(self):
        return self.number() if self.chance(0.4) else sp.S.One

    def slip(self, right):
        if not self.dares():
            return right
        if right.is_commutative:
            return self.one([right / 2, -right, right * self.number(), right + self.number()])
        return self.one([self.number() * right, self.diagonal() * right, sp.S.Zero])

    def weight(self):
        return self.one(
            WILD_WEIGHTS if self.chance(self.daring / 3) else [PLAIN, FLUX, FLUX, HEAVY]
        )

    def diagonal(self):
        return self.one(WILD_OPERATORS if self.chance(self.daring / 3) else self.diagonals)

    def operator(self):
        left, matrix, right = self.diagonal(), self.one(self.matrices), self.diagonal()
        forms = [left, matrix, left * matrix, matrix * right, left * matrix * right, left + matrix]
        return self.factor() * self.one(forms)

    def hermitian(self, weight):
        """In the norm with this weight, if the potential is real."""
        beams, diagonal = self.one([ALL, ALL, B, 1 - ORIGIN]), self.diagonal()
        if weight == FLUX and self.chance(0.6):
            return beams * H * beams
        return self.one(
            [diagonal, sp.S.Zero, weight**-1 * beams * V * beams * weight, self.slip(H)]
        )

    def solution(self, generator, beams=ALL):
        start = self.one([DELTA, DELTA, x, B * y])
        name = r"\psi" if (generator, beams, start) == (H, ALL, DELTA) else self.name("u")
        if self.dares():
            return self.one([self.fixed_solution, self.moving_solution])(generator, start)
        found = d.solution(name, generator, start, beams)
        return Curve(found, beams * generator * found, beams * start)

    def fixed_solution(self, generator, start):
        return Curve(terms.Evolution(self.name("u"), generator, start, 1, t), sp.S.Zero, start)

    def moving_solution(self, generator, start):
        found = d.solution(self.name("u"), generator, sp.exp(z) * start)
        return Curve(found, generator * found, start)

    def times(self, curve):
        """With a factor that depends on the depth."""
        smooth = [sp.exp(self.number() * z), z, 1 + z**2, sp.exp(sp.I * a * z)]
        factor = self.one(JUMPS if self.dares() else smooth)
        rate = factor * curve.rate - sp.I * factor.diff(z) * curve.term
        return Curve(factor * curve.term, rate, factor.subs(z, 0) * curve.start)

    def curve(self):
        start = self.one([DELTA, x, y])
        curve = Curve(start, sp.S.Zero, start)
        if self.chance(0.7):
            curve = self.solution(self.one([H, H, H, self.operator()]), self.one([ALL, ALL, B]))
        if self.chance(0.4):
            operator = self.one([self.diagonal(), self.diagonal(), self.operator()])
            curve = Curve(*(operator * each for each in curve))
        return self.times(curve) if self.chance(0.2) else curve

    def vector(self):
        return self.one([self.one([DELTA, x, y, d.psi(), d.psi(B)]), self.curve().term])

    def norm(self):
        """Often one that stands in a bound, so that the fact can be inserted there."""
        sizes = self.sizes(self.one(self.facts), d.Norm) if self.facts and self.chance(0.6) else []
        if sizes:
            return self.one(sizes)
        return d.Norm(self.one([self.vector, self.vector, self.operator])(), self.weight())

    def sizes(self, fact, kind=terms.Size):
        return sorted(fact.right.atoms(kind), key=sp.default_sort_key)

    def fact(self, suits=lambda fact: True):
        recent = self.random.sample(self.facts, min(len(self.facts), 30))
        return next(filter(suits, recent), None) or self.one(recent or [None])

    def rewrite(self):
        norm, factor = self.norm(), self.number()
        if self.chance(0.4) and norm.term.has(d.AnyVector):
            return norm, d.plain(norm.weight * norm.term), self.slip(sp.S.One)
        return d.Norm(factor * norm.term, norm.weight), norm, self.slip(factor)

    def triangle(self):
        norm = self.norm()
        part = self.factor() * (self.vector() if norm.term.has(d.AnyVector) else self.operator())
        return norm, self.slip(part), norm.term - part

    def product(self):
        norm, operator = self.norm(), self.operator()
        if norm.term.is_Mul and self.chance(0.6):
            *first, last = norm.term.args
            return norm, self.slip(sp.Mul(*first)), last
        return d.Norm(operator * norm.term, norm.weight), self.slip(operator), norm.term

    def restriction(self):
        vector, beams = self.vector(), self.one([B, 1 - B, C, C * (1 - B), 1 - ORIGIN])
        whole, part, rest = (d.Norm(each * vector, FLUX) for each in (1, beams, 1 - beams))
        heavy, diagonal = d.Norm(vector, HEAVY), d.flux(self.diagonal() * vector)
        left, right = self.one(
            [
                (part, whole * self.one([1, 2, 1 + p, sp.exp(n), 1 + a**2])),
                (d.flux(beams * diagonal.term), diagonal),
                (part, sp.sqrt(whole**2 - rest**2)),
                (whole, sp.sqrt(part**2 + 2 * rest**2)),
                self.one([(whole, heavy), (heavy, whole), (diagonal, whole)]),
                self.one(
                    [
                        (part, sp.exp(-alpha * M) * heavy),
                        (part, d.flux(SIGMA * vector) / p),
                        (part, d.flux(LENGTH * vector) / M),
                        (d.plain(vector), whole / sp.sqrt(d.gamma * d.rho_0)),
                    ]
                ),
            ]
        )
        return left, self.slip(right), vector

    def single_beam(self):
        operator, weight = self.operator(), self.weight()
        if self.chance(0.3):
            return d.plain(self.slip(ORIGIN * V * operator)), d.plain(operator * V * DELTA)
        column = weight * operator * weight**-1 * DELTA
        return d.Norm(self.slip(operator * ORIGIN), weight), d.plain(column)

    def schur(self):
        if self.chance(0.3):
            return d.plain(sp.I * self.factor() * self.hermitian(PLAIN)), True
        return d.Norm(self.operator(), self.weight() if self.dares() else PLAIN), self.dares()

    def lattice_sum(self):
        left, right = (self.one([ALL, B, 1 - B, C, ORIGIN, 1 - ORIGIN]) for _ in "gh")
        growth, number = sp.exp(alpha * (g.length - h.length)), self.factor()
        matrix, factors = self.one(
            [
                (self.one([U, OFF]), {}),
                (V, {sp.pi / sp.sqrt(g.rho * h.rho): sp.pi / (d.gamma * d.rho_0)}),
                (R**-1 * U, {sp.pi / g.rho: sp.pi / (d.gamma * d.rho_0)}),
                (W * U * W**-1, {growth: sp.exp(abs(alpha) * d.DISTANCE)}),
                (LENGTH * U - U * LENGTH, {g.length - h.length: d.DISTANCE}),
            ]
        )
        factors = {**factors, number: abs(number), d.U_SIZE: self.slip(LAW)}
        kind = self.one([d.RowSum, d.ColumnSum])
        return kind(self.slip(number * left * matrix * right)), factors

    def conservation(self):
        weight = self.weight()
        generator, beams = self.hermitian(weight), self.one([ALL, ALL, B])
        curve = self.solution(generator, beams)
        if self.chance(0.3):
            curve = Curve(*(self.one([generator, self.factor()]) * each for each in curve))
        if self.dares():
            curve = self.times(curve)
        return d.Norm(curve.term, weight), beams * generator * beams, self.slip(curve.start)

    def duhamel(self):
        weight, curve = self.weight(), self.curve()
        generator, loss = self.hermitian(weight), sp.S.Zero
        if self.chance(0.3):
            curve = Curve(*(u - v for u, v in zip(curve, self.curve(), strict=True)))
        if self.chance(0.15):
            loss = self.slip(L)
            curve = self.solution(generator + sp.I * loss)
        elif self.chance(0.5):  # the forcing is a multiple of the vector, or does not change
            rate, curve = self.number(), self.solution(generator)
            factor = self.one([sp.exp(rate * z), z])
            forcing = -sp.I * factor.diff(z) * curve.term
            term, start = factor * curve.term, factor.subs(z, 0) * curve.start
            if factor != z:
                term = d.Named(self.name("v"), term)
                forcing = -sp.I * rate * term
            return d.Norm(term, weight), generator, self.slip(forcing), start
        elif self.chance(0.4):
            curve = Curve(z * (start := self.operator() * x), -sp.I * start, sp.S.Zero)
            generator = sp.S.Zero
        forcing = curve.rate - (generator + sp.I * loss) * curve.term
        norm = d.Norm(curve.term, weight)
        return norm, generator, self.slip(forcing), self.slip(curve.start), loss

    def gronwall(self):
        return (self.fact(lambda fact: fact.right.has(d.Along) and fact.right.has(fact.left)),)

    def integrate(self):
        def is_known(fact):
            integrands = [each.args[0] for each in fact.right.atoms(d.Along)]
            return integrands and not any(each.has(terms.Evolution) for each in integrands)

        return (self.fact(is_known),)

    def insert(self):
        def premises(fact):
            return [each for size in self.sizes(fact) for each in self.by_left.get(size, ())]

        fact = self.fact(premises)
        return fact, self.one((fact and premises(fact)) or [fact])

    def weaken(self):
        fact = self.fact(lambda fact: sp.count_ops(fact.right) < 4)
        right, other = fact.right if fact else sp.S.One, self.norm()
        if self.chance(0.2):
            return fact, d.Constant(self.name("c"), right)
        larger = [2 * right, right + other, right + abs(self.number()), right * sp.exp(n)]
        larger += [right + other**2, right + d.Along(other, z), right + (other - 1) ** 2]
        larger += [right + 1 / (1 + other), right + sp.exp(-other), right + sp.sqrt(other)]
        maybe = [right * self.number(), right + self.number(), right * sp.exp(alpha), 0 * right]
        return fact, self.one(maybe if self.chance(2 * self.daring) else larger)

    def minimum(self):
        fact = self.fact(lambda fact: len(self.by_left[fact.left]) > 1)
        return fact, self.one(self.by_left[fact.left]) if fact and not self.dares() else self.fact()

    def limit(self):
        return (self.fact(lambda fact: not fact.right.has(terms.Evolution, d.Along)),)


class Tally:
    """The different facts that each rule gave, its refusals, and the false facts."""

    def __init__(self):
        self.accepted, self.refused, self.false = Counter(), Counter(), []
        self.chains = self.without_value = 0

    def run(self, seed, steps, daring=0.04, rules=RULES):
        """One chain, under hypotheses of its own. An error other than a refusal is raised."""
        student, seen = Student(seed, daring), set()
        try:
            by = d.Rules(student.given)
        except d.Refused:
            self.refused["hypotheses"] += 1
            return
        drawn = (AnyExample(20 * seed + each, student.given) for each in range(20))
        examples = [each for each, _ in zip(filter(_fits, drawn), range(2), strict=False)]
        self.chains += bool(examples)
        for _ in range(steps if examples else 0):
            rule = student.one(rules)
            try:
                arguments = getattr(student, rule)()
            except (TypeError, ValueError, AttributeError):  # SymPy itself rejects the proposal
                continue
            try:
                fact = getattr(by, rule)(*arguments)
            except d.Refused:
                self.refused[rule] += 1
                continue
            if (key := (fact.left, fact.right, fact.exact, fact.given)) not in seen:
                seen.add(key)
                self._judge(fact, examples, seed)
                if _size(fact.right) < 40 and fact.right.count(d.Along) < 2:
                    student.facts.append(fact)
                    student.by_left[fact.left].append(fact)

    def _judge(self, fact, examples, seed):
        try:
            excesses = [each.excess(fact.relation) for each in examples]
        except Undefined:
            excesses = [math.inf]
        if any(each > 0 for each in excesses):
            self.false.append((seed, fact))
        if all(map(math.isnan, excesses)):
            self.without_value += 1
        else:
            self.accepted[fact.rule] += 1


def _fits(example):
    try:
        return example.fit()
    except Undefined:
        return False


def _size(node):
    return 1 if isinstance(node, terms.Size) else 1 + sum(map(_size, node.args))
