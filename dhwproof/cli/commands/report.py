"""`dhwproof report`."""

from pathlib import Path
from typing import Annotated

import typer

from dhwproof.cli import options, verification
from dhwproof.cli.options import option
from dhwproof.cli.terminal import printable

SETTINGS = options.FURTHER_CAUSES


def command(
    context: typer.Context,
    output: Annotated[Path, option("DIR", "The folder of the site.", "-o", "--output")] = Path(
        "dhwproof-report"
    ),
    problem: Annotated[
        Path | None, option("FILE", "Add a chapter on this problem or scene.")
    ] = None,
    result: Annotated[
        Path | None, option("FILE", "Judge this table, or these images of a scene.")
    ] = None,
    tolerance: Annotated[float | None, option("T", "The tolerance for the result table.")] = None,
    allow: options.Allow = None,
    claims: options.Claims = None,
    seed: options.Seed = None,
    deep: options.Deep = False,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Verify everything afresh and build the site."""
    from dhwproof.report.site.build import build_report

    options.require_no_stray_arguments(context, allow)
    task = "Verifying and writing the site"
    with verification.verifying(task, seed, deep, jobs, cluster, not claims) as run:
        report = build_report(
            output,
            modules=claims or None,
            problem=problem,
            result=result,
            tolerance=tolerance,
            allow=[*(allow or []), *context.args],
            **run,
        )
    verification.print_summary(report.ledger)
    if report.diagnosis is not None:
        print(printable(f"{result}: {report.diagnosis.headline}"))
    print(printable(f"The report is at {report.front_page}"))
    raise typer.Exit(0 if report.passed else 1)
