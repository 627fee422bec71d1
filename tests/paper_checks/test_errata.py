"""One cause gets one grade, and every number in an erratum is one that a run confirms."""

import ast
import re
from pathlib import Path

import pytest

import paper_checks
from dhwproof.claims import Form, Run
from dhwproof.claims.collection import load_collection
from dhwproof.claims.wording import parts_read, slots, typed_in, variant

PAPER = load_collection(("paper_checks",)).claims
CAUSES = {
    "the sign convention": ["remark-3.3", "figure-9", "figure-12"],
    "the spacing of the layers": [
        "theorem-4.2",
        "theorem-4.2/layer-gap",
        "laue-zone-radius/higher-zones",
    ],
    "the excitation error along the row": [
        "two-beam-validity",
        "two-beam-validity/excitation-error",
    ],
}
# Indices and squares belong to a formula's letters, as in k_0 and c_U^2.
NO_NUMBER = re.compile(r"_\w|_\{[^{}]*\}|\^\{-1\}|\^2")


def typed_texts():
    """By claim, the typed pieces of its erratum. An f-string takes the rest from an object."""
    for path in sorted(Path(paper_checks.__file__).parent.rglob("*.py")):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            for keyword in getattr(call, "keywords", ()):
                if keyword.arg == "erratum" and isinstance(call.args[0], ast.Constant):
                    texts = [getattr(x.value, "values", [x.value]) for x in keyword.value.keywords]
                    pieces = (getattr(each, "value", None) for text in texts for each in text)
                    yield call.args[0].value, "".join(x for x in pieces if isinstance(x, str))


TEXTS = dict(typed_texts())


def numbers_in(text):
    found = typed_in([text], Form())
    return [each for each in found if each.isalpha() or re.search(r"\d", NO_NUMBER.sub("", each))]


def test_every_erratum_is_read():
    assert set(TEXTS) == {name for name, each in PAPER.items() if each.erratum}


@pytest.mark.parametrize("text", ["in the 5th decimal", "only for $n = 2$", "Ten amplitudes"])
def test_a_typed_number_is_seen(text):
    assert numbers_in(text)


@pytest.mark.parametrize("name", TEXTS)
def test_an_erratum_prints_only_numbers_that_its_check_reads(name):
    claim = PAPER[name]
    assert numbers_in(TEXTS[name]) == []
    assert not re.search(r"(th|nd|rd|st) (decimal|digit)", TEXTS[name])
    if only_here := slots(claim.form, [TEXTS[name]]) - claim.printed_parts:
        form = variant(claim.form, {})
        assert claim.check(form, Run(name, 0))
        assert only_here <= parts_read(form)


@pytest.mark.parametrize("cause", CAUSES)
def test_one_cause_gets_one_grade(cause):
    assert len({PAPER[name].finding for name in CAUSES[cause]}) == 1
