"""`dhwproof verify`."""

from typing import Annotated

import typer

from dhwproof.cli import options, verification


def command(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID]...", help="Such as theorem-3.6. By default, all claims."),
    ] = None,
    as_json: options.Json = False,
    seed: options.Seed = None,
    deep: options.Deep = False,
    claims: options.Claims = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Run claims, with all that they use."""
    ledger = verification.run_claims(ids or [], claims, seed, deep, jobs, cluster)
    if as_json:
        print(ledger.to_json())
    else:
        verification.print_table(ledger)
        verification.print_summary(ledger)
    raise typer.Exit(0 if ledger.passed else 1)
