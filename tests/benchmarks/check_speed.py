"""How long `check` takes at 200 beams, from a right result to one that has no explanation."""

import numpy as np

from dhwproof.crystals import crystal_problem, load_crystal
from dhwproof.solvers.api import solve as reference
from dhwproof.validate import check
from tests.benchmarks.measure import cpu_seconds, print_table
from tests.validate.solvers import solve

BEAMS = 200
CONVENTIONS = {"conjugated": True, "mean_potential_dropped": True, "coupling_rho0": True}
RESULTS = {
    "right": {},
    "three conventions": CONVENTIONS,
    "also transposed, and U times 1.37": CONVENTIONS
    | {"transposed_potential": True, "potential_scaled": 1.37},
    "noise of 0.01": None,
}


def gaas(absorption):
    """GaAs near [110] at 200 kV, on the beams nearest to the Ewald sphere."""
    problem = crystal_problem(
        load_crystal("GaAs"),
        voltage=200,
        zone=[1, 1.04, 0.03],
        thickness=[20, 50, 100, 150],
        max_g=27,
        max_excitation=1.5,
        absorption=absorption,
    )
    nearest = sorted(problem.beams, key=lambda g: abs(problem.geometry.excitation_error(g)))
    assert len(nearest) >= BEAMS
    return problem.replace(beams=nearest[:BEAMS])


def rows():
    for absorption in (0, 0.1):
        problem = gaas(absorption)
        solving = cpu_seconds(reference, problem, repeats=1)
        for name, faults in RESULTS.items():
            psi = solve(problem, **faults or {})
            if faults is None:
                psi += 0.01 * np.random.default_rng(0).normal(size=psi.shape)
            found = []
            seconds = cpu_seconds(lambda: found.append(check(problem, psi)), repeats=1)  # noqa: B023
            verdict = f"{found[0].verdict}, {len(found[0].causes)} causes"
            yield "yes" if absorption else "no", name, verdict, seconds, seconds / solving


if __name__ == "__main__":
    print_table(["absorbs", "result", "verdict", "CPU s", "ratio to a certified solve"], rows())
