"""Sample <b>claims</b> in $n$.

An *introduction* with `markup` -- all of it text.
"""

from dhwproof.claims import Erratum, Finding, Item, Panel, Series, Source, claim

HOSTILE = '<script>alert("x")</script> *a* `b` {claim}`c` :ref:`d` costs $5 or $6'
SOURCE = Source("A <i>handout</i>", "Its authors", "second printing")
COVERAGE = [
    Item("lemma-1", "The sum", claims=("lemma-1",)),
    Item("equation-2", "Notation", definition=True),
    Item("remark-3", "An opinion", not_checkable="it has no formula"),
]


def is_two(form, run):
    run.observe(f"The form is {form}.")
    return form == 2


def simple(claim_id, check=is_two, **options):
    usual = {"title": claim_id, "statement": "$1 + 1 = 2$", "evidence": "proved", "form": 2}
    return claim(claim_id, controls={"three": 3}, **usual | options)(check)


def erratum(finding, slip=False):
    return Erratum(finding, 1, "$1 + 1 = 1$", "$1 + 1 = 2$", "None.", slip)


def with_exhibits(form, run):
    run.value("ratio", 0.123456789)
    run.value("long", "0.12345678901234567890125")
    run.step("A step.", r"\sum_{k=1}^n k")
    run.table("A table.", ["$n$", "text"], [[1, HOSTILE]], name="sums")
    run.plot("A plot.", Panel("$n$", "sum", [Series(HOSTILE, [1, 2], [1, 3])]), name="growth")
    return form == 2


slip = simple("equation-4", erratum=erratum(Finding.MISPRINT, slip=True))
misprint = simple("equation-5", erratum=erratum(Finding.MISPRINT))
gap = simple("theorem-6", erratum=erratum(Finding.GAP), uses=["lemma-1"])
false = simple("remark-7", erratum=erratum(Finding.FALSE))
step = simple("lemma-1/step", evidence="tested")
lemma = simple("lemma-1", with_exhibits, title=HOSTILE, uses=["lemma-1/step"], trusts=["induction"])
