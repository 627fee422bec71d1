"""The zone and the row compared."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from dhwproof import Geometry, beam_sets
from dhwproof.claims import Form, Panel, Run, Series, claim
from dhwproof.symbolic.bounds import C_U, M, s_star
from dhwproof.symbolic.notation import Eq, Factors, Over, Terms, as_function, define, is_true, read
from paper_checks import transcribed
from paper_checks.approximations import laue_zone, systematic_row
from paper_checks.approximations.asymptotics import CUBIC, N_1, k, limits_of, unit, z_star
from paper_checks.approximations.systematic_row import COUNTED_ROWS, THREE_HALVES, tilted
from paper_checks.rates import exponent, power_law
from paper_checks.vocabulary import kappa_star

length = sp.Symbol(r"\ell", positive=True)
COUNTED_ZONES = (25, 80, 250, 800, 2500)
_COUNT_SCATTER = 0.03  # in an exponent, because counts are whole numbers


@cache
def beam_counts() -> tuple[list[int], list[int]]:
    zones = [beam_sets.laue_zones(Geometry(CUBIC, [0, 0, each])) for each in COUNTED_ZONES]
    rows = [
        beam_sets.ewald_shell(Geometry(CUBIC, tilted(each)), each**0.25, each**-0.5)
        for each in COUNTED_ROWS
    ]
    return [len(zone) for zone in zones], [len(row) for row in rows]


@claim(
    "figure-8",
    title="The zone and the row compared",
    statement="In a three-dimensional crystal the zone has a multiple of {{zone}} beams, and the "
    "row a multiple of {{row}}. The other lines of Figure 8 restate Theorems 4.2 and 4.3.",
    evidence="tested",
    uses=["theorem-4.2", "theorem-4.3"],
    form=Form(
        zone=k ** sp.S(transcribed.ZONE_POWERS["beams"]),
        row=k ** sp.S(transcribed.ROW_POWERS["beams"]),
    ),
    controls={
        "the zone of two dimensions": {"zone": sp.sqrt(k)},
        "a longer row": {"row": k ** sp.Rational(1, 3)},
    },
)
def counts(form: Form, run: Run) -> bool:
    stated = [float(k * count.diff(k) / count) for count in (form.zone, form.row)]
    names, wave_numbers = ("Laue zone", "systematic row"), (COUNTED_ZONES, COUNTED_ROWS)
    series, rows, agree = [], [], True
    for name, ks, found, power in zip(names, wave_numbers, beam_counts(), stated, strict=True):
        series += [
            Series(name, ks, found, "points"),
            power_law(f"slope {power:g}", ks, found[0], power),
        ]
        rows.append([name, f"{power:g}", f"{exponent(ks, found):.3f}"])
        agree &= abs(exponent(ks, found) - power) < _COUNT_SCATTER
    panel = Panel("$|k_0|$", "number of beams", series, log_x=True, log_y=True)
    run.plot("Beams counted on the cubic lattice.", panel, name="beam-counts")
    run.table("Exponents of $|k_0|$.", ["set", "stated", "measured"], rows)
    run.value("cases", sum(map(len, wave_numbers)))
    return agree


def second_term(*factors: sp.Expr) -> sp.Expr:
    return Over(Factors(*factors, z_star), length**2)


@claim(
    "figure-8/scattering-length",
    title="The second terms, by the scattering length",
    statement="With {{length}}, the second terms of (4.3b) and (4.7b) are {{zone}} and {{row}}.",
    evidence="proved",
    form=Form(
        length=Eq(length, k / C_U),
        zone=second_term(unit),
        row=second_term(unit**THREE_HALVES, sp.sqrt(k)),
    ),
    controls={
        "the whole wave number": {"row": second_term(unit**THREE_HALVES, k)},
        "the power of the zone": {"row": second_term(unit, sp.sqrt(k))},
    },
)
def by_scattering_length(form: Form, run: Run) -> bool:
    def is_second_term(term: sp.Expr, theorem: Mapping[str, Any], solution: sp.Symbol) -> bool:
        bracket, _ = limits_of(theorem["bound"], theorem["thickness"], solution)
        return is_true(Eq(N_1 * term, z_star * bracket.diff(z_star)), define(form.length))

    return is_second_term(form.zone, laue_zone.THEOREM, laue_zone.on_zone) and is_second_term(
        form.row, systematic_row.THEOREM, systematic_row.on_row
    )


@claim(
    "shell-count",
    title="The number of beams in the Ewald shell",
    statement="For the zone and for the row, the count of beams grows no faster with $|k_0|$ than "
    "{{estimate}}. For a fixed $s_*$ this is the paper's estimate, which is the shell's volume. A "
    "shell that grows thinner with $|k_0|$, as the row does, can hold far more than its volume.",
    evidence="tested",
    uses=["theorem-4.3/row"],
    form=Form(estimate=Factors(Terms(s_star, kappa_star), M**2)),
    controls={
        "one power of M less": {"estimate": (s_star + kappa_star) * M},
        "the volume, however thin the shell": {"estimate": Factors(s_star, M**2)},
    },
)
def shell_count(form: Form, run: Run) -> bool:
    estimate = as_function(read(form.estimate, {kappa_star: 1}), s_star, M)
    zones, rows = beam_counts()
    for_zones = [estimate(1 / 2, each**0.5) for each in COUNTED_ZONES]
    for_rows = [estimate(each**-0.5, each**0.25) for each in COUNTED_ROWS]
    run.observe(
        f"The row grows from {rows[0]} to {rows[-1]} beams, while the estimate goes from "
        f"{for_rows[0]:.4g} to {for_rows[-1]:.4g}."
    )
    run.value("cases", len(zones) + len(rows))
    return all(
        exponent(ks, np.divide(found, estimated)) < _COUNT_SCATTER
        for ks, found, estimated in (
            (COUNTED_ZONES, zones, for_zones),
            (COUNTED_ROWS, rows, for_rows),
        )
    )
