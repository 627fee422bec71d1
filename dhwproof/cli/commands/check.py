"""`dhwproof check`."""

from pathlib import Path
from typing import Annotated

import typer

from dhwproof.cli import options

SETTINGS = {"allow_extra_args": True}  # the further causes of `--allow A B`

Allow = Annotated[
    list[str] | None,
    typer.Option(metavar="CAUSE ...", help="Count these causes as agreement.", show_default=False),
]


def require_no_stray_arguments(context: typer.Context, allow: list[str] | None) -> None:
    if context.args and not allow:
        raise typer.BadParameter(f"unexpected extra argument {context.args[0]!r}")


def command(
    context: typer.Context,
    problem: options.ProblemFile,
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="The other code's table: text or .npz.")
    ],
    tolerance: Annotated[
        float | None,
        typer.Option(metavar="T", help="Absolute. By default it follows the table's digits."),
    ] = None,
    allow: Allow = None,
    depth_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="Of the table's depths: nm, angstrom or um."),
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a page with plots.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Judge another code's output, and name the causes of a difference."""
    from dhwproof.validate import check
    from dhwproof.validate.causes import CAUSES

    require_no_stray_arguments(context, allow)
    words = [str(problem), str(result), *context.args]
    if context.args:  # `--allow A B` may also stand before the files
        words.sort(key=lambda word: word in CAUSES)
    problem_file, result_file, *more = words
    if html is not None:
        from dhwproof.report import check_page

        check_page.require_writable_page(html)
    diagnosis = check(
        problem_file,
        result_file,
        tolerance=tolerance,
        allow=[*(allow or []), *more],
        depth_unit=depth_unit,
    )
    if html is not None:
        check_page.save_page(diagnosis, html, f"{result_file} against {problem_file}")
    print(diagnosis.to_json() if as_json else diagnosis)
    raise typer.Exit(0 if diagnosis else 1)
