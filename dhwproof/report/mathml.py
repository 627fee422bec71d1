"""LaTeX to MathML that browsers set by themselves. Bad LaTeX raises, unknown macros included."""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from xml.etree.ElementTree import Element, tostring

from latex2mathml.converter import convert_to_element

from dhwproof.errors import InputError, quoted

# Spellings that the converter lacks, with ones that it has.
_SYNONYMS = (
    (r"\\(begin|end)\{(aligned|split)\}", r"\\\1{align*}"),
    (r"\\(begin|end)\{gather(ed|\*)?\}", r"\\\1{matrix}"),
    (r"\\mathrm\s*\{([A-Za-z])\}|\\mathrm\s+([A-Za-z])", r"{\\rm \1\2}"),
    (r"(_(?:\w|\{[^{}]*\}))(''+)", r"\2\1"),
)
_ENVIRONMENTS = re.compile(r"(small|[pbBvV])?matrix|align\*?|array|cases")
_TOKENS = ("mi", "mn", "mo", "mtext")
_SCRIPTS = ("msub", "msup", "msubsup")
_CHILDREN = {"mfrac": 2, "mroot": 2, "mover": 2, "munder": 2, "msub": 2, "msup": 2, "msubsup": 3}
_RELATIONS = set("=<>≤≥≈≠∼≲≳≪≫→⇒⟹⇔⟺∈⊂⊆≡≔")
_BREAKS = _RELATIONS | set("+−,")
_OPENING, _CLOSING = set("([{⟨⌊⌈"), set(")]}⟩⌋⌉")
_OPERATORS = {"~": "∼", "⧵": "∖"} | {sign: sign for sign in "±⟨⟩⟶⟹⟺:"}  # which come as names
_TALL = ("mfrac", "mtable", "msqrt", "mroot", "munder", "munderover", "msubsup")
_BARS = set("|‖")
_LONG_INLINE_TOKENS = 14
# Browsers know no `mathvariant` but "normal": other alphabets have their own characters.
_ALPHABETS = {
    "bold": "BOLD",
    "bold-italic": "BOLD ITALIC",
    "double-struck": "DOUBLE-STRUCK",
    "fraktur": "FRAKTUR",
    "monospace": "MONOSPACE",
    "sans-serif": "SANS-SERIF",
    "script": "SCRIPT",
}
_ACCENTS = {"―": "‾", "¯": "‾"}


@cache
def to_mathml(latex: str, display: bool = False) -> str:
    """HTML for one formula. A long one comes in pieces, between which a line may break."""
    pieces = _pieces(_parse(latex, display), display)
    style = ' displaystyle="true"' if display else ""
    markup = ["".join(tostring(part, encoding="unicode") for part in piece) for piece in pieces]
    return "<wbr>".join(f"<math{style}>{piece}</math>" for piece in markup)


@cache
def to_text(latex: str) -> str:
    """A formula's characters without its layout, for a window title or a search index."""
    return "".join(_parse(latex, False).itertext())


def _parse(latex: str, display: bool) -> Element:
    source = latex
    for pattern, replacement in _SYNONYMS:
        source = re.sub(pattern, replacement, source)
    try:
        _require_balanced(source)
        for name in re.findall(r"\\begin\s*\{(.*?)\}", source):
            if not _ENVIRONMENTS.fullmatch(name):
                raise InputError(f"unknown environment {quoted(name)}")
        row = convert_to_element(source, display="block" if display else "inline")[0]
        for element in row.iter():
            element.text = element.text and _characters(element.text)
            _require_well_formed(element)
            if element.tag == "mi" and element.text in _OPERATORS:
                element.tag, element.text = "mo", _OPERATORS[element.text]
        for element in list(row.iter()):
            _mend(element)
    except Exception as error:  # the converter's errors share no base class
        cause = str(error) if isinstance(error, InputError) else type(error).__name__
        raise InputError(f"bad LaTeX {quoted(latex, 120)}: {cause}") from None
    return row


def _characters(text: str) -> str:
    return re.sub(r"&#x([0-9A-Fa-f]+);", lambda code: chr(int(code[1], 16)), text)


def _require_balanced(source: str) -> None:
    depth = 0
    for token in re.findall(r"\\.|[{}%]", source):
        if token == "%":
            raise InputError(r"write % as \%")
        depth += {"{": 1, "}": -1}.get(token, 0)
        if depth < 0:
            break
    if depth:
        raise InputError("its braces do not match")


def _require_well_formed(element: Element) -> None:
    text = element.text or ""
    if macro := re.search(r"\\[A-Za-z]+", text):
        raise InputError(f"unknown macro {macro[0]}")
    if element.attrib.keys() & {"href", "style", "class", "id"}:
        raise InputError("links and styles are not maths")
    if element.tag == "mi" and text == "&":
        raise InputError("& stands outside a known environment")
    if len(element) < _CHILDREN.get(element.tag, 0):
        raise InputError("an argument is missing")


def _mend(element: Element) -> None:
    """Bring the converter's output closer to what TeX would set."""
    if element.tag in _TOKENS and element.get("mathvariant") in _ALPHABETS:
        alphabet = _ALPHABETS[element.attrib.pop("mathvariant")]
        element.text = "".join(_in_alphabet(letter, alphabet) for letter in element.text or "")
    if element.tag == "mi" and re.fullmatch(
        "[\N{GREEK CAPITAL LETTER ALPHA}-Ω]", element.text or ""
    ):
        element.set("mathvariant", "normal")
    if element.text and set(element.text) <= set("′″‴"):
        element.set("class", "prime")
    if element.tag == "mover" and element[1].text in _ACCENTS:
        element[1].text = _ACCENTS[element[1].text or ""]
        element.set("accent", "true")
    if element.tag == "mrow" and not any(each.tag in _TALL for each in element.iter()):
        for fence in element.findall("mo[@fence='true']"):
            fence.set("stretchy", "false")
    if element.tag == "mo":
        _mend_operator(element)
    if element.tag in ("mrow", "mtd", "mstyle"):
        _mend_row(element)


def _mend_operator(operator: Element) -> None:
    text = operator.text or ""
    if text in _BARS | _OPENING | _CLOSING | {"/"}:
        operator.attrib |= {"lspace": "0", "rspace": "0"}
        if operator.get("stretchy") != "true":
            operator.set("stretchy", "true" if "minsize" in operator.attrib else "false")
        operator.set("symmetric", "true")
    elif text.isalpha():
        operator.attrib |= {"lspace": "0.1em", "rspace": "0.1em"}
    elif text == ".":
        operator.attrib |= {"lspace": "0", "rspace": "0"}


def _mend_row(row: Element) -> None:
    """A sign that follows an operator is no subtraction, and a function's name needs air."""
    before: Element | None = None
    for child in list(row):
        after_operator = before is None or (before.tag == "mo" and before.text not in _CLOSING)
        is_sign = child.tag == "mo" and child.text in ("−", "+", "±", "∓")
        if is_sign and after_operator and (before is None or before.text not in _BARS | {"!"}):
            child.attrib |= {"form": "prefix", "lspace": "0", "rspace": "0"}
        name = _base(child)
        if name.tag == "mi" and re.fullmatch(r"[a-z]{2,}", name.text or ""):
            child.set("class", "function")
        before = child


def _base(element: Element) -> Element:
    return _base(element[0]) if element.tag in _SCRIPTS else element


def _in_alphabet(letter: str, alphabet: str) -> str:
    name = re.sub(r"^(LATIN|GREEK) | LETTER", "", unicodedata.name(letter, ""))
    older = f"{alphabet.replace('FRAKTUR', 'BLACK-LETTER')} {name}"
    for candidate in (f"MATHEMATICAL {alphabet} {name}", older):
        try:
            return unicodedata.lookup(candidate)
        except KeyError:
            continue
    return letter


def _pieces(row: Element, display: bool) -> list[list[Element]]:
    """Cut a formula after each relation, sign, comma or wide space that is outside brackets."""
    if not display and sum(each.tag in _TOKENS for each in row.iter()) < _LONG_INLINE_TOKENS:
        return [[row]]
    pieces: list[list[Element]] = [[]]
    depth = 0
    for child in row:
        pieces[-1].append(child)
        symbol = _base(child).text if _base(child).tag == "mo" else ""
        depth += (symbol in _OPENING) - (symbol in _CLOSING)
        is_gap = child.tag == "mspace" and child.get("width") in ("1em", "2em")
        if depth == 0 and child.tag == "mo" and symbol in _BREAKS and "form" not in child.attrib:
            child.set("form", "infix")  # it is last in its piece, but keeps its spacing
            pieces.append([])
        elif depth == 0 and is_gap:
            pieces.append([])
    return [piece for piece in pieces if piece]
