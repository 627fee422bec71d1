r"""The bound for real specimens.

Absorption, layers and displacement fields make $H$ depend on the depth, and the flux is no longer
conserved. What remains is a rate $\mu$ that no norm can outgrow. With it a residual still bounds
the error, and the bounds of successive layers add up. On the full lattice the fast Bloch waves are
bounded and not solved for. The manual has the whole proof, with the rounding.
"""

from functools import cache

import sympy as sp
from flint import arb
from sympy.printing.latex import LatexPrinter

from dhwproof.bounds.proof import every_depth, series
from dhwproof.claims import Form, Run, claim
from dhwproof.global_state import arb_precision
from dhwproof.model.fields.series import ball
from dhwproof.model.numbers import exact
from dhwproof.symbolic import operators
from dhwproof.symbolic.decide import Diagonal, equal

H, S, A, V, e, b, b_slope, v = sp.symbols("H S A V e b b' v", commutative=False)
e_adjoint = sp.Symbol(r"e^{\dagger}", commutative=False)
P, D, Theta = sp.symbols("P D Theta", cls=Diagonal, commutative=False)
c, t, x = sp.symbols("c t x", real=True)
_PRECISION = 128  # bits
_BEAMS = _TERMS = 4  # of the checks that are made at a size


@claim(
    "specimen-error/growth",
    title="Only the absorptive part changes a norm",
    statement="Let $e' = {{slope}}$, where $S$ and $A$ are Hermitian. Then the derivative of "
    "${{square}}$ is ${{change}}$.",
    evidence="proved",
    form=Form(slope=sp.I * (S + sp.I * A) * e, square=e_adjoint * e, change=-2 * e_adjoint * A * e),
    controls={
        "absorption amplifies": {"change": 2 * e_adjoint * A * e},
        "the norm is conserved": {"change": sp.S.Zero},
    },
    original=True,
)
def growth(form: Form, run: Run) -> bool:
    adjoint = operators.adjoint(form.slope, {S: S, A: A, e: e_adjoint})
    return equal(
        operators.derivative(form.square, {e: form.slope, e_adjoint: adjoint}), form.change
    )


_f, _absorptive = sp.Function("f"), sp.Function("U'")


@claim(
    "specimen-error/real-space",
    title="The absorptive part is a mean over the unit cell",
    statement="Let $f$ and $U'$ be Fourier series on the unit interval, and let a matrix hold "
    r"the coefficient $U'_{g-h}$ in row $g$ and column $h$. On the coefficients of $f$, its "
    r"quadratic form is $${{mean}}.$$ So the least value of $U'$ bounds it from below. This is "
    "checked on a row of {{beams}} beams.",
    evidence="proved-at-size",
    form=Form(
        mean=sp.Integral(_absorptive(x) * sp.conjugate(_f(x)) * _f(x), (x, 0, 1)), beams=_BEAMS
    ),
    controls={
        "no conjugate": {"mean": sp.Integral(_absorptive(x) * _f(x) ** 2, (x, 0, 1))},
        "the mirror image": {
            "mean": sp.Integral(_absorptive(-x) * sp.conjugate(_f(x)) * _f(x), (x, 0, 1))
        },
    },
    original=True,
)
def real_space(form: Form, run: Run) -> bool:
    beams, f = range(form.beams), sp.symbols(f"f:{form.beams}")
    u = {q: sp.Symbol(f"u{q}") for q in range(1 - form.beams, form.beams)}

    def wave(coefficients: dict[int, sp.Symbol]) -> sp.Lambda:
        return sp.Lambda(
            x, sum(a * sp.exp(2 * sp.pi * sp.I * g * x) for g, a in coefficients.items())
        )

    integrand = form.mean.function.replace(_f, wave(dict(enumerate(f)))).replace(
        _absorptive, wave(u)
    )
    integral = cache(lambda rest: sp.integrate(rest, *form.mean.limits))
    terms = (term.as_independent(x) for term in sp.Add.make_args(sp.expand(integrand)))
    mean = sum(factor * integral(sp.powsimp(rest)) for factor, rest in terms)
    return equal(mean, sum(sp.conjugate(f[g]) * u[g - h] * f[h] for g in beams for h in beams))


@claim(
    "specimen-error/frame",
    title="A displacement is a detuning in the moving frame",
    statement=r"Let $P$ be the diagonal matrix of the phases of a displacement, with "
    r"$P' = {{turning}}$, so that the generator is ${{generator}}$. If $a = {{state}}$, then $a'$ "
    "differs from what the equations ask by $${{residual}}.$$",
    evidence="proved",
    form=Form(
        turning=-sp.I * Theta * P,
        generator=D + P * V * P**-1,
        state=P * b,
        residual=P * (b_slope - sp.I * (D + V + Theta) * b),
    ),
    controls={
        "the other sign of the strain": {"residual": P * (b_slope - sp.I * (D + V - Theta) * b)},
        "no strain": {"residual": P * (b_slope - sp.I * (D + V) * b)},
    },
    original=True,
)
def frame(form: Form, run: Run) -> bool:
    slope = operators.derivative(form.state, {P: form.turning, b: b_slope})
    return equal(slope - sp.I * form.generator * form.state, form.residual)


k, j, n = sp.symbols("k j n", integer=True, nonnegative=True)


class _Vector(sp.Function):  # type: ignore[misc]
    """A member of a sequence of vectors or matrices, printed with its index below."""

    is_commutative = False

    def _latex(self, printer: LatexPrinter) -> str:
        return f"{type(self).__name__}_{{{printer._print(self.args[0])}}}"


b_, H_, F_ = (type(name, (_Vector,), {}) for name in "bHF")


@claim(
    "specimen-error/taylor",
    title="The residual of a Taylor step",
    statement=r"Let $b(t)$ and $H(t)$ be polynomials with the coefficients $b_k$ and $H_k$, which "
    r"are zero from $n$ on. Put $F_k = {{force}}$, and let $b_{k+1} = {{following}}$ up to the "
    r"last coefficient. Then $b'$ differs from what the equation asks by $${{residual}}.$$ "
    "This is checked up to $n = {{terms}}$.",
    evidence="proved-at-size",
    form=Form(
        force=sp.Sum(H_(j) * b_(k - j), (j, 0, k)),
        following=sp.I * F_(k) / (k + 1),
        residual=-sp.I * sp.Sum(t**k * F_(k), (k, n - 1, 2 * n - 2)),
        terms=_TERMS,
    ),
    controls={
        "only the first term that is left out": {"residual": -sp.I * t ** (n - 1) * F_(n - 1)},
        "the sum begins too late": {"residual": -sp.I * sp.Sum(t**k * F_(k), (k, n, 2 * n - 1))},
    },
    original=True,
)
def taylor(form: Form, run: Run) -> bool:
    def holds(count: int) -> bool:
        vectors, matrices = [b], sp.symbols(f"H:{count}", commutative=False)

        def entry(among: list[sp.Expr], index: int) -> sp.Expr:
            return among[index] if index < len(among) else sp.S.Zero

        def written_out(expression: sp.Expr) -> sp.Expr:
            expression = expression.replace(
                sp.Sum,
                lambda term, span: sum(term.subs(span[0], i) for i in range(span[1], span[2] + 1)),
            )
            expression = expression.replace(F_, lambda i: written_out(form.force.subs(k, i)))
            return expression.replace(b_, lambda i: entry(vectors, i)).replace(
                H_, lambda i: entry(matrices, i)
            )

        for index in range(count - 1):
            vectors.append(written_out(form.following.subs(k, index)))
        curve, h = (sum(t**i * each for i, each in enumerate(p)) for p in (vectors, matrices))
        return equal(
            sp.diff(curve, t) - sp.I * h * curve, written_out(form.residual.subs(n, count))
        )

    return all(holds(count) for count in range(2, form.terms + 1))


@claim(
    "specimen-error/fast-waves",
    title="Fast waves stay off the slow beams",
    statement="If $v' = {{slope}}$ with a constant $H$, then ${{fast}}$ solves the same equation. "
    "So the part of that solution on some beams is at most the norm of those rows of ${{rows}}$ "
    r"times $\|v\|$.",
    evidence="proved",
    form=Form(slope=sp.I * H * v, fast=(H - c) * v, rows=H - c),
    controls={"the detuning alone": {"fast": (D - c) * v, "rows": D - c}},
    original=True,
)
def fast_waves(form: Form, run: Run) -> bool:
    slope = operators.derivative(form.fast, {v: form.slope})
    return equal(form.fast, form.rows * v) and equal(slope, form.slope.subs(v, form.fast))


@claim(
    "specimen-error/panels",
    title="On a panel, a solution is all but a polynomial",
    statement=r"Take the ellipse about a panel whose semi-axes add up to {{ellipse}} times its "
    r"half-length. Its major axis is at most {{weight}} times its minor one. So if the half-length "
    r"times the sum of the spectrum's half-width and {{weight}} times all other rates is at most "
    r"{{span}}, then a solution's Chebyshev series from the order {{terms}} on is at most "
    r"{{tail}} times its norm at the centre.",
    trusts=["Bernstein's bound on the Chebyshev coefficients of an analytic function"],
    evidence="certified",
    form=Form(
        ellipse=every_depth.ELLIPSE,
        weight=every_depth.UNBALANCED_WEIGHT,
        span=series.SPAN,
        terms=series.TERMS,
        tail=f"{series.TAIL:.2g}",
    ),
    controls={"longer panels": {"span": 200}, "absorption counted once": {"weight": 1}},
    original=True,
)
@arb_precision(_PRECISION)
def panels(form: Form, run: Run) -> bool:
    rho = ball(exact(form.ellipse))
    minor, major = (rho - 1 / rho) / 2, (rho + 1 / rho) / 2
    tail = 2 * (form.span * minor).exp() * rho**-form.terms / (1 - 1 / rho)
    run.value("tail", float(tail.upper()))
    return bool(major <= form.weight * minor and tail < arb(form.tail) and tail < series.TAIL)
