"""`dhwproof verify`."""

from typing import Annotated

import typer

from dhwproof.cli import options, verification
from dhwproof.cli.options import argument


def command(
    ids: Annotated[
        list[str] | None, argument("[ID]...", "Such as theorem-3.6. By default, all claims.")
    ] = None,
    as_json: options.Json = False,
    seed: options.Seed = None,
    deep: options.Deep = False,
    claims: options.Claims = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Run claims, with all that they use."""
    from dhwproof.claims.runner import verify

    with verification.verifying("Verifying", seed, deep, jobs, cluster, not (ids or claims)) as run:
        ledger = verify(ids or [], modules=claims or None, **run)
    if as_json:
        print(ledger.to_json())
    else:
        verification.print_table(ledger)
        verification.print_summary(ledger)
    raise typer.Exit(0 if ledger.passed else 1)
