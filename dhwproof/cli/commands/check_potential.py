"""`dhwproof check-potential`."""

from pathlib import Path
from typing import Annotated

import typer

from dhwproof.cli import options
from dhwproof.cli.crystal_warnings import warnings_as_notes
from dhwproof.cli.options import argument, option

SETTINGS = options.FURTHER_CAUSES


def command(
    context: typer.Context,
    source: Annotated[str, argument("CIF", "A CIF file, or a shipped crystal such as GaAs.")],
    table: Annotated[str, argument("TABLE", "The other code's table, such as h,k,l,re,im.")],
    voltage: Annotated[float, option("KV", "The acceleration voltage in kV.")],
    quantity: Annotated[
        str | None, option("NAME", "What the table holds, if not named: U, V, F or xi.")
    ] = None,
    unit: Annotated[
        str | None, option("UNIT", "Its unit: 1/nm^2, 1/A^2, V, nm or A.", "--unit")
    ] = None,
    b_iso: Annotated[float, option("B", "Debye-Waller B in Å^2 for atoms that have none.")] = 0.0,
    columns: options.ColumnNames = None,
    allow: options.Allow = None,
    plot: Annotated[Path | None, option("FILE", "Also write plots, as .png or .svg.")] = None,
    as_json: options.Json = False,
) -> None:
    """Judge another code's structure factors, and name the causes of a difference."""
    from dhwproof.validate.potential import check_potential
    from dhwproof.validate.potential.descriptions import CODES

    options.require_no_stray_arguments(context, allow)
    words = [source, table, *context.args]
    if context.args:  # `--allow A B` may also stand before the files
        words.sort(key=lambda word: word in CODES)
    source, table, *more = words
    if plot is not None:
        from dhwproof.report.drawing import figures

        figures.require_writable_figure(plot)
    with warnings_as_notes():
        diagnosis = check_potential(
            source,
            table,
            voltage=voltage,
            quantity=quantity,
            unit=unit,
            b_iso=b_iso,
            columns=columns,
            allow=[*(allow or []), *more],
        )
    if plot is not None:
        figures.save_figure(diagnosis.panels, plot)
    print(diagnosis.to_json() if as_json else diagnosis)
    raise typer.Exit(0 if diagnosis else 1)
