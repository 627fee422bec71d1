"""What `image` and `tilt` share: their options, and the way from a scene to the output files."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dhwproof.cli.crystal_warnings import note_slips
from dhwproof.cli.terminal import note, progress_bar

if TYPE_CHECKING:
    from dhwproof.imaging.images import Images

SceneName = Annotated[
    str,
    typer.Argument(
        metavar="SCENE", help="A scene file, or a scene that `dhwproof examples` lists."
    ),
]
Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="PNG", help="The picture to write.")
]
Arrays = Annotated[
    Path | None,
    typer.Option(metavar="NPZ", help="Where to save the arrays. By default, beside the picture."),
]
Pixels = Annotated[
    int | None,
    typer.Option(metavar="N", help="Columns along the longer side, in place of the scene's."),
]
Tolerance = Annotated[
    float | None,
    typer.Option(metavar="T", help="The error to aim at in each amplitude; by default 1e-3."),
]


def write_images(
    compute: Callable[..., Images],
    scene_name: str,
    output: Path,
    arrays: Path | None,
    pixels: int | None,
    tolerance: float | None,
    jobs: int | None,
    cluster: str | None,
) -> None:
    """Run `compute`, a function like `image`, and write the picture and the arrays."""
    from dhwproof.examples import find_scene
    from dhwproof.formats.image_files import require_writable_image
    from dhwproof.imaging.images import DEFAULT_TOLERANCE
    from dhwproof.parallel import open_executor
    from dhwproof.report.drawing.micrograph import save_micrograph

    scene = find_scene(scene_name)
    note_slips(scene.conditions[0].problem)
    if pixels is not None:
        scene = scene.replace(pixels=pixels)
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    require_writable_image(output, ".png")
    arrays = arrays or output.with_suffix(".npz")
    require_writable_image(arrays, ".npz")
    with (
        open_executor(1 if jobs is None else jobs, cluster) as executor,
        progress_bar("Solving columns") as progress,
    ):
        images = compute(scene, tolerance=tolerance, executor=executor, progress=progress)
    images.save_arrays(arrays)
    save_micrograph(images, output)
    errors = images.error_estimate
    note(
        f"Wrote {output} and {arrays}: {errors.size:,} columns, "
        f"largest estimated error {errors.max():.1e} (not proved)"
    )
    if missed := int((errors > tolerance).sum()):
        note(f"Warning: {missed:,} columns miss the tolerance; error_estimate shows which")
