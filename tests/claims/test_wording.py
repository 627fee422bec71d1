"""Statements printed from the form, and the claims that a check is found to use."""

from fractions import Fraction

import pytest
import sympy as sp

from dhwproof import InputError, verify
from dhwproof.claims import Erratum, Finding, Form, claim
from dhwproof.claims.printing import latex
from dhwproof.claims.runner import run_claim

x, M, alpha, alpha_U, kappa, z = sp.symbols("x M alpha alpha_U kappa z", real=True)


def made(statement, check=lambda form, run: form.n == 2, **more):
    form = Form(n=2, **more.pop("parts", {}))
    controls = {"wrong": {"n": 3}}
    return claim(
        "c", title="", statement=statement, evidence="proved", form=form, controls=controls, **more
    )(check)


def test_parts_are_printed_in_prose_in_maths_and_as_hypotheses():
    parts = {"square": x**2, "given": [x > 0, x < 1], "small": "5e-4", "beam": (0, Fraction(1, 2))}
    found = made(
        r"{{n}}, {{square}}, {{small}}, $$\frac{{{square}}}{y}$$ {{beam}}",
        hypotheses=["{{given}}", "Both {{given}}."],
        parts=parts,
    )
    assert found.statement == (
        r"2, $x^{2}$, $5 \cdot 10^{-4}$, $$\frac{x^{2}}{y}$$ $(0, \frac{1}{2})$"
    )
    assert found.hypotheses == ("$x > 0$", "$x < 1$", "Both $x > 0$ and $x < 1$.")


@pytest.mark.parametrize(
    "statement",
    [
        r"For $\psi_g(z)$, $G^M$, $|k_0|$, $\tilde{\mathbb{U}}$ and $U_{g-h}$ it is {{n}}.",
        r"$$\kappa = {{n}}, \qquad {{n}}.$$",
        "By Theorems 3.4 and 3.6, (3.11a) and S5, in the two-beam case.",
    ],
)
def test_names_and_references_are_not_typed_formulas(statement):
    assert made(statement).wording == "generated"


@pytest.mark.parametrize(
    "statement",
    [
        "It is 2.",
        "Twice {{n}}.",
        "For three beams.",
        "$k^2$",
        "$e^x$",
        "$a b$",
        "$x = y$",
        "a < b",
        r"$x \le {{n}}$",
        "$2 {{n}}$",
        "$-{{n}}$",
        "${{n}} + {{n}}$",
        "{{smuggled}}",
        "$R^{-1}$",
    ],
)
def test_any_typed_formula_or_number_marks_the_claim(statement):
    assert made(statement, parts={"smuggled": r"$x \le y$"}).wording == "typed"
    assert made("", hypotheses=[statement], parts={"smuggled": "$x > y$"}).wording == "typed"


def test_a_printed_part_that_the_check_never_reads_fails_the_claim():
    assert run_claim(made("{{n}}", parts={"m": 5})).passed
    entry = run_claim(made("{{n}} and {{m}}", parts={"m": 5}))
    assert entry.failures == ["the check never read 'm', which is printed"]


def test_an_erratum_prints_its_own_form_and_the_true_one():
    found = made("{{n}}", erratum=Erratum(Finding.MISPRINT, {"n": 4}, "{{n}}", "{{n}}", "None."))
    assert (found.erratum.printed, found.erratum.corrected) == ("4", "2")
    assert run_claim(found).erratum["rejected"]


def test_an_unknown_part_is_refused_with_the_claim():
    with pytest.raises(InputError, match=r"claim c: .*'m'"):
        made("{{m}}")


def test_a_released_claim_keeps_its_braces_and_counts_as_typed():
    text = r"$\frac{{a}}{b}$"
    found = claim("c", title="", statement=text, evidence="proved", form=1, controls={"no": 2})(max)
    assert (found.statement, found.wording) == (text, "typed")


@pytest.mark.parametrize(
    ("expression", "printed"),
    [
        (alpha_U - alpha, r"\alpha_{U} - \alpha"),
        (sp.exp(kappa * abs(z) - alpha * M), r"e^{\kappa \left|{z}\right| - \alpha M}"),
        (-2 * sp.pi * x * sp.exp(z) / (3 * M), r"-\frac{2 \pi x}{3 M} e^{z}"),
        (x * (1 - z) / (M + 1), r"\frac{x \left(1 - z\right)}{M + 1}"),
        (sp.Add(x, sp.Mul(-1, M + z, evaluate=False), evaluate=False), r"x - \left(M + z\right)"),
        (sp.Mul(*sp.symbols("B A", commutative=False)) / x, r"\frac{1}{x} B A"),
        (sp.Float(0.5) * x, "0.5 x"),
    ],
)
def test_formulas_come_in_a_textbook_order(expression, printed):
    assert latex(expression) == printed


CLAIMS = """
from dhwproof.claims import claim

def common(name, evidence="proved", **more):
    more |= {"evidence": evidence, "form": 1, "controls": {"no": 2}}
    return claim(name, title="", statement="", **more)

def formula():
    return 1

def through_a_helper():
    return formula()

@common("first")
def first(form, run):
    return form == formula()

@common("vouches", "tested", uses=["first"], establishes=[formula])
def vouches(form, run):
    return form == formula()

@common("indirect")
def indirect(form, run):
    return form == through_a_helper()

@common("direct")
def direct(form, run):
    return form == first.form
"""


def test_uses_are_found_in_the_code_and_lower_the_evidence(tmp_path):
    (path := tmp_path / "found_uses.py").write_text(CLAIMS)
    ledger = verify(modules=[str(path)])
    found = {entry.id: (entry.uses, entry.evidence) for entry in ledger.claims}
    assert found == {
        "first": ([], "proved"),
        "vouches": (["first"], "tested"),
        "indirect": (["vouches"], "tested"),
        "direct": (["first"], "proved"),
    }
