"""`dhwproof examples`."""

from pathlib import Path
from typing import Annotated

import typer

from dhwproof.cli.options import argument, option
from dhwproof.cli.terminal import note


def command(
    name: Annotated[str | None, argument("[NAME]", "The example to print or copy.")] = None,
    output: Annotated[
        Path | None, option("TOML", "Copy it to this file.", "--output", "-o")
    ] = None,
) -> None:
    """List the example problems and scenes, or print or copy one."""
    from dhwproof import examples

    if name is None:
        if output is not None:
            raise typer.BadParameter("name the example to copy")
        print("Problems, for solve and check:")
        for each in examples.example_names():
            print(f"  {each:<20}{examples.load_example(each).title}")
        print("Scenes, for image and tilt:")
        for each in examples.scene_names():
            print(f"  {each:<20}{examples.load_example_scene(each).title}")
    elif output is None:
        print(examples.example_text(name), end="")
    else:
        examples.copy_example(name, output)
        note(f"Wrote {output}")
