"""Arguments and options that several commands share."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

# For the further words of `--allow A B` and `--reflection H K L`, which may be negative.
FURTHER_WORDS = {"allow_extra_args": True, "ignore_unknown_options": True}

ProblemFile = Annotated[
    Path, typer.Argument(metavar="PROBLEM", help="A problem file, TOML or JSON.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help="Work in N local processes.", show_default=False)
]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on the Dask cluster at this address.")
]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed of the generated cases.")]
Deep = Annotated[
    bool, typer.Option("--deep", help="Run many more cases, from a fresh seed unless one is given.")
]
Claims = Annotated[
    list[str] | None,
    typer.Option(metavar="MODULE", help="Your own claims: a module or a .py file. Repeatable."),
]
Gamma = Annotated[
    str, typer.Option(metavar="NUMBER", help="Compare with all beams of rho_g >= gamma rho_0.")
]
MissingBeams = Annotated[
    list[str] | None,
    typer.Option(metavar="H,K,L", help="Beams that the code leaves out on purpose. Repeatable."),
]
ColumnNames = Annotated[
    str | None,
    typer.Option(
        metavar="NAMES", help="For a table without a header, such as h,k,l,re,im; _ skips one."
    ),
]
Digits = Annotated[int, typer.Option(metavar="N", help="Keep the absolute error below 10^-N.")]
Effort = Annotated[float, typer.Option(metavar="FACTOR", help="Scale the limit on the work.")]


def option(metavar: str, text: str, *names: str) -> Any:
    """An option whose help does not show its default."""
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def indices_of(option: str, texts: list[str] | None) -> list[list[int]]:
    """Beams as in '1,1,0' or '1 1 0; 2 0 0'."""
    beams = [re.findall(r"[^\s,()]+", beam) for text in texts or [] for beam in text.split(";")]
    for beam in beams:
        if len(beam) not in (2, 3) or not all(re.fullmatch(r"[+-]?[0-9]{1,9}", i) for i in beam):
            raise typer.BadParameter(f"{option} takes indices such as 2,2,0")
    return [[int(index) for index in beam] for beam in beams]


def reflection_among(first: str | None, words: list[str]) -> tuple[list[int] | None, list[str]]:
    """The indices of `--reflection`, which go on among the arguments, and the other arguments."""
    if first is None:
        return None, words
    numbers = [word for word in words if re.fullmatch(r"[+-]?[0-9]+", word)]
    indices = indices_of("--reflection", [" ".join([first, *numbers])])[0]
    return indices, [word for word in words if word not in numbers]
