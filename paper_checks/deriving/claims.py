"""A derivation as a claim: it must end in exactly the bound that the statement shows."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, wraps
from typing import Any

import sympy as sp

from dhwproof.claims import Claim, Erratum, Form, Run, claim
from dhwproof.claims.printing import latex
from dhwproof.symbolic.decide import Undecided
from dhwproof.symbolic.inference.entries import Refused
from dhwproof.symbolic.inference.hypotheses import Hypothesis
from dhwproof.symbolic.inference.rules import Fact
from dhwproof.symbolic.inference.setting import Setting
from dhwproof.symbolic.inference.terms import Constant, Evolution, Size
from paper_checks.deriving import lines
from paper_checks.deriving.examples import no_example_violates

Derivation = Callable[..., Any]  # returns a Fact, or one for each bound


@dataclass(frozen=True)
class Bound:
    """The inequality left <= formula * unit.

    It is printed with the constants in `names`, and with each symbol in `meanings` spelt out.
    """

    left: Size
    formula: sp.Expr
    unit: sp.Expr = sp.S.One
    names: Sequence[Constant] = ()
    meanings: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @property
    def relation(self) -> sp.Le:
        named = sp.S(self.formula).subs([(each.value, each) for each in self.names])
        return sp.Le(self.left, named.xreplace(self.meanings) * self.unit, evaluate=False)

    def _latex(self, printer: Any) -> str:
        return str(printer._print(self.relation))


def derived(
    id: str,
    *,
    statement: str,
    given: Sequence[Hypothesis],
    bounds: Sequence[Bound],
    controls: Mapping[str, Any],
    test: Callable[[Any, Run], bool] | None = None,
    erratum: Erratum | None = None,
    **details: Any,
) -> Callable[[Derivation], Claim]:
    """The statement prints `{{bounds}}`. A wrong form is a formula, or a tuple with one per bound.

    A derivation can only fail to reach a wrong bound, which refutes nothing. So a wrong form must
    meet a counterexample: in `test`, a search with the solvers, or else among small examples.
    """

    def with_formulas(formulas: Any) -> dict[str, list[Bound]]:
        pairs = zip(bounds, formulas if isinstance(formulas, tuple) else [formulas], strict=True)
        return {"bounds": [replace(bound, formula=formula) for bound, formula in pairs]}

    def decorate(derivation: Derivation) -> Claim:
        @wraps(derivation)
        def check(form: Form, run: Run) -> bool:
            facts, shown = _facts(derivation), [each.relation for each in form.bounds]
            is_reached = all(_ends_in(*pair, form.given) for pair in zip(facts, shown, strict=True))
            if is_reached:
                lines.show(run, facts, shown, known=form.where)
            if not _holds_in_cases(form, run):
                return False
            if not is_reached:
                ends = " and ".join(f"${latex(lines.relation(fact))}$" for fact in facts)
                raise Undecided(f"the derivation ends in {ends}, under its own hypotheses")
            return True

        where = lines.definitions_in([*(each.relation for each in bounds), *given])
        has_solution = any(each.left.has(Evolution) for each in bounds)
        return claim(
            id,
            statement=statement + " Here $${{where}}.$$" * bool(where),
            hypotheses=["{{given}}"],
            evidence="proved",
            trusts=["The rules of inference"],
            uses=["proposition-3.1"] * has_solution,
            form=Form(bounds=[*bounds], given=[*given], where=where, test=test),
            controls={name: with_formulas(wrong) for name, wrong in controls.items()},
            erratum=erratum and replace(erratum, form=with_formulas(erratum.form)),
            **details,
        )(check)

    return decorate


def cite(lemma: Claim, *arguments: object, part: int = 0) -> Fact:
    """What the derivation of another claim gives, with other sets or operators if named."""
    fact = _facts(inspect.unwrap(lemma.check), *arguments)[part]
    lines.CITED[fact] = lemma
    return fact


@cache
def _facts(derivation: Derivation, *arguments: object) -> tuple[Fact, ...]:
    found = derivation(*arguments)
    return found if isinstance(found, tuple) else (found,)


def _ends_in(fact: Fact, shown: sp.Le, given: Sequence[Hypothesis]) -> bool:
    if fact.given != frozenset(given) or fact.left != shown.lhs:
        return False
    try:
        return Setting(given).same_number(fact.right, shown.rhs)
    except Refused:  # the shown bound may divide by zero, or diverge
        return False


def _holds_in_cases(form: Form, run: Run) -> bool:
    if form.test is None:
        return no_example_violates([each.relation for each in form.bounds], form.given, run)
    formulas = tuple(each.formula for each in form.bounds)
    return bool(form.test(formulas if len(formulas) > 1 else formulas[0], run))
