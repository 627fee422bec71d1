"""Results in Jupyter."""

import dataclasses
import math
import re
import subprocess
import sys
import types

import numpy as np
import pytest

import dhwproof
from dhwproof import load_example, solve, verify
from dhwproof.report.notebook.display import register, to_html

HOSTILE = '<script>alert("$x$")</script>'
CLAIMS = r'''
"""Squares."""
from dhwproof.claims import Panel, Series, claim

@claim("square", title="<i>Squares</i>", statement=r"$\sqrt{4}=2$ <b>", evidence="tested",
       form=2, controls={"three": 3})
def square(form, run):
    run.step("Square it.", r"\nosuchmacro <u>")
    run.table("Squares", ["$n$"], [[f"<{n}>"] for n in range(100)])
    run.plot('A "line"', Panel("x", "y", [Series("", [0, 1], [0, 1])]))
    return form**2 == 4
'''


def words(html):
    return re.sub(r"<[^>]*>", " ", html)


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    path = tmp_path_factory.mktemp("claims") / "displayed_claims.py"
    path.write_text(CLAIMS)
    return verify(modules=[str(path)], counterexamples=None)


@pytest.fixture
def formatter():
    formatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter()
    register(types.SimpleNamespace(display_formatter=formatter))
    return formatter


def test_ipython_shows_html_and_a_brief_text(formatter):
    shown, _ = formatter.format(solve(load_example("gaas"), 40))
    assert "<math" in shown["text/html"]
    assert len(shown["text/plain"]) < 600
    assert list(formatter.format(3)[0]) == ["text/plain"]


def test_registering_imports_nothing_heavy():
    pytest.importorskip("IPython")
    script = (
        "import sys, IPython; shell = IPython.InteractiveShell.instance()\n"
        "from dhwproof.report.notebook.display import register; register(shell)\n"
        "print(*{'numpy', 'sympy', 'sphinx', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""


def test_a_problem_lists_the_beams_nearest_to_the_sphere():
    html = to_html(load_example("gaas"))
    assert re.findall(r"<tr><td>(\(.*?\))", html)[:2] == ["(0, 0)", "(1, 0)"]
    assert f"{608.293 / 3:.2f}" in words(html)
    assert "(12 of 30)" in html
    assert "data:image/png" in html


def test_a_solution_shows_the_deepest_intensities_and_says_how_sure_they_are():
    pair = load_example("gaas-g1").replace(thickness=[50, 10])
    html = to_html(solve(pair, 5))
    assert f"<td>{math.sin(math.pi * 3 * 50 / 608.293) ** 2:.5f}</td>" in html
    assert "Certified to 5 digits" in html
    assert "data:image/png" in html
    for method in ("mpmath", "double"):
        assert "Certified" not in to_html(solve(pair.replace(thickness=1), method=method))


def test_a_users_title_stays_text():
    problem = load_example("gaas-g1").replace(title=HOSTILE)
    for html in map(to_html, (problem, solve(problem))):
        assert "<script" not in html
        assert "&lt;script&gt;alert(&quot;$x$&quot;)" in html


def test_a_large_solution_is_abbreviated():
    beams = [(m, n) for m in range(-10, 10) for n in range(-5, 5)]
    problem = load_example("gaas").replace(beams=beams, thickness=np.arange(500))
    html = to_html(solve(problem, method="double"))
    assert "(12 of 200)" in html
    assert len(html) < 200_000


def test_a_claim_shows_its_maths_and_exhibits_and_keeps_text_as_text(ledger):
    html = to_html(ledger["square"])
    assert "<msqrt>" in html
    assert "holds; tested" in html
    assert "and 88 more" in html
    assert 'alt="A &quot;line&quot;"' in html
    assert not re.search("<[ibu0]>", html)


def test_a_long_ledger_does_not_hide_its_failure(ledger):
    good = ledger["square"]
    bad = dataclasses.replace(good, id="last", passed=False, evidence="none", failures=[HOSTILE])
    html = to_html(dataclasses.replace(ledger, claims=[good] * 99 + [bad]))
    assert "99 of 100 claims passed" in html
    assert re.search("last.*FAILED.*&lt;script", html)
    assert html.count("<details>") < 30


def test_a_verdict_names_its_cause():
    problem = load_example("gaas-g3")
    html = to_html(dhwproof.check(problem, solve(problem).amplitudes.conj()))
    assert "explained" in html
    assert "conjugated (convention)" in html


def test_a_table_of_structure_factors_shows_its_verdict_and_plots():
    found = dhwproof.check_potential("Si", {(1, 1, 1): 78.3}, voltage=200, quantity="xi")
    assert "agrees" in to_html(found) and "<img" in to_html(found)


def test_bounds_are_rounded_outwards():
    result = dataclasses.replace(
        dhwproof.bound(load_example("gaas-g1")),
        lower_bound=np.array([0.01239]),
        bound=np.array([0.04561]),
    )
    assert words(to_html(result)).split()[-3:] == ["0.0123", "0.0457", *result.paper_bound]


def test_a_selection_shows_its_promise_and_its_beams():
    selection = dhwproof.select_beams(load_example("gaas"), 0.01)
    html = to_html(selection)
    assert selection.summary in html
    assert len(re.findall(r"<tr><td>\(", html)) == len(selection.problem.beams)
