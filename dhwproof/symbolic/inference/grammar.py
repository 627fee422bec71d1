"""The language of the rules. Whatever is not listed here is refused, subclasses included.

This file knows only shapes. That a divisor is not zero, or a root real, is for `Setting` to show.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import sympy as sp

from dhwproof.symbolic.bounds import LatticeSum, z
from dhwproof.symbolic.inference import hypotheses, terms
from dhwproof.symbolic.inference.entries import Refused
from dhwproof.symbolic.inference.terms import BeamSet, Norm, Size

# What a number may depend on, beside symbols, in each place.
Variables = frozenset[object]
IN_A_TERM, IN_A_BOUND = frozenset[object]({z}), frozenset[object]({z, Size})
OF_A_BEAM = frozenset[object](terms.g)
OF_TWO_BEAMS = OF_A_BEAM | {*terms.h, terms.DISTANCE, terms.U_SIZE}

_EXACT = {sp.Rational, sp.Integer, *map(type, (*map(sp.S, (0, 1, -1)), sp.S.Half, sp.pi, sp.E))}
_SIGNS = [sp.Dummy(**{sign: True}).assumptions0 for sign in ("real", "nonnegative", "positive")]
_RELATIONS = {sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Eq, sp.Ne}
_PARTS = {terms.AnyVector: 1, terms.AnyMatrix: 1, BeamSet: 1, terms.RowSum: 1, terms.ColumnSum: 1}
_PARTS |= {terms.Named: 2, terms.Constant: 2, terms.Multiplier: 2, Norm: 2, terms.Along: 2}
_PARTS |= {terms.Evolution: 5}
_remembered = lru_cache(maxsize=2**16, typed=True)


def require(condition: object, what: str, subject: object) -> None:
    if not condition:
        raise Refused(f"not shown to be {what}: {subject}")


def expression(thing: object) -> sp.Expr:
    """Python's whole numbers and fractions become SymPy's. Text is never parsed."""
    found = terms.as_sympy(thing)
    require(isinstance(found, sp.Expr), "a number or a term", found)
    return found


@_remembered
def is_real(number: Any, variables: Variables) -> bool:
    """Whether a number is real by its shape. What is no number of the language is refused."""
    kind, parts = _taken_apart(number)
    if kind in _EXACT or number is sp.I:
        return number is not sp.I
    if kind is terms.BeamValue or (kind is sp.Symbol and number == z):
        _require_allowed(number, number, variables)
    elif kind is sp.Symbol:
        require(number.assumptions0 in _SIGNS, "declared real, nonnegative or positive", number)
    elif kind in (sp.Add, sp.Mul, sp.exp) or (kind is sp.Pow and _is_natural(parts[1])):
        return {is_real(each, variables) for each in parts} == {True}
    elif kind in (Norm, terms.RowSum, terms.ColumnSum):
        _require_allowed(Size, number, variables)
        is_of_a_vector = is_vector(parts[0], variables & IN_A_TERM)
        require(kind is Norm or not is_of_a_vector, "an operator", parts[0])
        if kind is Norm:
            require(type(parts[1]) is terms.Multiplier, "a Multiplier, as a weight is", parts[1])
            is_vector(parts[1], frozenset())
            require(parts[1].value.is_positive, "positive, as the weight of a norm is", parts[1])
    elif kind is terms.Along:
        require(variables == IN_A_BOUND and parts[1] == z, "an integral to z in a bound", number)
        real(parts[0], variables)
    elif kind is terms.Constant:
        real(parts[1], variables - {z})
    else:
        return _is_real_if_rough(number, variables)
    return True


def _is_real_if_rough(number: Any, variables: Variables) -> bool:
    """These may have a kink or a pole, so a term is not differentiated through them."""
    kind, parts = _taken_apart(number)
    variables -= set() if Size in variables else {z, terms.U_SIZE}
    if kind is sp.Abs:
        is_real(parts[0], variables)
        return True
    if kind is sp.Pow and type(parts[1]) in _EXACT and parts[1].is_Integer:
        return is_real(parts[0], variables)
    is_root = kind is sp.Pow and type(parts[1]) in _EXACT and parts[1].is_Rational
    is_sum = kind is LatticeSum and _is_natural(parts[0])
    hint = " (write a fraction as sympy.Rational)" * (kind is sp.Float)
    require(is_root or is_sum or kind is sp.Min, f"a number of the language{hint}", number)
    for each in parts:
        real(each, variables)
    return True


def real(number: Any, variables: Variables) -> None:
    require(is_real(number, variables), "real", number)


@_remembered
def is_vector(term: Any, variables: Variables) -> bool:
    """Otherwise it is an operator. A number stands for that multiple of the identity."""
    kind, parts = _taken_apart(term)
    if kind in (terms.AnyVector, terms.AnyMatrix, BeamSet):
        require("#" not in term.name, "named as what does not change with depth", term)
        return kind is terms.AnyVector
    if kind is terms.Named:
        return is_vector(parts[1], variables)
    if kind is terms.Evolution:
        require(parts[4] == z, "a solution at the depth z", term)
        _require_allowed(z, term, variables)
        require(parts[3] is sp.S.One or _is_set(parts[3]), "ALL or a BeamSet", parts[3])
        operator(parts[1], frozenset())
        vector(parts[2], frozenset())
        return True
    if kind is terms.Multiplier:
        is_real(parts[1], OF_A_BEAM)
    elif kind not in (sp.Add, sp.Mul, sp.Pow) or term.is_commutative:
        is_real(term, variables)
    elif kind is sp.Pow:
        is_whole = type(parts[1]) in _EXACT and parts[1].is_Integer and parts[1] != 0
        is_allowed = is_whole and (parts[1] > 0 or type(parts[0]) is terms.Multiplier)
        require(is_allowed, "a whole power, or the inverse of a Multiplier", term)
        operator(parts[0], variables)
    else:
        *first, last = (is_vector(each, variables) for each in parts)
        if kind is sp.Mul:
            require(not any(first), "a product in which only the last factor is a vector", term)
        else:
            require(set(first) <= {last}, "a sum of vectors alone or of operators alone", term)
        return last
    return False


def operator(term: Any, variables: Variables = IN_A_TERM) -> None:
    require(not is_vector(term, variables), "an operator", term)


def vector(term: Any, variables: Variables = IN_A_TERM) -> None:
    require(term is sp.S.Zero or is_vector(term, variables), "a vector", term)


def hypothesis(given: Any) -> list[sp.Basic]:
    """The expressions in it. A fact is integrated, so it must hold all the way from the surface."""
    kind = type(given)
    if kind is hypotheses.Property and given in hypotheses.PROPERTIES:
        return []
    if kind is hypotheses.Subset:
        require(_is_set(given.inner) and _is_set(given.outer), "between two sets", given)
        return [given.inner, given.outer]
    if kind is hypotheses.Semidefinite:
        require(type(given.operator) is Norm, "the norm of an operator", given.operator)
        real(given.operator, frozenset({Size}))
        operator(given.operator.term)
        return [given.operator]
    if kind is hypotheses.Throughout:
        beams = expression(given.beams)
        sets = [*filter(_is_set, beams.atoms(BeamSet))]
        known = [
            *sets,
            *(outer - inner for outer in (1, *sets) for inner in sets if outer != inner),
        ]
        is_known = given.beams is sp.S.One or beams in known
        require(is_known, "ALL, a BeamSet, or either minus a BeamSet", beams)
        return [beams, *_sides(given.relation, OF_A_BEAM)]
    if kind in _RELATIONS and given in (hypotheses.FORWARD, hypotheses.DECAY_LAW):
        return []
    return _sides(given, frozenset({Size}))


def require_distinct_names(expressions: Iterable[sp.Basic]) -> None:
    """Two things that print alike would be read as one."""
    found = dict(_RESERVED)
    for label, thing in (pair for each in expressions for pair in _names(each)):
        require(found.setdefault(label, thing) == thing, "the only thing of its name", thing)


def _sides(relation: Any, variables: Variables) -> list[sp.Basic]:
    is_decided = relation is sp.true or relation is sp.false
    hint = " (SymPy has decided it from the signs of its symbols)" * is_decided
    require(type(relation) in _RELATIONS, f"a hypothesis of the language{hint}", relation)
    for side in relation.args:
        real(side, variables)
    return [*relation.args]


def _taken_apart(node: Any) -> tuple[type, tuple[Any, ...]]:
    require(isinstance(node, sp.Expr), "a SymPy expression", node)
    kind, parts = type(node), node.args
    require(len(parts) == _PARTS.get(kind, len(parts)), "complete", kind.__name__)
    if isinstance(node, terms.Labelled):  # only the plain norm goes without a name
        require(node.name or node == terms.PLAIN, "named", kind.__name__)
    return kind, parts


def _require_allowed(variable: object, subject: object, variables: Variables) -> None:
    reasons = {
        Size: "is a size, which may stand only in a bound or a hypothesis on numbers",
        z: "depends on the depth, which may stand only in a bound or in a smooth factor of a term",
    }
    if variable not in variables:
        reason = reasons.get(variable, "depends on the beam, so it must stand in a Multiplier")
        raise Refused(f"{subject} {reason}")


def _is_natural(number: Any) -> bool:
    return bool(type(number) in _EXACT and number.is_Integer and number >= 0)


def _is_set(beams: Any) -> bool:
    return type(beams) is BeamSet and not is_vector(beams, frozenset())


@_remembered
def _names(node: sp.Basic) -> frozenset[tuple[str, sp.Basic]]:
    if isinstance(node, Norm):
        return _names(node.term) | _names(node.weight.value) | {_label("norm", node.weight)}
    inner = frozenset[tuple[str, sp.Basic]]().union(*map(_names, node.args))
    if isinstance(node, sp.Symbol | terms.Labelled):
        return inner | {_label("set" if isinstance(node, BeamSet) else "", node)}
    return inner


def _label(kind: str, thing: Any) -> tuple[str, sp.Basic]:
    printed = thing.name.replace("#", "z")
    return kind + ":" + re.sub(r"\\(?![{}|])|(?<!\\)[{}]|\s", "", printed), thing


_RESERVED = {":pi": sp.pi, ":i": sp.I, ":zeta": None, "set:G": None} | dict(
    _names(sp.Tuple(*terms.STANDARD, *terms.g, hypotheses.DECAY_LAW, z))
    | _names(hypotheses.ADMISSIBLE.relation)
)
