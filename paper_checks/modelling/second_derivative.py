r"""What dropping the second derivative costs.

The DHW equations are (2.4) without $\psi_g''$. The full equation needs conditions at both faces of
the foil. The paper cites these without spelling them out, so they are derived here from the free
waves on each side. The function model_error gives the same comparison for any problem.
"""

from functools import cache

import numpy as np
import sympy as sp

from dhwproof import load_example, model_error
from dhwproof.claims import Erratum, Finding, Panel, Run, Series, claim
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal, vanishes
from paper_checks.rates import exponent, power_law

s_g = sp.Symbol("s_g", positive=True)


@claim(
    "equation-2.8",
    title="When the envelopes vary slowly",
    statement=r"On the free envelope $e^{2\pi i s_g z}$, the dropped term is $|s_g|/(4\rho_g)$ "
    r"times the two that are kept. It is small when $|s_g| \ll \rho_g$, that is when "
    r"$|\sigma_g| \ll \rho_g^2$.",
    evidence="proved",
    uses=["equation-2.4"],
    form=s_g / (4 * d.rho_g),
    controls={"ratio squared": s_g**2 / (4 * d.rho_g**2)},
    erratum=Erratum(
        Finding.MISPRINT,
        s_g / 4,
        printed=r"The text before (2.8) asks for $s_g$ small compared to 1.",
        corrected=r"Small compared to $\rho_g$, as (2.8) itself says.",
        consequence="None.",
        slip=True,
    ),
)
def slowly_varying(ratio: sp.Expr, run: Run) -> bool:
    equation = d.mode_equation().second_order.subs({d.sigma_g: 2 * d.rho_g * s_g, d.scattering: 0})
    envelope = sp.exp(2 * sp.pi * sp.I * s_g * d.z)
    sizes = {t: abs(t.subs(d.psi_g, envelope).doit()) for t in sp.Add.make_args(equation)}
    dropped = sizes.pop(d.psi_g.diff(d.z, 2))
    return equal(dropped / sum(sizes.values()), ratio)


@claim(
    "remark-2.1/matrix-equation",
    title="The quadratic matrix equation",
    statement=r"$\psi = e^{Mz}C$ solves (2.4) for every $C$ exactly when "
    r"$\frac{1}{4\pi^2}M^2 + iRM + \Sigma + \mathbb{U} = 0$.",
    evidence="proved",
    uses=["equation-2.4"],
    form=sp.I,
    controls={"sign of the middle term flipped": -sp.I},
)
def matrix_equation(factor: sp.Expr, run: Run) -> bool:
    m = sp.Symbol("M", commutative=False)
    equation = sp.expand(d.mode_equation().second_order / (4 * sp.pi**2))
    derived = (
        equation.coeff(d.psi_g.diff(d.z, 2)) * m**2
        + equation.coeff(d.psi_g.diff(d.z)).subs(d.rho_g, sp.pi * op.R) * m
        + equation.coeff(d.psi_g).subs(d.sigma_g, op.Sigma)
        + equation.coeff(d.scattering) * op.U
    )
    return equal(derived, m**2 / (4 * sp.pi**2) + factor * op.R * m + op.Sigma + op.U)


@claim(
    "remark-2.1/boundary-conditions",
    title="The conditions at the two faces",
    statement=r"Let $q_g^2 = \rho_g^2 + \sigma_g$ and $D = \frac{1}{2\pi i}\frac{d}{dz}$. In "
    r"vacuum the envelopes are $e^{2\pi i(\pm q_g - \rho_g)z}$. So $(D + \rho_g + q_g)\psi_g = "
    r"2\rho_0\delta_{0,g}$ at the entrance admits any reflected wave, and "
    r"$(D + \rho_g - q_g)\psi_g = 0$ at the exit admits only a transmitted one.",
    evidence="proved",
    uses=["equation-2.4"],
    original=True,
    form=1,
    controls={"the two faces exchanged": -1},
)
def boundary_conditions(side: int, run: Run) -> bool:
    q, reflected = sp.symbols("q_g r")
    forward, backward = (sp.exp(2 * sp.pi * sp.I * (s * q - d.rho_g) * d.z) for s in (1, -1))
    vacuum = d.mode_equation().second_order.subs({d.scattering: 0, d.sigma_g: q**2 - d.rho_g**2})

    def condition(wave: sp.Expr, sign: int) -> sp.Expr:
        return wave.diff(d.z) / (2 * sp.pi * sp.I) + (d.rho_g + sign * side * q) * wave

    return (
        all(vanishes(vacuum.subs(d.psi_g, wave).doit()) for wave in (forward, backward))
        and equal(condition(forward + reflected * backward, 1).subs(d.z, 0), 2 * q)
        and vanishes(condition(forward, -1))
    )


WAVE_NUMBERS = np.geomspace(100, 10_000, 9).round()
SYSTEMS = {"gaas-g3": "one row (6 beams)", "gaas-g4": "three rows (18 beams)"}


@cache
def largest_errors(example: str) -> list[float]:
    """Over foils of up to one scattering length |k0| / C_U, with C_U = 10 per square nm."""
    problem, errors = load_example(example), []
    for k in WAVE_NUMBERS:
        foils = np.linspace(k / 400, k / 10, 40)
        errors.append(
            model_error(problem.replace(k0=[problem.k0[0], k], thickness=foils)).error.max()
        )
    return errors


@claim(
    "remark-2.1",
    title="DHW approaches the full equation",
    statement=r"On a fixed set of beams, and for foils of up to one scattering length, the DHW "
    r"solution differs from that of (2.4) by an amount that falls at least like $1/|k_0|$.",
    hypotheses=["Measured on the crystal of Section 5, over two decades of $|k_0|$."],
    evidence="tested",
    uses=["remark-2.1/boundary-conditions", "remark-2.1/matrix-equation", "equation-2.5"],
    form=-1,
    controls={"falls like the inverse square": -2},
)
def model_error_falls(stated: int, run: Run) -> bool:
    measured = {name: exponent(WAVE_NUMBERS, largest_errors(name)) for name in SYSTEMS}
    curves = [
        Series(SYSTEMS[name], WAVE_NUMBERS, largest_errors(name), "line-points") for name in SYSTEMS
    ]
    guide = power_law("$1/|k_0|$", WAVE_NUMBERS, 2 * largest_errors("gaas-g4")[0], -1)
    run.plot(
        "Largest distance between the DHW and the second-order solution, in the flux norm.",
        Panel("$|k_0|$ in 1/nm", "model error", [*curves, guide], log_x=True, log_y=True),
        name="model-error",
    )
    own = model_error(load_example("gaas")).error[0]
    run.value("cases", len(SYSTEMS) * len(WAVE_NUMBERS))
    run.value("section_5_model_error", own)
    run.observe(
        "Measured exponents: "
        + ", ".join(f"{power:.2f} for {SYSTEMS[name]}" for name, power in measured.items())
        + f". On the paper's own 30-beam example the model error is {own:.1e}."
    )
    return max(measured.values()) < stated + 0.1  # the fit's scatter, from beating with depth
