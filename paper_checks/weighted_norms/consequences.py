"""The assumption, and what the paper reads off the theorem."""

import sympy as sp

from dhwproof.claims import Erratum, Finding, Form, Run, claim
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.bounds import C_U, LatticeSum, alpha, alpha_U, g_length, gamma, rho_0
from dhwproof.symbolic.decide import equal, holds
from paper_checks.weighted_norms.theorem import pointwise_decay

debye_waller, epsilon = sp.symbols("M_nu epsilon", positive=True)
positive_alpha, depth = sp.symbols("alpha z", positive=True)


def gaussian_below(log_constant: sp.Expr) -> sp.Le:
    law = sp.exp(log_constant - alpha_U * g_length)
    return sp.Le(sp.exp(-debye_waller * g_length**2), law, evaluate=False)


@claim(
    "equation-3.3",
    title="Thermal motion implies the decay law",
    statement=r"For every $\alpha_U$, $${{inequality}}.$$ So a potential of the form (3.3) "
    "satisfies (3.2).",
    hypotheses=["The atomic scattering factors are bounded."],
    evidence="proved",
    form=Form(inequality=gaussian_below(alpha_U**2 / (4 * debye_waller))),
    controls={"half the constant": {"inequality": gaussian_below(alpha_U**2 / (8 * debye_waller))}},
)
def gaussian_decay(form: Form, run: Run) -> bool:
    logarithms = (sp.expand_log(sp.log(side)) for side in form.inequality.args)
    return holds(form.inequality.func(*logarithms, evaluate=False))


@claim(
    "equation-3.8",
    title="The norm of the incoming beam",
    statement=r"For every $\alpha$, $\|\delta\|_\alpha = {{norm}}$, where $\rho_0$ is the "
    "component of $k_0$ along the surface normal.",
    evidence="proved",
    uses=["equation-2.4"],
    form=Form(norm=sp.sqrt(rho_0)),
    controls={"1": {"norm": sp.S.One}},
    erratum=Erratum(
        Finding.MISPRINT,
        {"norm": rho_0},
        printed=r"The text after (3.17) has $\|\delta\| = {{norm}}$.",
        corrected="{{norm}}, as (3.8) has it.",
        consequence="None.",
        slip=True,
    ),
)
def initial_norm(form: Form, run: Run) -> bool:
    rho, _ = d.geometry_coefficients([d.k0[1], rho_0], [0, 0])
    return equal(sp.sqrt(sp.exp(2 * alpha * g_length).subs(g_length, 0) * rho), form.norm)


SUM = LatticeSum(1, alpha_U - positive_alpha)


@claim(
    "collective-length",
    title="The collective scattering length",
    statement="The quotient $${{quotient}}$$ has the dimension of a length to the power {{power}}.",
    evidence="proved",
    form=Form(
        quotient=sp.Eq(positive_alpha / formula.kappa, gamma * rho_0 / (sp.pi * C_U * SUM)), power=2
    ),
    controls={"a pure number": {"power": 0}},
    erratum=Erratum(
        Finding.MISPRINT,
        {"power": 1},
        printed=r"$\alpha/\kappa$ is called a length, and is set beside the extinction length.",
        corrected=r"It is a length squared; $|g|\,\alpha/\kappa$ is the depth at which beam $g$ "
        "can appear.",
        consequence="None.",
        slip=True,
    ),
)
def collective_length(form: Form, run: Run) -> bool:
    left, right = form.quotient.args
    rate, unit = formula.GROWTH_RATE.subs(alpha, positive_alpha), sp.Symbol("L", positive=True)
    rescaled = right.subs({rho_0: rho_0 / unit, C_U: C_U / unit**2, SUM: SUM / unit})
    return equal(left.subs(formula.kappa, rate), right) and equal(
        rescaled, unit**form.power * right
    )


PRINTED_RADIUS = (formula.kappa * depth + sp.log(1 / epsilon)) / positive_alpha


@claim(
    "activated-radius",
    title="The radius of the activated beams",
    statement=r"On $G_\gamma$, the pointwise bound is at most $\epsilon$ from the radius "
    "$${{radius}}$$ outwards.",
    evidence="proved",
    form=Form(radius=PRINTED_RADIUS + sp.log(1 / gamma) / (2 * positive_alpha)),
    controls={"half the radius": {"radius": PRINTED_RADIUS / 2}},
    erratum=Erratum(
        Finding.MISPRINT,
        {"radius": PRINTED_RADIUS},
        printed='The radius is {{radius}}, and should be "not too small".',
        corrected='It is {{radius}}, and should be "not too large".',
        consequence="None.",
        slip=True,
    ),
)
def activated_radius(form: Form, run: Run) -> bool:
    """The bound falls as rho and |g| grow, so it is enough to look where both are least."""
    bound = formula.with_named_rate(pointwise_decay.form.bounds[0].formula)
    bound = bound.subs({alpha: positive_alpha, formula.z: depth})
    falls = all(bound.diff(each).is_negative for each in (formula.rho_g, g_length))
    return falls and equal(
        bound.subs({formula.rho_g: gamma * rho_0, g_length: form.radius}), epsilon
    )
