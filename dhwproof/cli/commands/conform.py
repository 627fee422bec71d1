"""`dhwproof conform`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from dhwproof.cli import options
from dhwproof.cli.options import option
from dhwproof.cli.terminal import note, printable

SETTINGS = options.FURTHER_CAUSES
_FAILURES = Path("dhwproof-failures")


def command(
    context: typer.Context,
    solver: Annotated[
        str | None, option("MODULE:FUNCTION", "Maps a Problem to amplitudes [depth, beam].")
    ] = None,
    program: Annotated[
        str | None,
        option(
            "'PROG {problem} {result}'",
            "Reads a JSON problem and writes a CSV table. No shell is used.",
            "--command",
        ),
    ] = None,
    allow: options.Allow = None,
    unsupported: Annotated[
        list[str] | None, option("FEATURE ...", "Skip what needs these, such as absorption.")
    ] = None,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Run the case with a smooth R(z) even without layers.")
    ] = False,
    two_beam: Annotated[
        bool, typer.Option("--two-beam", help="The solver takes textbook two-beam parameters only.")
    ] = False,
    missing_beams: options.MissingBeams = None,
    tolerance: Annotated[
        float | None, option("T", "Absolute. By default 1e-7, or what the digits allow.")
    ] = None,
    timeout: Annotated[float, option("SECONDS", "For each problem.")] = 30,
    examples: Annotated[int, option("N", "Generated problems for each property.")] = 12,
    seed: options.Seed = None,
    only: Annotated[list[str] | None, option("CHECK ...", "Run just these checks.")] = None,
    problem: Annotated[
        Path | None, option("FILE", "Use this problem instead of the suite's.")
    ] = None,
    failures: Annotated[Path, option("DIR", "Where failing problems are saved.")] = _FAILURES,
    export: Annotated[
        Path | None, option("DIR", "Write the named cases and their answers as plain files.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run the conformance suite on a solver, or export it."""
    from dhwproof.formats.specimens.problem_file import load_problem
    from dhwproof.validate import CheckOutcome, Command, conform
    from dhwproof.validate.causes import CAUSES
    from dhwproof.validate.conformance.export import export_suite
    from dhwproof.validate.conformance.features import FEATURES

    if [solver, program, export].count(None) != 2:
        raise typer.BadParameter("give one of --solver, --command and --export")
    # A further word belongs to the option that knows it, and a misspelt one to the first given.
    lists = [(allow, [*CAUSES]), (unsupported, [*FEATURES]), (only, context.args)]
    for word in context.args:
        owners = [words for words, known in lists if words and word in known]
        if not (owners := owners or [words for words, _ in lists if words]):
            raise typer.BadParameter(f"unexpected extra argument {word!r}")
        owners[0].append(word)
    if export is not None:
        names = export_suite(export, two_beam)
        note(f"Wrote {len(names)} cases to {export}")
        if as_json:
            print(json.dumps({"cases": names}))
        return

    def show(outcome: CheckOutcome) -> None:
        for line in str(outcome).splitlines():
            print(printable(line), flush=True)

    result = conform(
        Command(program) if program is not None else str(solver),
        allow=allow or [],
        unsupported=unsupported or [],
        smooth=smooth or None,
        two_beam=two_beam,
        missing_beams=options.indices_of("--missing-beams", missing_beams),
        tolerance=tolerance,
        timeout=timeout,
        seed=seed or 0,
        examples=examples,
        only=only or [],
        problem=None if problem is None else load_problem(problem),
        failures=failures,
        on_outcome=None if as_json else show,
    )
    print(result.to_json() if as_json else result.summary())
    raise typer.Exit(0 if result.passed else 1)
