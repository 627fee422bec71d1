"""The certified solver against mpmath, Arb and SciPy: `python -m tests.benchmarks.certified`.

Takes about ten minutes, most of it in Arb at 500 beams. Name tables to run only those:
peers, command, doubles, kinds, reading, growth. Times are CPU seconds on one thread.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import mpmath
import numpy as np
import scipy.linalg
from flint import ctx

from dhwproof import load_example, load_problem, save_problem, solve
from dhwproof.solvers import double, multiprecision
from tests.benchmarks.measure import cpu_seconds, in_fresh_process, print_table
from tests.solvers.peers import exponent
from tests.solvers.problems import KINDS, zone_axis


def certified_seconds(problem, digits):
    """On a fresh copy each time, so that nothing cached in the problem is reused."""
    copies = [problem.replace(potential=dict(problem.potential)) for _ in range(3)]
    return cpu_seconds(lambda: solve(copies.pop(), digits))


def mpmath_seconds(problem, digits):
    with mpmath.workdps(digits):
        depth = multiprecision.to_mpf(mpmath.mp, max(problem.thickness))
        return cpu_seconds(mpmath.expm, 1j * depth * multiprecision.generator(mpmath.mp, problem))


def arb_seconds(problem, digits):
    with ctx.workdps(digits):
        return cpu_seconds(exponent(problem, max(problem.thickness)).exp)


def scipy_seconds(problem):
    matrix, depths = double.symmetric_generator(problem), np.array(problem.thickness, dtype=float)
    matrix = matrix if matrix.imag.any() else matrix.real.copy()

    def uncertified():
        values, vectors = scipy.linalg.eigh(matrix)
        return vectors @ (np.exp(1j * np.outer(values, depths)) * vectors[0, :, None].conj())

    return cpu_seconds(uncertified)


def peers():
    """The peers get their matrix for free, one depth, and no guard digits."""
    cases = [("Section 5", load_example("gaas"), 50, "mpmath.expm", mpmath_seconds)]
    for beams, digits, *peer in (
        (30, 50, "mpmath.expm", mpmath_seconds),
        (200, 50, "acb_mat.exp", arb_seconds),
        (500, 50, "acb_mat.exp", arb_seconds),
        (30, 1000, "acb_mat.exp", arb_seconds),
    ):
        cases += [(kind, zone_axis(beams, kind), digits, *peer) for kind in KINDS[:2]]
    yield "potential", "beams", "depths", "digits", "seconds", "peer", "its seconds", "speed-up"
    for kind, problem, digits, peer, peer_seconds in cases:
        ours, theirs = certified_seconds(problem, digits), peer_seconds(problem, digits)
        sizes = len(problem.beams), len(problem.thickness), digits
        yield kind, *sizes, ours, peer, theirs, theirs / ours


def command_seconds(folder, *arguments, repeats=9):
    """The median CPU time of the whole command. A first run compiles the bytecode, as pip does."""
    settings = {"OPENBLAS_NUM_THREADS": "1", "PYTHONPYCACHEPREFIX": str(Path(folder, "bytecode"))}
    environment = os.environ | settings | {"PYTHONDONTWRITEBYTECODE": ""}
    command, spent = [sys.executable, "-m", "dhwproof", *map(str, arguments)], []
    for _ in range(2 + repeats):
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        spent.append(usage.ru_utime + usage.ru_stime)
        subprocess.run(command, env=environment, check=True, capture_output=True)
    return float(np.median(np.diff(spent)[1:]))


def command():
    """From the start of Python to the written table. Arb gets what it gets in `peers`."""
    yield "300 beams, 20 depths, 50 digits", "command, s", "solve, s", "acb_mat.exp, s", "speed-up"
    for kind in KINDS[:2]:
        problem = zone_axis(300, kind)
        with tempfile.TemporaryDirectory() as folder:
            source, table = Path(folder, "problem.toml"), Path(folder, "result.csv")
            save_problem(problem, source)
            ours = command_seconds(folder, "solve", source, "--digits", 50, "-o", table)
        theirs = arb_seconds(problem, 50)
        yield kind, ours, certified_seconds(problem, 50), theirs, theirs / ours


def doubles():
    yield "2,000 beams, 8 digits, 20 depths", "seconds", "scipy.linalg.eigh", "ratio", "peak MB"
    for kind in KINDS[:2]:
        problem = zone_axis(2000, kind)
        ours, memory = in_fresh_process(solve, problem, 8)
        theirs = scipy_seconds(zone_axis(2000, kind))
        yield kind, ours, theirs, ours / theirs, memory / 1e6


def kinds():
    cases = (200, 15), (200, 50), (1000, 8)
    yield "potential", *(f"seconds at {beams:,} beams, {digits} digits" for beams, digits in cases)
    for kind in KINDS:
        yield kind, *(certified_seconds(zone_axis(beams, kind), digits) for beams, digits in cases)


def reading():
    yield "beams", "digits", "file", "read, s", "build the matrix, s", "solve, s", "share"
    for beams, digits in (30, 50), (200, 50), (500, 50), (2000, 8):
        problem = zone_axis(beams, "complex")
        solving = certified_seconds(problem, digits)
        for ending in "json", "toml":
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, f"problem.{ending}")
                save_problem(problem, path)
                read = cpu_seconds(load_problem, path)
                build = cpu_seconds(double.symmetric_generator, load_problem(path), repeats=1)
            yield (
                beams,
                digits,
                ending,
                read,
                build,
                solving,
                f"{(read + build) / (read + solving):.0%}",
            )


def growth():
    """The usual size, and then each of its measures ten times as large."""
    yield "beams", "digits", "depths", "thickness, nm", "seconds", "peak MB"
    usual = [200, 15, 20, 100]
    for larger in None, *range(len(usual)):
        beams, digits, depths, thickness = (
            10 * size if place == larger else size for place, size in enumerate(usual)
        )
        problem = zone_axis(beams, "real", depths, thickness)
        seconds, memory = in_fresh_process(solve, problem, digits)
        yield beams, digits, depths, thickness, seconds, memory / 1e6


if __name__ == "__main__":
    tables = {table.__name__: table for table in (peers, command, doubles, kinds, reading, growth)}
    for name in sys.argv[1:] or tables:
        rows = tables[name]()
        print_table(next(rows), rows)
