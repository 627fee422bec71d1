"""Random chains of rules give no false fact, and do give one once a known hole is put back."""

import pytest
import sympy as sp

from dhwproof.derive import DELTA, z
from dhwproof.symbolic import decide
from dhwproof.symbolic.inference import grammar, rules, setting, terms
from tests.symbolic.fuzzing import RULE_NAMES, Tally

is_real, is_vector, solutions = grammar.is_real, grammar.is_vector, decide._solutions


def test_no_chain_gives_a_false_fact():
    tally = Tally()
    for seed in range(3):
        tally.run(seed, 200, daring=0.08)
    assert tally.false == []
    assert set(tally.accepted) == set(RULE_NAMES)
    assert tally.accepted.total() > 200 and tally.refused.total() > 100


def unequal_as_at_most(relation, known):
    is_unequal = isinstance(relation, sp.Ne)
    return solutions(sp.Le(*relation.args, evaluate=False) if is_unequal else relation, known)


def any_depth(term, variables):
    is_solution = isinstance(term, terms.Evolution)
    return is_vector(term.func(*term.args[:4], z) if is_solution else term, variables)


def any_start(term, variables):
    if isinstance(term, terms.Evolution):
        term = term.func(*term.args[:2], DELTA, *term.args[3:])
    return is_vector(term, variables)


def with_jumps(number, variables):
    return isinstance(number, sp.Piecewise) or is_real(number, variables)


def any_constant(number, variables):
    return isinstance(number, terms.Constant) or is_real(number, variables)


# Each hole, the rules through which it leads, and the first chain that is tried.
HOLES = {
    "not equal": (decide, "_solutions", unequal_as_at_most, ["restriction"], 9),
    "fixed depth": (grammar, "is_vector", any_depth, ["conservation", "duhamel"], 0),
    "moving start": (grammar, "is_vector", any_start, ["conservation", "duhamel"], 0),
    "jump": (grammar, "is_real", with_jumps, ["conservation", "duhamel"], 0),
    "complex constant": (grammar, "is_real", any_constant, ["rewrite", "weaken"], 9),
}


def forget():
    for each in (is_real, is_vector, rules._setting, setting._regions):
        each.cache_clear()


@pytest.mark.parametrize("hole", HOLES)
def test_a_hole_that_is_put_back_is_found(hole, monkeypatch, request):
    module, name, faulty, through, first = HOLES[hole]
    request.addfinalizer(forget)
    monkeypatch.setattr(module, name, faulty)
    forget()
    tally = Tally()
    for seed in range(first, first + 60):
        tally.run(seed, 40, 0.2, through)
        if tally.false:
            break
    assert tally.false
    monkeypatch.undo()
    forget()
    mended = Tally()
    mended.run(seed, 40, 0.2, through)
    assert mended.false == []
