import re

import pytest

from dhwproof import InputError
from dhwproof.report.markup import Formula, inline, literal
from dhwproof.report.mathml import to_mathml, to_text


@pytest.mark.parametrize(
    "latex",
    [r"\foo", r"\text{\foo}", "{a", "a}", r"\frac{a}", "x^", r"\left( x", "x_a_b", "a & b", "5%",
     r"\begin{nonsense}a\end{nonsense}", r"\href{http://example.org}{a}", ""],
)  # fmt: skip
def test_bad_latex_is_refused(latex):
    with pytest.raises(InputError, match="bad LaTeX"):
        to_mathml(latex)


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\mathbb{R} \mathcal G \mathfrak{H} \boldsymbol\psi", "ℝ𝒢ℌ𝝍"),
        (r"\begin{aligned}a &= b\\c &= d\end{aligned}", "a=bc=d"),
        (r"a < b", "a<b"),
    ],
)
def test_characters(latex, text):
    assert to_text(latex) == text


def test_text_in_maths_is_escaped():
    assert "<script" not in to_mathml(r"\text{<script>alert(1)</script>}")


def test_upright_letters_stay_upright():
    assert 'mathvariant="normal"' in to_mathml(r"\mathrm{i}")


def test_a_long_formula_breaks_only_outside_brackets():
    pieces = to_mathml("f(a + b) = c + d", display=True).split("<wbr>")
    assert [re.sub("<.*?>", "", piece) for piece in pieces] == ["f(a+b)=", "c+", "d"]


@pytest.mark.parametrize(
    ("text", "formulas"),
    [("$a$ and $$b$$", ["a", "b"]), ("$5 or $6", []), (r"\$a\$", []), ("$a +\nb$", ["a +\nb"])],
)
def test_dollars(text, formulas):
    assert [node["latex"] for node in inline(text) if isinstance(node, Formula)] == formulas


@pytest.mark.parametrize("text", ["$a$", r"$$\foo$$", r"\$a\$", "$"])
def test_literal_text_comes_back_as_it_was(text):
    assert "".join(map(str, inline(literal(text)))) == text
