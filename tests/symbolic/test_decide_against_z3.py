"""On polynomial conditions, whatever `decide` or a setting answers, z3 answers too."""

import operator
import random
from collections import Counter
from functools import reduce

import pytest
import sympy as sp

from dhwproof.derive import Refused
from dhwproof.symbolic import decide
from dhwproof.symbolic.inference.setting import Setting

z3 = pytest.importorskip("z3")

SYMBOLS = [*sp.symbols("a b", real=True), *sp.symbols("p q", positive=True)]
SYMBOLS += [sp.Symbol("n", nonnegative=True)]
ORDERS = [sp.Le, sp.Lt, sp.Ge, sp.Gt]
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
COMPARISONS |= {"==": operator.eq, "!=": operator.ne}


def in_z3(node):
    if node.is_Atom:
        return z3.Real(node.name) if node.is_Symbol else z3.Q(node.p, node.q)
    parts = [in_z3(each) for each in node.args]
    if node.is_Relational:
        return COMPARISONS[node.rel_op](*parts)
    if node.is_Pow:
        return reduce(operator.mul, [parts[0]] * int(node.exp))
    if isinstance(node, sp.Abs):
        return z3.If(parts[0] >= 0, parts[0], -parts[0])
    if isinstance(node, sp.Min):
        return reduce(lambda x, y: z3.If(x <= y, x, y), parts)
    return reduce({sp.Add: operator.add, sp.Mul: operator.mul}[node.func], parts)


def is_satisfiable(*conditions):
    solver = z3.SolverFor("QF_NRA")
    solver.add(z3.Real("p") > 0, z3.Real("q") > 0, z3.Real("n") >= 0, *conditions)
    answer = solver.check()
    assert answer != z3.unknown
    return answer == z3.sat


def condition(seed):
    """Hypotheses, and a conclusion that is often made from them, so that it often follows."""
    draw = random.Random(seed)
    symbols = draw.sample(SYMBOLS, 3)

    def side():
        x, y = draw.choices(symbols, k=2)
        number = sp.S(draw.choice([0, 1, 2, -1, sp.S.Half]))
        return draw.choice([x, x, x, number, number, x + y, x - y, x * y, x**2, abs(x), x + number])

    kinds = draw.choices([*ORDERS, sp.Eq, sp.Ne], k=draw.randint(1, 2))
    given = [kind(side(), side(), evaluate=False) for kind in kinds]
    left, right, other = *draw.choice(given).args, side()
    sides = draw.choice(
        [
            (left * other, right * other),
            (left + other, right + other),
            (left**2, right**2),
            (left, right + other**2),
            (abs(left), right),
            (left, sp.Min(right, other)),
            (left, other),
        ]
    )
    return draw.choice([*ORDERS, *ORDERS, sp.Eq])(*sides, evaluate=False), given


def compare(seeds):
    answers = Counter()
    for seed in seeds:
        relation, given = condition(seed)
        assumed = [*map(in_z3, given)]
        follows = not is_satisfiable(*assumed, z3.Not(in_z3(relation)))
        try:
            answer = decide.holds(relation, given)
        except decide.Undecided:
            answer = None
        assert answer in (follows, None), (seed, relation, given)
        try:
            assert follows or not Setting(given).implies(relation), (seed, relation, given)
        except Refused as refusal:
            assert "contradict" not in str(refusal) or not is_satisfiable(*assumed), (seed, given)
        answers[answer] += 1
    return answers


@pytest.mark.parametrize(
    "seeds",
    [range(100), pytest.param(range(100, 600), marks=pytest.mark.slow)],
    ids=["quick", "long"],
)
def test_every_answer_is_that_of_z3(seeds):
    answers = compare(seeds)
    assert min(answers[True], answers[False]) > len(seeds) / 8
