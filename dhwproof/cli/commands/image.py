"""`dhwproof image`."""

from dhwproof.cli import imaging, options


def command(
    scene: imaging.SceneName,
    output: imaging.Output,
    arrays: imaging.Arrays = None,
    pixels: imaging.Pixels = None,
    tolerance: imaging.Tolerance = None,
    certify: imaging.Certify = 0,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
) -> None:
    """Render bright- and dark-field images of a defect."""
    from dhwproof.imaging.images import image

    imaging.write_images(image, scene, output, arrays, pixels, tolerance, certify, jobs, cluster)
