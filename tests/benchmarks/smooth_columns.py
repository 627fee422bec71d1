"""Certified columns under a smooth field, in CPU seconds, beside the uncertified methods."""

from functools import partial

from dhwproof import Dislocation, Inclusion, load_example, solve
from tests.benchmarks.measure import cpu_seconds, print_table


def rows():
    shipped = load_example("gaas-dislocation")
    core = shipped.replace(displacement=Dislocation([0.28, 0, 0], [0, 0, 60], [0, 1, 0]))
    sphere = shipped.replace(displacement=Inclusion([3, 0, 60], 8, 0.01))
    many = load_example("gaas").replace(displacement=shipped.displacement)
    for name, problem, digits, other in [
        ("`gaas-dislocation`", shipped, 15, "double"),
        ("the same", shipped, 30, "mpmath"),
        ("the same", shipped, 100, None),
        ("the column through the core", core, 30, None),
        ("through an inclusion", sphere, 30, None),
        ("the dislocation in the 30 beams of `gaas`", many, 15, "double"),
    ]:
        seconds = cpu_seconds(solve, problem, digits)
        theirs = other and cpu_seconds(partial(solve, method=other), problem, digits)
        yield name, digits, seconds, other or "", theirs or ""


if __name__ == "__main__":
    print_table(["column", "digits", "certified, s", "other method", "its seconds"], rows())
