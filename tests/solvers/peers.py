"""Arb's matrix exponential of equation (2.7), built without any code of the solvers."""

from fractions import Fraction

from flint import acb, acb_mat, arb, fmpq

from dhwproof import Layer


def ball(value):
    value = Fraction(value)
    return arb(fmpq(value.numerator, value.denominator))


def exponent(problem, depth, layer=Layer(0)):  # noqa: B008
    """i z H at flint's working precision, with the layer's phases put on the coefficients."""
    values = {}
    for g, u in (problem.potential if layer.potential is None else layer.potential).items():
        values[g] = acb(ball(u.real), ball(u.imag))
        if layer.displacement:
            turns = sum(
                a * b for a, b in zip(problem.lattice.vector(g), layer.displacement, strict=True)
            )
            values[g] *= acb(-2 * ball(turns)).exp_pi_i()
    rows = []
    for g, rho, sigma in zip(problem.beams, problem.rho, problem.sigma, strict=True):
        factor = acb(0, arb.pi() * ball(depth / rho))
        steps = (tuple(a - b for a, b in zip(g, h, strict=True)) for h in problem.beams)
        rows.append([factor * (values.get(d, 0) + (0 if any(d) else ball(sigma))) for d in steps])
    return acb_mat(rows)


def amplitudes(problem, depth, initial=None):
    """Balls around the amplitudes at one depth; `initial` holds pairs of fractions."""
    initial = initial or [(not any(beam), 0) for beam in problem.beams]
    state = acb_mat([[acb(ball(re), ball(im))] for re, im in initial])
    for layer in problem.layers:
        inside = min(depth, layer.thickness)
        state, depth = exponent(problem, inside, layer).exp() * state, depth - inside
    return (exponent(problem, depth).exp() * state).entries()
