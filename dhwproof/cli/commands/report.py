"""`dhwproof report`."""

import gc
import os
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from dhwproof.cli import options, verification
from dhwproof.cli.commands.check import Allow, require_no_stray_arguments
from dhwproof.cli.terminal import printable, progress_bar
from dhwproof.parallel import open_executor

SETTINGS = {"allow_extra_args": True}  # the further causes of `--allow A B`
_OBJECTS_BETWEEN_COLLECTIONS, _REMEMBERED_BY_SYMPY = 1_000_000, 100_000


def command(
    context: typer.Context,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder of the site.")
    ] = Path("dhwproof-report"),
    problem: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Add a chapter on this problem or scene.")
    ] = None,
    result: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Judge this table, or these images of a scene."),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="T", help="The tolerance for the result table.")
    ] = None,
    allow: Allow = None,
    no_solutions: Annotated[
        bool, typer.Option("--no-solutions", help="Leave out the course's worked solutions.")
    ] = False,
    claims: options.Claims = None,
    seed: options.Seed = None,
    deep: options.Deep = False,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Verify everything afresh and build the site."""
    # Both spend memory to save time, in the workers too. SymPy reads its setting as it is imported.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    os.environ.setdefault("SYMPY_CACHE_SIZE", str(_REMEMBERED_BY_SYMPY))
    from dhwproof.report.site.build import build_report

    require_no_stray_arguments(context, allow)
    seed, effort = verification.seed_and_effort(seed, deep)
    if jobs is None:
        jobs = verification.default_jobs() if deep or not claims else 1
    with (
        redirect_stdout(sys.stderr),  # a user's check may print
        open_executor(jobs, cluster) as executor,
        progress_bar("Verifying and writing the site") as progress,
    ):
        report = build_report(
            output,
            modules=claims or None,
            problem=problem,
            result=result,
            tolerance=tolerance,
            allow=[*(allow or []), *context.args],
            solutions=not no_solutions,
            seed=seed,
            effort=effort,
            executor=executor,
            progress=progress,
        )
    verification.print_summary(report.ledger)
    if report.diagnosis is not None:
        print(printable(f"{result}: {report.diagnosis.headline}"))
    print(printable(f"The report is at {report.front_page}"))
    raise typer.Exit(0 if report.passed else 1)
