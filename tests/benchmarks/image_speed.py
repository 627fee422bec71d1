"""Images of 6 beams against a good simple code: equal slices in NumPy, many columns at once.

Both run on one core and are timed in CPU seconds, in turns. An error is the largest in any
amplitude of any column, against `image`'s own solver at a tolerance of 1e-9, which the tests hold
to certified columns. At the default tolerance the loop takes slices of 1 nm. At 1e-6 it takes the
thickest slices that reach 1e-6 in the columns where it does worst. Memory is the peak that
tracemalloc sees beyond the result arrays.
"""

import math
import sys
import tracemalloc

import numpy as np
import scipy.linalg
from threadpoolctl import threadpool_limits

from dhwproof.examples import load_example_scene, scene_names
from dhwproof.imaging.images import DEFAULT_TOLERANCE, image
from dhwproof.model.fields.maths import DOUBLES
from dhwproof.solvers.double import generator
from dhwproof.solvers.smooth.many_columns import columns_per_call, solve_columns
from tests.benchmarks.measure import cpu_seconds, print_table

FINE = 1e-6
BATCH = 3072  # columns; the loop is slower with a third as many, and with three times as many
WORST = 16  # columns on which the loop's slices are chosen
THINNEST = 2**-7  # nm


def slice_loop(problem, x, y, thickness):
    """psi [beam, column] for a systematic row: one exponential and its powers."""
    depth, field = float(problem.thickness[0]), problem.displacement.formula(DOUBLES)
    count = math.ceil(depth / thickness)
    matrix = scipy.linalg.expm(1j * depth / count * generator(problem))
    g = np.diff(problem.lattice.vectors(problem.beams), axis=0)[0]
    psi = np.zeros((len(matrix), len(x)), dtype=complex)
    psi[problem.index((0, 0, 0))], before = 1, 0
    for z in [*(np.arange(count) + 0.5) * depth / count, None]:
        turns = 0 if z is None else g @ field(x, y, z)
        power = phase = np.exp(2j * np.pi * (turns - before))
        for row in psi[1:]:
            row *= power
            power = power * phase
        psi, before = psi if z is None else matrix @ psi, turns
    return psi


def in_batches(solve, size, x, y):
    return np.hstack([solve(x[n : n + size], y[n : n + size]) for n in range(0, len(x), size)])


def rows(name, pixels):
    scene = load_example_scene(name)
    scene = scene.replace(conditions=scene.conditions[:1], pixels=[pixels, pixels])
    problem = scene.conditions[0].problem
    x, y = (each.ravel() for each in np.meshgrid(scene.x, scene.y))

    def ours(tolerance):
        def solve(x, y):
            return solve_columns(problem, x, y, tolerance).amplitudes[0]

        return in_batches(solve, columns_per_call(problem), x, y)

    def loop(thickness, chosen=slice(None)):
        return in_batches(
            lambda *at: slice_loop(problem, *at, thickness), BATCH, x[chosen], y[chosen]
        )

    reference = ours(1e-9)
    errors = np.abs(loop(1) - reference).max(axis=0)
    worst, thin = np.argsort(errors)[-WORST:], 1.0
    while thin > THINNEST and np.abs(loop(thin, worst) - reference[:, worst]).max() > FINE:
        thin /= 2**0.25
    for tolerance, thickness in ((DEFAULT_TOLERANCE, 1), (FINE, thin)):
        turns = [
            (
                cpu_seconds(lambda: image(scene, tolerance=tolerance), repeats=1),  # noqa: B023
                cpu_seconds(loop, thickness, repeats=1),
            )
            for _ in range(7 if thickness == 1 else 1)
        ]
        seconds, theirs = map(min, zip(*turns, strict=True))
        error = np.abs(ours(tolerance) - reference).max()
        loop_error = np.abs(loop(thickness, worst) - reference[:, worst]).max()
        shown = (f"{tolerance:.0e}", seconds, f"{error:.0e}", float(thickness), theirs)
        yield name, *shown, f"{loop_error:.0e}", seconds / theirs


def working_mebibytes(scene):
    tracemalloc.start()
    result = image(scene)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - 3 * result.bright_field.nbytes) / 2**20


def main(pixels=96):
    header = ["scene", "tolerance", "image, s", "error", "slice, nm", "loop, s", "error", "ratio"]
    with threadpool_limits(1):
        print_table(header, (row for name in scene_names() for row in rows(name, int(pixels))))
        scene = load_example_scene("dislocation")
        sizes = [(n, working_mebibytes(scene.replace(pixels=n))) for n in (128, 256)]
        print_table(["pixels along a side", "MiB"], sizes)


if __name__ == "__main__":
    main(*sys.argv[1:])
