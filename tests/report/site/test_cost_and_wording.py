"""The order of the errata, and the count of generated statements."""

from dhwproof import verify
from dhwproof.report.site.pages import errata, verdict

CLAIMS = """
from dhwproof.claims import Erratum, Form, claim

def made(name, finding, statement="It is 2.", uses=(), **marks):
    erratum = Erratum(finding, {"n": 1}, "", "", "", **marks)
    return claim(
        name, title=name, statement=statement, evidence="proved", form=Form(n=2), uses=uses,
        controls={"three": {"n": 3}}, erratum=erratum,
    )(lambda form, run: form.n == 2)

a = made("slip", "misprint", "It is {{n}}.", uses=["built-on"], slip=True)
b = made("aside", "gap")
c = made("built-on", "gap")
d = made("harmless", "false")
e = made("wrong-digit", "misprint", misleads=True)
f = made("wrong-table", "false", misleads=True)
"""


def test_errata_that_mislead_come_first_and_generated_statements_are_counted(tmp_path):
    (path := tmp_path / "costly_claims.py").write_text(CLAIMS)
    ledger = verify(modules=[str(path)])
    order = ["wrong-table", "wrong-digit", "harmless", "built-on", "aside", "slip"]
    assert [entry.id for entry in errata.errata(ledger)] == order
    page = errata.page(ledger).astext()
    assert page.index("wrong numbers") < page.index("wrong-digit") < page.index("False statements")
    assert "In 1 of 6 statements" in verdict.explanation(ledger).astext()
