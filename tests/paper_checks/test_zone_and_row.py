"""Theorems 4.2 and 4.3: their proofs without the solved cases, and their geometry by counting."""

import itertools
import math

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from dhwproof.claims import Run
from dhwproof.claims.collection import load_collection
from dhwproof.claims.runner import run_claim
from dhwproof.claims.wording import variant
from dhwproof.symbolic.bounds import C_U, M
from dhwproof.symbolic.decide import Undecided
from dhwproof.symbolic.defects import s_g
from dhwproof.symbolic.notation import Eq, Ge, Le, Lt, Size
from paper_checks.approximations import asymptotics, laue_zone, laue_zone_proof, systematic_row
from paper_checks.approximations.asymptotics import k, unit
from paper_checks.approximations.laue_zone_proof import spacing
from paper_checks.approximations.systematic_row import c_star, k_x

COLLECTION = load_collection(("paper_checks",))
PAPER = COLLECTION.claims
POINTS = np.array([*itertools.product(range(-16, 17), repeat=3)])
LENGTHS = np.linalg.norm(POINTS, axis=1)
HALF, THIRD, QUARTER, FIFTH = (sp.Rational(1, n) for n in (2, 3, 4, 5))


@pytest.mark.parametrize("name", ["theorem-4.2", "theorem-4.3"])
def test_each_rests_on_proofs_alone_and_on_both_cuts(name):
    foundations = {each.id: each.evidence for each in COLLECTION.select([name])}
    assert set(foundations.values()) == {"proved"}
    assert {"two-cuts", "theorem-3.6", "theorem-3.10", f"{name}/terms"} <= set(foundations)
    assert f"{name}/terms" in PAPER[name].uses


def zone(second=unit * C_U**2 / k**2, power=THIRD):
    return asymptotics.theorem(laue_zone.on_zone, second, power)


def row(second=C_U**2 * (unit / k) ** (3 * HALF), power=FIFTH):
    return asymptotics.theorem(systematic_row.on_row, second, power)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("theorem-4.2", zone(power=2 * THIRD)),
        ("theorem-4.2", zone(power=HALF)),  # true only for a small N_0
        ("theorem-4.2", zone(second=C_U**2 / k ** sp.Rational(21, 10))),
        ("theorem-4.2", zone(second=C_U / k**2)),  # N_1 would depend on C_U
        ("theorem-4.3", row(power=THIRD)),
        ("theorem-4.3", row(second=C_U**2 / k**2)),
        ("theorem-4.3", {"tilt": Eq(k_x, c_star * k**THIRD)}),
        ("theorem-4.3", {"tilt": Eq(k_x, c_star * k ** (4 * FIFTH))}),
        ("theorem-4.2/layer-gap", {"far": Ge(Size(s_g), spacing)}),
        ("theorem-4.2/layer-gap", {"ball": Eq(M**2, spacing * k)}),
        ("theorem-4.3/row", {"shell": Lt(Size(s_g), 2 / k**HALF)}),
        ("theorem-4.3/row", {"shell": Lt(Size(s_g), HALF / k**HALF)}),
        ("theorem-4.3/row", {"large": [Ge(k_x, k**HALF), Le(k_x, k ** (3 * QUARTER) / 4)]}),
        ("theorem-4.3/row", {"large": [Ge(k_x, 3 * k**HALF), Le(k_x, k ** (3 * QUARTER))]}),
        ("theorem-4.2/terms", asymptotics.explicit(laue_zone.CUTS, 2)),
        ("theorem-4.3/terms", asymptotics.explicit(laue_zone.CUTS)),
    ],
)
def test_the_proof_alone_refuses_a_stronger_form(name, changes, monkeypatch):
    for module, examples in [
        (asymptotics, "keeps_pace"),
        (asymptotics, "holds_in_cases"),
        (laue_zone_proof, "is_separated_in_examples"),
        (systematic_row, "agree_in_examples"),
    ]:
        monkeypatch.setattr(module, examples, lambda *_: True)
    claim, run = PAPER[name], Run(name, 0, is_control=True)
    assert claim.check(claim.form, run)
    with pytest.raises((Undecided, NotImplementedError)):  # SymPy says so of an unknown sign
        claim.check(variant(claim.form, changes), run)


def excitation_errors(vectors, k0, normal=(0, 0, 1)):
    return -(np.sum(vectors**2, axis=1) + 2 * vectors @ k0) / (2 * (k0 + vectors) @ normal)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(3, 15), st.sampled_from([0, 0.5, 1]))
def test_the_shell_is_the_row_over_the_whole_range_of_tilts(radius, place):
    across = (1 - place) * 1.5 * radius**2 + place * radius**3 / 2
    ball = POINTS[radius >= LENGTHS]
    errors = excitation_errors(ball, np.array([across, 0, math.sqrt(radius**8 - across**2)]))
    assert ((np.abs(errors) < radius**-2) == ((ball[:, 0] == 0) & (ball[:, 2] == 0))).all()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.3, 2), st.floats(0, 0.5), st.floats(8, 60), st.floats(0, 1))
def test_other_layers_are_far_for_any_lattice_and_slope(layers, shift, wave_number, slope):
    vectors = POINTS @ np.array([[1, 0, 0], [0, 1, 0], [shift, shift, layers]])
    lengths = np.linalg.norm(vectors, axis=1)
    others = (POINTS[:, 2] != 0) & (lengths**2 <= min(layers, *lengths[lengths > 0]) * wave_number)
    normal = (math.sin(slope), 0, math.cos(slope))
    errors = excitation_errors(vectors[others], np.array([0, 0, wave_number]), normal)
    assert np.abs(errors).min() >= layers / 4


def by_hand(name, wave_number, depth, rate):
    """The bound for U_g = exp(-2 |g|) with gamma = 1/2."""
    s_0, s_1 = np.exp(-2 * LENGTHS).sum(), (LENGTHS * np.exp((rate - 2) * LENGTHS)).sum()
    if name == "theorem-4.2":
        rho, radius, cut_off = wave_number, wave_number**0.5, 1 / 4
    else:
        rho = wave_number * math.sqrt(1 - wave_number ** (-2 / 3))
        radius, cut_off = wave_number**0.25, wave_number**-0.5
    exponent = rate * (2 * math.pi * s_1 * depth / rho - radius)
    first = (s_0 - 1) / (rate * s_1) * math.exp(min(exponent, 99))
    return first + 4 * math.pi * depth * s_0 * (s_0 - 1) / (cut_off * rho**2)


@pytest.mark.parametrize(("name", "power"), [("theorem-4.2", 4 / 3), ("theorem-4.3", 6 / 5)])
def test_the_thresholds_are_where_the_formula_falls_below_the_trivial_bound(name, power):
    (table,) = (each for each in run_claim(PAPER[name]).exhibits if each["kind"] == "table")
    for (grows, rate), (*_, found) in zip(
        itertools.product((1, power), (1, 0.1)), table["rows"], strict=True
    ):
        for factor in (0.8, 1.001, 2, 1e3, 1e9):
            wave_number = factor * float(found)
            assert (by_hand(name, wave_number, wave_number**grows, rate) < 2) == (factor > 1)
