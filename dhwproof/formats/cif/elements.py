"""The elements on a site of a CIF file, from its type symbol or else from its label."""

from __future__ import annotations

import re
from collections.abc import Sequence

import gemmi

from dhwproof.errors import InputError, quoted

_SYMBOL, _SHARE = r"[A-Z][a-z]?", r"[01]?\.\d+"
_CHARGE = r"(?:\d?[+-](?=\s*[+,;]|$))?"
_MIXTURES = (  # 0.8Nb + 0.2Zr, and Cu0.5Au0.5
    re.compile(rf"\s*(?P<share>{_SHARE}|1) ?(?P<symbol>{_SYMBOL}){_CHARGE}\s*[+,;]?"),
    re.compile(rf"\s*(?P<symbol>{_SYMBOL})[ :]?(?P<share>{_SHARE})\s*(?:[+,;/](?!$))?"),
)
# Of Cu/Au, CuAu or O,F; but the B of SiB names a site, and O-H is one atom's place.
_FURTHER_ELEMENT = re.compile(r"(?<=[/,+&|])\s*([A-Z][A-Za-z]?)|(?<=.)([A-Z][a-z])(?![a-z])")
_GROUPS = {"H2O": "O", "OH2": "O", "D2O": "O", "NH4": "N"}
_OFTEN_SUFFIXED = ("OS", "HO", "HF", "CA", "CO")  # as the O of a sulphate, or an alpha carbon
_FULL = 1.02  # shares that add up to 1, with room for rounding
_ADVICE = "give each element a row of its own, with _atom_site_type_symbol and _atom_site_occupancy"


class ElementReader:
    """The `formula` and the other `labels` of a file settle what a label in capitals means."""

    def __init__(self, formula: str, labels: Sequence[str], warnings: list[str]) -> None:
        self._warnings = warnings
        self._in_formula = set(re.findall(_SYMBOL, formula))
        self._in_formula |= {word.capitalize() for word in re.findall("[A-Za-z]+", formula)}
        starts = {re.split("[^A-Za-z]", label)[0][:2] for label in labels}
        self._spells_symbols = any(s[1:].islower() and _is_element(s) for s in starts)
        self._of_one_letter = {s[:1] for s in starts if len(s) == 1 or not _is_element(s)}

    def shares(self, symbol: str, label: str) -> list[tuple[str, float]]:
        """Each element with its share of the site."""
        text = (symbol or label)[:200]
        shares = _mixture(text)
        if not shares or (len(shares) == 1 and not symbol):
            shares = [(self._element(text, is_label=not symbol), 1.0)]
        if (total := sum(share for _, share in shares)) > _FULL:
            raise InputError(f"the shares in {quoted(text)} add up to {total:.3g}; {_ADVICE}")
        for element, _ in shares:
            if gemmi.Element(element).c4322 is None:
                raise InputError(f"no electron scattering factor is tabulated for {element}")
        return shares

    def _element(self, text: str, is_label: bool) -> str:
        """Of a type symbol or a label, such as Si4+, SrA, O12 or Ow."""
        if not is_label and (heavy := _GROUPS.get(text.rstrip("+"))):
            self._warnings.append(f"{quoted(text)} is taken as {heavy}, without its hydrogen")
            return heavy
        letters = "O" if text.startswith("Wat") else re.split(r"[^A-Za-z]", text)[0]
        one, two = letters[:1].upper(), letters[:2].capitalize()
        is_suffixed = letters[1:].isupper() or letters.capitalize() in ("Ow", "Oh", "Hw")
        found = [each for each in (two, one if is_suffixed else "") if _is_element(each)]
        if not found:
            advice = "add _atom_site_type_symbol" if is_label else _ADVICE
            raise InputError(f"{quoted(text)} names no element; {advice}")
        further = {(a or b).capitalize() for a, b in _FURTHER_ELEMENT.findall(text)} - {*found}
        if any(map(_is_element, further)) or len(re.findall(r"[A-Za-z] ?0?\.\d", text)) > 1:
            raise InputError(f"{quoted(text)} is a mixed site without clear shares; {_ADVICE}")
        if is_label and len(found) == 2 and letters[1].isupper():
            return self._one_of(text, one, two)
        return found[0]

    def _one_of(self, label: str, one: str, two: str) -> str:
        if two in self._in_formula and (one not in self._in_formula or not self._spells_symbols):
            if one not in self._of_one_letter:
                return two
        elif one in self._in_formula and two not in self._in_formula:
            return one
        doubt = f"the label {quoted(label)} is ambiguous: it may be {two} or {one}"
        if self._spells_symbols and gemmi.Element(two).c4322 is not None:
            raise InputError(f"{doubt}; add _atom_site_type_symbol")
        if gemmi.Element(two).c4322 is None:  # as in NH1: no crystal holds nihonium
            return one
        if one in self._of_one_letter or two.upper() in _OFTEN_SUFFIXED:
            self._warnings.append(f"{doubt}, and is taken as {two}; _atom_site_type_symbol decides")
        return two


def _mixture(text: str) -> list[tuple[str, float]]:
    bare = re.sub(r"<sup>.*?</sup>|[()\[\]]", "", text)
    for form in _MIXTURES:
        shares = [(each["symbol"], float(each["share"])) for each in form.finditer(bare)]
        if shares and not form.sub("", bare) and all(_is_element(name) for name, _ in shares):
            return shares
    return []


def _is_element(symbol: str) -> bool:
    return bool(symbol and gemmi.Element(symbol).atomic_number)
