"""`dhwproof report`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from dhwproof.cli import options, verification
from dhwproof.cli.terminal import printable, progress_bar
from dhwproof.parallel import open_executor


def command(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder of the site.")
    ] = Path("dhwproof-report"),
    claims: options.Claims = None,
    seed: options.Seed = None,
    deep: options.Deep = False,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Verify everything afresh and build the site."""
    from dhwproof.report.site import build_report

    seed, effort = verification.seed_and_effort(seed, deep)
    if jobs is None:
        jobs = verification.default_jobs() if deep or not claims else 1
    with (
        redirect_stdout(sys.stderr),  # a user's check may print
        open_executor(jobs, cluster) as executor,
        progress_bar("Verifying") as progress,
    ):
        ledger = build_report(
            output,
            modules=claims or None,
            seed=seed,
            effort=effort,
            executor=executor,
            progress=progress,
        )
    verification.print_summary(ledger)
    print(printable(f"The report is at {output / 'index.html'}"))
    raise typer.Exit(0 if ledger.passed else 1)
