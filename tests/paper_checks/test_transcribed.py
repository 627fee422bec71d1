"""What the claims take from the paper, against its LaTeX source."""

import re
from fractions import Fraction

import pytest

from paper_checks import transcribed

NUMBER = r"(-?\d+(?:\.\d+)?)"
BEAM = rf"\({NUMBER},{NUMBER}\)"


class Source:
    """The source without its spaces, in which a pattern must occur exactly once."""

    def __init__(self, text):
        self.text = re.sub(r"\s+|\\[,;!]", "", text)

    def one(self, pattern):
        (found,) = re.findall(pattern.replace("#", NUMBER), self.text)
        return found

    def integers(self, pattern):
        return tuple(map(int, self.one(pattern)))

    def beams(self, pattern):
        found = self.integers(pattern.replace("@", BEAM))
        return list(zip(found[::2], found[1::2], strict=True))

    def table(self, label):
        """The rows of cells of the last table before a label."""
        before = self.text[: self.text.index(rf"\label{{{label}}}")]
        body = re.findall(r"\\begin\{tabular\}\{.*?\}(.*?)\\end\{tabular\}", before)[-1]
        return [row.split("&") for row in body.replace(r"\hline", "").split(r"\\") if row]


def figure_12(source):
    heading, *rows = source.table("fig:solutions")
    table = {}
    for name, *cells, _ in rows:
        # \CO underlines digits, and \IG hides those that are not printed.
        plain = [re.sub(r"\\IG\{\d+\}|\\CO|[{}$]", "", cell) for cell in cells]
        pairs = [re.fullmatch(rf"{NUMBER}\+?{NUMBER}\\ii", cell).groups() for cell in plain]
        table[name.replace(r"\bf", "")] = pairs
    return {
        "FIGURE_12": table,
        "FIGURE_12_DIGITS": [int(row[-1]) for row in rows[:-1]],
        "FIGURE_12_HEADING": [
            tuple(map(int, re.search(BEAM, cell).groups())) for cell in heading[1:3]
        ],
        "FIGURE_12_IN_THE_TEXT": source.beams(r"\\psi_\{@\}\(z_\*\)\$and\$\\psi_\{@\}"),
    }


def figure_8(source):
    rows = source.table("fig:CompareTable")[1:4]

    def powers(cell):
        return [Fraction(p or 1) for p in re.findall(r"\|k_0\|(?:\^\{(.*?)\})?", cell)]

    zone, row = ([p for line in rows for p in powers(line[column])] for column in (1, 2))
    tilt = Fraction(source.one(r"k_x=c_\*\|k_0\|\^\{(.*?)\}"))
    (gamma,) = set(re.findall(r"\\gamma=(\d/\d)", source.text))
    return {
        "ZONE_POWERS": dict(zip(["radius", "beams", "thickness"], zone, strict=True)),
        "ROW_POWERS": dict(zip(["radius", "cut-off", "beams", "thickness"], row, strict=True))
        | {"tilt": tilt},
        "GAMMA": Fraction(gamma),
    }


def figure_7(source):
    picture = Source(source.one(r"\\clip\(-2\.04(.*?)\\label\{fig:TwoBeam\}"))
    spacing = Fraction(picture.one(r"\\fill\(#\*\\i"))
    centre = picture.one(rf"color=blue\]{BEAM}circle")
    beam = picture.one(rf"\\fill{BEAM}circle\(0\.14\)node")
    return {
        "FIGURE_7_K0": tuple(-Fraction(x) / spacing for x in centre),
        "FIGURE_7_BEAM": tuple(Fraction(x) / spacing for x in beam),
    }


def beam_set(source, name):
    found = source.one(
        rf"\\bf{name}=\\bigset\{{g=\\frac\{{4\}}.{{40,50}}_y\\in\\\{{(.*?)\\\}}.*?\\\{{(.*?)\\\}}"
    )
    indices = [[*map(int, re.findall(NUMBER, each))] for each in found]
    return tuple((each[0], each[-1]) for each in indices)


def section_5(source):
    words = {"two": 2, "four": 4, "six": 6}
    potential = {
        (0, 0): source.one(r"U_\{\(0,0\)\}=#"),
        (1, 0): (sides := source.one(r"U_\{\(\\pm1,0\)\}=U_\{\(0,\\pm1\)\}=#")),
        (0, 1): sides,
        (1, 1): source.one(r"U_\{\(\\pm1,\\pm1\)\}=U_\{\(\\pm1,\\mp1\)\}=#"),
    }
    (order,) = set(
        re.findall(r"g=\\frac\{?(\d)\}?\{a_0\}\(\\tilde.{3,4}_y,[^)]*\)\}\{.{9}_y\\in", source.text)
    )
    return {
        "LATTICE_CONSTANT": source.one(r"constant\$a_0=#"),
        "CELLS": int(source.one(r"z_\*=#a_0")),
        "KILOVOLTS": int(source.one(r"voltage#kV")),
        "ORDER": int(order),
        "K0_ACROSS": int(source.one(r"k_0=\(#/a_0,")),
        "K0_ALONG": source.one(r"/a_0,#\)"),
        "POTENTIAL": {beam: int(value) for beam, value in potential.items()},
        "BEAM_SETS": {f"${n}$": beam_set(source, n) for n in ("G_1", "G_2", "G_3", "G_4", "G")},
        "NUMBERS": {
            "thickness": source.one(r"a_0=#\\mafo\{nm\}\$\.At"),
            "wavelength": source.one(r"\|k_0\|=#\\mafo\{pm\}"),
            "relative wavelength": source.one(r"\\lambda=#a_0"),
            "wave number": source.one(r"\|k_0\|=#\\mafo\{nm\}"),
            "rounded wave number": source.one(r"\|k_0\|=#\\cdot10\^\{12\}"),
            "rounded lattice constant": source.one(r"\\alpha_\*=a_0=#"),
            "scattering length": source.one(r"C_\{U\}\|\}=#"),
            "thickness in scattering lengths": source.one(r"\\approxz_\*/#"),
            "first term": source.one(r"\^\{-2\}=#\\lll"),
            "second term": source.one(r"\^2\}=#\\ll1"),
            "middle row factor": source.one(r"factorof#smaller"),
            "pyTEM beams": source.one(r"with#beamswith"),
        },
        "BEAM_COUNTS": {
            "$G_1$": words[source.one(r"\\bfG_1\$correspondstothe(\w+)-beam")],
            "$G_2$": words[source.one(r"\\bfG_2\$with(\w+?)beams")],
            "$G_3$": words[source.one(r"\\bfG_3\$with(\w+?)beams")],
            "$G_4$": int(source.one(r"\\bfG_4\$system,whichhas#")),
            "$G$": int(source.one(r"\\bfG\$with#beams")),
        },
        "PYTEM_ROW": source.integers(r"m\\in\\\{#,\\ldots,#"),
        "FOUR_MODES": source.beams(r"beams\$@\$,\$@\$,\$@\$,and\$@\$"),
        "ON_THE_SPHERE": source.beams(r"errorat\$@\$and\$@\$"),
    }


@pytest.fixture
def printed(shared):
    source = Source((shared / "paper" / "dhw.tex").read_text())
    (_, *columns), *rows = source.table("fig:exc_error")
    return {
        "FIGURE_3": {
            int(voltage): tuple(cells)
            for voltage, *cells in source.table("fig:physical_quantities")[1:]
        },
        "SLOW_REGION": source.one(r"\|\\sigma_g\|\\leq#\|\\rho_g\|\^2"),
        "FIGURE_9": {
            (int(column), int(row)): cell
            for row, *cells in rows
            for column, cell in zip(columns, cells, strict=True)
        },
        **figure_7(source),
        **figure_8(source),
        **figure_12(source),
        **section_5(source),
    }


def test_every_transcribed_value_is_the_printed_one(printed):
    assert {name: value for name, value in vars(transcribed).items() if name.isupper()} == printed
