"""`dhwproof new`."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from dhwproof.cli.terminal import note

Triple = tuple[float, float, float]


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def command(
    source: Annotated[
        str, typer.Argument(metavar="CIF", help="A CIF file, or a shipped crystal such as GaAs.")
    ],
    voltage: Annotated[float, _option("KV", "The acceleration voltage in kV.")],
    zone: Annotated[Triple, _option("U V W", "The beam runs along this direction.")],
    thickness: Annotated[list[str], _option("NM", "A depth to report, in nm. Repeatable.")],
    max_g: Annotated[float, _option("G", "The largest |g| = 1/d of a beam, in 1/nm.")],
    output: Annotated[Path, _option("PROBLEM", "The .toml or .json to write.", "--output", "-o")],
    tilt: Annotated[tuple[float, float], _option("X Y", "Tilt the beam, in mrad.")] = (0, 0),
    bragg: Annotated[
        tuple[int, int, int] | None,
        _option("H K L", "Tilt this reflection to the Bragg condition."),
    ] = None,
    normal: Annotated[
        Triple | None, _option("U V W", "The foil normal, if not the zone axis.")
    ] = None,
    surface: Annotated[
        Triple | None, _option("H K L", "The foil's plane, in place of --normal.")
    ] = None,
    projected: Annotated[
        bool, typer.Option("--projected", help="Keep to the zero-order Laue zone.")
    ] = False,
    max_excitation: Annotated[
        float | None, _option("S", "Take the beams of any zone with |s_g| <= S, in 1/nm, or inf.")
    ] = None,
    potential_max_g: Annotated[
        float | None, _option("G", "List U_g up to this |g|, not at the beams' differences.")
    ] = None,
    absorption: Annotated[float, _option("RATIO", "Multiply U_g by 1 + i RATIO.")] = 0.0,
    b_iso: Annotated[float, _option("B", "Debye-Waller B in Å^2 for atoms that have none.")] = 0.0,
) -> None:
    """Write a problem for a real crystal.

    The beams are the zero-order Laue zone out to --max-g, with the kinematically forbidden ones,
    and the beams of other zones within 0.5/nm of the Ewald sphere.
    """
    from dhwproof.crystals import CrystalWarning, crystal_problem, load_crystal
    from dhwproof.formats.documents import require_writable_document
    from dhwproof.formats.problem_file import save_problem

    require_writable_document(output)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", CrystalWarning)
        crystal = load_crystal(source)
    for doubt in doubts:
        note(f"warning: {doubt.message}")
    problem = crystal_problem(
        crystal,
        voltage=voltage,
        zone=zone,
        thickness=thickness,
        max_g=max_g,
        tilt=tilt,
        bragg=bragg,
        normal=normal,
        surface=surface,
        projected=projected,
        max_excitation=max_excitation,
        potential_max_g=potential_max_g,
        absorption=absorption,
        b_iso=b_iso,
    )
    if len(problem.beams) == 1:
        note("warning: only the incoming beam is selected; --max-g is in 1/nm, so try 20")
    save_problem(problem, output)
    at_rest = "" if b_iso or crystal.displacements.any() else ", atoms at rest"
    counts = f"{len(problem.beams):,} beams, {len(problem.potential):,} coefficients"
    note(f"Wrote {output}: {problem.title}{at_rest}; {counts}")
