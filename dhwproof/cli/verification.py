"""What `verify` and `report` share: running claims from the command line, and their table."""

from __future__ import annotations

import secrets
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import TYPE_CHECKING

from dhwproof.cli.terminal import console, note, printable, progress_bar
from dhwproof.parallel import available_cores

if TYPE_CHECKING:
    from dhwproof.claims.ledger import Ledger

_MAX_DEFAULT_JOBS = 8


def default_jobs() -> int:
    return min(available_cores(), _MAX_DEFAULT_JOBS)


def seed_and_effort(seed: int | None, deep: bool) -> tuple[int, int]:
    """Deep mode draws a fresh seed and prints it, so that the run can be repeated."""
    from dhwproof.claims.runner import DEEP_EFFORT, DEFAULT_SEED

    if not deep:
        return DEFAULT_SEED if seed is None else seed, 1
    seed = secrets.randbelow(10**9) if seed is None else seed
    note(f"Deep verification; repeat it with --deep --seed {seed}")
    return seed, DEEP_EFFORT


def run_claims(
    ids: Sequence[str],
    modules: Sequence[str] | None,
    seed: int | None,
    deep: bool,
    jobs: int | None,
    cluster: str | None,
) -> Ledger:
    from dhwproof.claims.runner import verify
    from dhwproof.parallel import open_executor

    seed, effort = seed_and_effort(seed, deep)
    if jobs is None:
        jobs = default_jobs() if deep or not (ids or modules) else 1
    with (
        redirect_stdout(sys.stderr),  # a user's module may print when it is imported
        open_executor(jobs, cluster) as executor,
        progress_bar("Verifying") as progress,
    ):
        return verify(
            ids,
            modules=modules or None,
            seed=seed,
            effort=effort,
            executor=executor,
            progress=progress,
        )


def print_table(ledger: Ledger) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column("claim", overflow="fold")
    for heading in ("finding", "evidence", "cases", "tightness", "check"):
        table.add_column(heading, no_wrap=True)
    for entry in ledger.claims:
        tightness = entry.values.get("tightness")
        table.add_row(
            entry.id,
            entry.finding,
            entry.evidence,
            printable(str(entry.values.get("cases", ""))),
            f"{tightness:.3g}" if isinstance(tightness, float) else "",
            Text("passed", "green") if entry.passed else Text("FAILED", "bold red"),
        )
    console().print(table)


def print_summary(ledger: Ledger) -> None:
    for entry in ledger.claims:
        if not entry.passed:
            reasons = " ".join([f"{'; '.join(entry.failures)}.", *entry.observations])
            print(printable(f"FAILED {entry.id}: {reasons}"))
    findings = Counter(entry.finding for entry in ledger.claims if entry.passed)
    counts = ", ".join(f"{count} {finding}" for finding, count in findings.most_common())
    print(
        f"{findings.total()} of {len(ledger.claims)} claims confirmed ({counts or 'none'}); "
        f"seed {ledger.seed}, {ledger.seconds:.0f} s"
    )
