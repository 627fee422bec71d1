r"""A bound against the infinite system.

The problem is solved on its own beams $B$ and on a larger set $L$. Their difference, the gap, is
only an estimate. The solution on $L$, padded with zeros, fails the equations on all of $G_\gamma$
by a residual $r$ on the finitely many beams that the potential reaches from $L$. That residual
bounds all that the beams outside $L$ can do. The manual has the whole proof, with the rounding.
"""

import math
from fractions import Fraction

import numpy as np
import sympy as sp
from hypothesis import strategies as st

from dhwproof import Geometry, Problem, beam_sets
from dhwproof.bounds import bound
from dhwproof.bounds.paper.theorems import Decay
from dhwproof.bounds.proof import series
from dhwproof.claims import Form, Run, claim
from dhwproof.claims.bound_search import Trial, bound_holds
from dhwproof.claims.search import recall
from dhwproof.global_state import arb_precision
from dhwproof.model import Beam
from dhwproof.model.numbers import dot
from dhwproof.symbolic import bounds as formula
from dhwproof.symbolic import operators as op
from dhwproof.symbolic.decide import equal
from dhwproof.symbolic.derivation import z
from dhwproof.symbolic.notation import (
    Eq,
    Factors,
    Le,
    Over,
    Size,
    Terms,
    as_function,
    define,
    is_same,
    is_true,
    notation,
    read,
    upper_limit,
)
from paper_checks import strategies as some
from paper_checks.bound_testing import Case, Solved
from paper_checks.printed import PRECISION, ball
from paper_checks.vocabulary import H, I, Norm, Prime

D, V, e, u, r, r_near = sp.symbols(r"D V e u r r_{\mathrm{near}}", commutative=False)
Largest = notation("Largest", r"\sup\|#1\|")
error, result, gap = sp.symbols(r"varepsilon b \mathrm{gap}")
_REFERENCE_RADIUS = {2: 6, 3: 4}  # lattice spacings


@claim(
    "beam-error/by-parts",
    title="The residual on far beams is integrated by parts",
    statement="The difference $e$ from the exact solution obeys {{equation}}. Write {{split}}, "
    "with $u$ on the far beams. Then {{shifted}} is driven by {{forcing}} alone, so that "
    "$${{bound}}.$$",
    trusts=["Duhamel's formula"],
    evidence="proved",
    uses=["proposition-3.1"],
    form=Form(
        equation=Eq(Prime(e), Terms(I * Terms(D, V) * e, I * r)),
        split=Eq(r, Terms(r_near, D * u)),
        shifted=Terms(e, u),
        forcing=Terms(I * r_near, Prime(u), -I * V * u),
        bound=Le(
            Norm(e),
            Terms(
                2 * Largest(u),
                Factors(
                    Size(z),
                    Terms(Largest(r_near), Largest(Prime(u)), Factors(Norm(V), Largest(u))),
                ),
            ),
        ),
    ),
    controls={
        "far beams do not scatter again": {"forcing": I * r_near + Prime(u)},
        "near beams left out": {"forcing": Prime(u) - I * V * u},
    },
    original=True,
)
def by_parts(form: Form, run: Run) -> bool:
    u_slope = sp.Symbol("u'", commutative=False)
    stated = define([form.split, form.equation], {Prime(u): u_slope})
    shifted, forcing = read([form.shifted, form.forcing], stated)
    slope = op.derivative(shifted, {e: stated[Prime(e)], u: u_slope})
    if not equal(slope, I * (D + V) * shifted + forcing):
        return False
    sizes = {each: sp.Dummy(nonnegative=True) for each in (e, u, u_slope, r_near, V)}

    def by_triangle(total: sp.Expr) -> sp.Expr:
        return sum(abs(term.xreplace(sizes)) for term in sp.Add.make_args(sp.expand(total)))

    # The flow is unitary and e starts as zero, so the shift counts once at each end.
    derived = 2 * by_triangle(shifted - e) + abs(z) * by_triangle(forcing)
    norms = {Prime(u): u_slope, Norm: sizes.get, Largest: sizes.get}
    return is_same(read(form.bound, norms), Le(sizes[e], derived))


k, n, N = sp.symbols("k n N", integer=True, nonnegative=True)
t, x = sp.symbols("t x", real=True)
p = sp.Symbol("p", commutative=False)
v = notation("Iterate", "v_{#1}", is_commutative=False)
defect = notation("Defect", r"\varepsilon_{#1}", is_commutative=False)
c = notation("SeriesCoefficient", "c_{#1}", reads_as="letter")
J = notation("Bessel", "J_{#1}(#2)")
Kronecker = notation("Kronecker", r"\delta_{#1 #2}", lambda left, right: int(left == right))
Below = notation("Below", r"\sum_{k < N} @1", follows_fraction=True)
Tail = notation("Tail", r"\sum_{k \ge n} @1", follows_fraction=True)
END = Terms(c(N) * v(N - 1), -c(N - 1) * v(N))


def residual(*ends: sp.Expr) -> sp.Eq:
    return Eq(Terms(Prime(p), -I * H * p), Terms(-I * Below(c(k) * defect(k)), *ends))


@claim(
    "beam-error/recurrence",
    title="The residual of a Chebyshev step",
    statement="For any vectors $v_k$, let {{first}} and {{later}}. With {{coefficients}}, the sum "
    "{{series}} has $${{residual}}.$$ This is checked for the lengths {{sizes}}.",
    evidence="proved-at-size",
    form=Form(
        first=Eq(defect(0), Terms(H * v(0), -v(1))),
        later=Eq(defect(k), Terms(H * v(k), -Over(Terms(v(k + 1), v(k - 1)), 2))),
        coefficients=Eq(c(k), Factors(Terms(2, -Kronecker(k, 0)), I**k, J(k, t))),
        series=Eq(p, Below(c(k) * v(k))),
        residual=residual(Factors(I / 2, END)),
        sizes=[2, 3, 4, 5, 6],
    ),
    controls={"the end of the series left out": {"residual": residual()}},
    original=True,
)
def recurrence(form: Form, run: Run) -> bool:
    def holds_for(size: int) -> bool:
        vectors = sp.symbols(f"v:{size + 1}", commutative=False)
        names = {sp.besselj(order, t): sp.Dummy() for order in range(size + 1)}
        definitions = [
            form.first,
            *(form.later.xreplace({k: sp.S(order)}) for order in range(1, size)),
            *(form.coefficients.xreplace({k: sp.S(order)}) for order in range(size + 1)),
        ]
        meanings = define(definitions, {J: sp.besselj, v: lambda index: vectors[index]})

        def spelt_out(part: sp.Eq) -> sp.Eq:
            return part.xreplace({N: sp.S(size)}).replace(
                Below, lambda term: sum(term.subs(k, order) for order in range(size))
            )

        meanings = define(spelt_out(form.series), {**meanings, Prime: lambda sum: sum.diff(t)})
        return is_true(read(spelt_out(form.residual), meanings), names)

    return all(map(holds_for, form.sizes))


ROOT = sp.sqrt(Terms(1, -(x**2)))


def tail_below(factor: int, ratio: sp.Expr) -> dict[str, sp.Rel]:
    return {"tail": Le(Tail(Size(J(k, t))), Factors(factor, ratio**n))}


@claim(
    "beam-error/tail",
    title="The tail of the Chebyshev series",
    statement="Kapteyn's inequality $${{kapteyn}},$$ whose right side grows with $x$, gives "
    "{{tail}} for {{span}}. The steps are short enough for the orders $n$ that the code uses, "
    "{{orders}}.",
    trusts=["Kapteyn's inequality"],
    evidence="certified",
    form=Form(
        kapteyn=Le(Size(J(k, k * x)), Over(Factors(x, sp.exp(ROOT)), Terms(1, ROOT)) ** k),
        **tail_below(8, sp.Rational(7, 8)),
        span=Le(Size(t), 3 * n / 4),
        orders=[series.TERMS - 1, series.TERMS // 2],
    ),
    controls={"the ratio 5/6": tail_below(6, sp.Rational(5, 6))},
    original=True,
)
@arb_precision(PRECISION)
def tail(form: Form, run: Run) -> bool:
    longest = {series.TERMS - 1: series.SPAN, series.TERMS // 2: Fraction(series.SPAN, 2)}
    kapteyn = read(upper_limit(form.kapteyn, Size(J(k, k * x))))

    def holds_for(order: int) -> bool:
        allowed = read(upper_limit(form.tail, Tail(Size(J(k, t)))), {n: order})
        widest = read(upper_limit(form.span, Size(t)), {n: order})
        with arb_precision(4 * PRECISION):  # its series cancels heavily
            first = abs(ball(widest, {}).bessel_j(order))
        if first > ball(allowed, {}):
            run.observe(f"At order {order}, the first term alone is {float(first):.2g}.")
            return False
        term, following = (
            ball(kapteyn.subs({x: widest / order, k: order + m}), {}) for m in (0, 1)
        )
        return bool(
            first < term
            and following < term
            and term / (1 - following / term) < ball(allowed, {})
            and math.isclose(allowed, series.tail(order))
            and longest[order] <= widest
        )

    return set(form.orders) == set(longest) and all(map(holds_for, form.orders))


def on_the_sphere(geometry: Geometry, beam: Beam) -> Geometry:
    """With k0 moved sideways until sigma_g of this beam is exactly zero."""
    g, k0 = geometry.lattice.vector(beam), geometry.k0
    sideways = -(dot(g, g) / 2 + dot(g[1:], k0[1:])) / g[0]
    return Geometry(geometry.lattice, [sideways, *k0[1:]])


@st.composite
def hunted_cases(draw: st.DrawFn, dimensions: tuple[int, ...]) -> Case:
    """A few beams within a large ball. Many cases have a dropped beam exactly on the sphere."""
    geometry, spacing = draw(some.geometries().filter(lambda g: len(g[0].k0) in dimensions))
    lattice = geometry.lattice
    radius = spacing * draw(some.grid(0.2, 1.9))
    kept = beam_sets.ball(geometry, radius)
    if draw(st.booleans()):
        outer = beam_sets.ball(geometry, radius + 2 * spacing)[len(kept) :]
        aside = [beam for beam in outer if abs(lattice.vector(beam)[0]) > spacing / 2]
        geometry = on_the_sphere(geometry, draw(st.sampled_from(aside)))
    gamma = draw(some.gammas(geometry, kept))
    steepness, strength = draw(some.grid(1, 4)), spacing * draw(some.log_grid(0.03, 3, simplest=1))
    amplitude = strength * float(geometry.rho_0) * math.exp(steepness) / math.pi
    decay = Decay(some.rounded(amplitude), some.rounded(steepness / spacing))
    potential = draw(some.potentials(lattice, decay, 1.6 * spacing))
    depth = draw(some.signs()) * some.rounded(draw(some.log_grid(0.1, 0.7)) / strength)
    ball = beam_sets.admissible(geometry, spacing * _REFERENCE_RADIUS[lattice.dimension], gamma)
    problem = Problem(lattice, geometry.k0, ball, potential, depth)
    return Case(problem, {formula.gamma: gamma}, {"B": kept})


@claim(
    "beam-error",
    title="The error of a beam set against the infinite system",
    statement=r"At each depth, the error $\varepsilon$ of $B$ against the solution on all of "
    r"$G_\gamma$ obeys $${{bound}},$$ where $b$ is what the bound command returns: the gap, the "
    r"leak and the rounding together. The leak is the bound on $\|e\|$ of the first step.",
    hypotheses=[
        "The potential is real, and has finitely many coefficients that are not zero.",
        r"$B$ lies in $G_\gamma$, and the crystal does not change with depth.",
    ],
    trusts=[
        "The standard bounds on the rounding of matrix products and of the FFT",
        "The Ehlich-Zeller inequality for polynomials at Chebyshev nodes",
    ],
    evidence="tested",
    uses=["beam-error/by-parts", "beam-error/recurrence", "beam-error/tail", "lemma-3.5"],
    form=Form(bound=Le(error, result)),
    controls={
        "the gap alone, with nothing for the beams outside": {"bound": Le(error, gap + 1e-9)}
    },
    original=True,
)
def beam_error(form: Form, run: Run) -> bool:
    upper = as_function(upper_limit(form.bound, error), result, gap)
    # A low limit on the work keeps the solved sets far inside the ball that judges them.
    effort, on_sphere = 3e-4 * run.effort, []

    def trial(case: Case, method: str) -> Trial:
        solved, kept, problem = Solved(case, method), case.subsets["B"], case.problem
        found = bound(problem.replace(beams=kept), gamma=case.values[formula.gamma], effort=effort)
        on_sphere.append(any(not problem.geometry.sigma(g) for g in set(problem.beams) - set(kept)))
        return Trial(
            solved.error_of(kept), upper(found.bound[0], found.estimate[0]), 2, 2 * solved.allowance
        )

    holds = bound_holds(
        run,
        hunted_cases((2,) if run.effort == 1 else (2, 3)),
        recall(lambda case: trial(case, "double")),
        remeasure=lambda case: trial(case, "certified"),
        save=Case.save,
    )
    run.observe(
        f"The bound ran at an effort of {effort:g}. "
        f"The true error is taken on a ball of {_REFERENCE_RADIUS[2]} lattice spacings, or "
        f"{_REFERENCE_RADIUS[3]} on the three-dimensional lattices that a deep run adds. "
        f"In {np.mean(on_sphere):.0%} of the cases a dropped beam lay exactly on the Ewald sphere."
    )
    return holds
