"""Claims that fail."""

from pathlib import Path

from dhwproof.claims import Erratum, Finding, claim

USUAL = {"title": "A sum", "statement": "$1 + 1 = 2$", "evidence": "proved", "controls": {"3": 3}}


@claim("wrong", form=5, erratum=Erratum(Finding.FALSE, 1, "one", "five", "None."), **USUAL)
def wrong(form, run):
    return form == 2


@claim("raises", form=2, **USUAL)
def raises(form, run):
    return bool(Path(__file__).with_name("missing.csv").read_text())


@claim("right", form=2, **USUAL)
def right(form, run):
    return form == 2
