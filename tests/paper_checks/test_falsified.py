"""Every printed part of a generated claim matters: falsified, it turns the claim red."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest
import sympy as sp

from dhwproof import InputError
from dhwproof.claims import Run
from dhwproof.claims.collection import load_collection
from dhwproof.claims.wording import parts_of, variant
from dhwproof.derive import Bound, Refused
from dhwproof.derive.lines import Definition
from dhwproof.symbolic.decide import Undecided
from dhwproof.symbolic.inference.hypotheses import Property, Semidefinite, Subset, Throughout
from dhwproof.symbolic.notation import Vector

PAPER = load_collection(("paper_checks",))
GENERATED = [c for c in PAPER.claims.values() if c.wording == "generated" and c.printed_parts]
TURNED = {"<": sp.Gt, "<=": sp.Ge, ">": sp.Lt, ">=": sp.Le, "!=": sp.Eq}

# The parts for which the changes below give another true statement.
STAYS_TRUE = {
    # The statement holds for every size, beam or pixel, and is checked for those named.
    "equation-2.4/collected": ["beams"],
    "hermiticity/entries": ["sizes"],
    "self-adjointness/entries": ["sizes"],
    "moment-conservation/entries": ["sizes"],
    "beam-error/recurrence": ["sizes", "coefficients"],  # and it is linear in the coefficients
    "specimen-error/real-space": ["beams"],
    "specimen-error/taylor": ["terms"],
    "sharper-3/mean-potential": ["k0"],  # its component along the surface plays no part
    "figure-11": ["beams"],
    "equation-2.5/solver-matrices": ["dimensions"],
    "figure-3": ["year"],  # it selects the one table of constants that there is
    "defects/image/stacking-fault": ["pixels"],
    # A multiple of the part serves as well.
    "theorem-4.2": ["direction"],
    "theorem-4.3": ["tilt"],
    "equation-4.4/only-two": ["independent"],
    "defects/energy-norm": ["phase"],
    "defects/invisibility": ["turns"],
}

# The parts of which the generic changes make nonsense, each with its groups of changes.
OWN_CHANGES = {
    ("remark-3.3", "sign"): lambda sign: [changes(sign), [sp.Ge(sign.lhs, -1, evaluate=False)]],
    ("figure-12", "beams"): lambda beams: [[[beam, beam]] for beam in beams],
    ("sharper-3/mean-potential", "detuning"): lambda detuning: [[detuning + 1]],  # it is zero
    ("defects/cut-off", "bound"): lambda bound: [[bound / 10**4]],
    ("defects/cut-off/outer-beams", "bound"): lambda bound: [[bound / 10**4]],
    ("defects/enclosure/tails", "tails"): lambda tails: [
        [[sp.Le(x.lhs, x.rhs / 2, evaluate=False) if x == tail else x for x in tails]]
        for tail in tails
    ],
}


def changes(part):
    """Generic changes. A relation has one; a tolerance can only be changed the right way."""
    if isinstance(part, Bound):
        return [replace(part, formula=part.formula / 2)]
    if isinstance(part, sp.Eq):
        return [sp.Eq(part.lhs, 2 * part.rhs if part.rhs != 0 else 1, evaluate=False)]
    if isinstance(part, sp.Rel):
        return [TURNED[part.rel_op](*part.args, evaluate=False)]
    if getattr(part, "is_comparison", False):
        return [part.func(part.args[0], 1 / part.args[1])]
    if isinstance(part, tuple):
        return [(first, *part[1:]) for first in changes(part[0])]
    if isinstance(part, Vector):
        return [Vector(part.args[0] + 1, *part.args[1:])]
    if isinstance(part, sp.MatrixBase):
        return [2 * part]
    if isinstance(part, sp.Integral):
        return [sp.Integral(part.function / 2, *part.limits)]
    if isinstance(part, sp.Basic):
        return [part / 2, 2 * part, part**2, 1 / part]
    if isinstance(part, int | Fraction):
        return [part + 1, part // 2, 10 * part]
    last_digit = Decimal(1).scaleb(Decimal(str(part)).as_tuple().exponent)
    numbers = (Decimal(str(part)) + last_digit, *(Decimal(str(part)).scaleb(n) for n in (-9, 9)))
    return [*map(type(part), numbers)]


def moved_sides(inequality):
    """A hypothesis made wider, or a conclusion made stronger, by moving one of its sides."""
    return [
        inequality.func(
            *(new if each == side else each for each in inequality.args), evaluate=False
        )
        for factor in (2, 10**4)
        for side in (inequality.gts, inequality.lts)
        for new in ([factor * side] if side != 0 else [-1, 1])
    ]


def falsifications(part):
    """Groups of changes, of each of which one must be rejected. A list has them for each item."""
    if not isinstance(part, list):
        return [changes(part), *([moved_sides(part)] if hasattr(part, "gts") else [])]
    groups = []
    for place, item in enumerate(part):
        before, after = part[:place], part[place + 1 :]
        if isinstance(item, Subset | Throughout | Semidefinite | Property):
            groups.append([before + after])  # such a hypothesis is falsified by leaving it out
        elif not isinstance(item, Definition):  # that is printed from a name within the bound
            groups += [[[*before, new, *after] for new in group] for group in falsifications(item)]
    return groups


def falsified(claim, name, part):
    """A derivation must reject the change by itself, without the search that runs beside it."""
    no_search = {"test": lambda formulas, run: True} if "test" in parts_of(claim.form) else {}
    return variant(claim.form, {**no_search, name: part})


def is_rejected(claim, name, part):
    """By a counterexample or a refusal. A crash is raised, and so fails the test."""
    try:
        return not claim.check(falsified(claim, name, part), Run(claim.id, seed=0, is_control=True))
    except (InputError, Undecided):
        return True
    except RuntimeError as error:
        if "the search was too weak" not in str(error):
            raise
        return False


def test_a_crash_rejects_nothing():
    def raising(error):
        def check(form, run):
            raise error

        return replace(PAPER.claims["figure-3"], check=check)

    assert is_rejected(raising(Refused("no")), "year", 0)
    assert not is_rejected(raising(RuntimeError("the search was too weak: 3 cases")), "year", 0)
    for error in (KeyError, AttributeError, TypeError, ValueError, RuntimeError):
        with pytest.raises(error):
            is_rejected(raising(error()), "year", 0)


@pytest.mark.slow
@pytest.mark.parametrize("claim", GENERATED, ids=lambda claim: claim.id)
def test_a_falsified_part_turns_the_claim_red(claim):
    survivors = [
        (name, options[0])
        for name in sorted(claim.printed_parts)
        if name not in STAYS_TRUE.get(claim.id, ())
        for options in OWN_CHANGES.get((claim.id, name), falsifications)(parts_of(claim.form)[name])
        if not any(is_rejected(claim, name, part) for part in options)
    ]
    assert survivors == []


def test_the_exceptions_name_printed_parts():
    for claim_id, names in STAYS_TRUE.items():
        assert set(names) <= PAPER.claims[claim_id].printed_parts, claim_id
    for claim_id, name in OWN_CHANGES:
        assert name in PAPER.claims[claim_id].printed_parts, claim_id
