"""Small problems of every kind that the solvers take."""

import itertools
from fractions import Fraction

from hypothesis import strategies as st

from dhwproof import Layer, Problem


def decimals(low, high, places=3):
    scale = 10**places
    return st.integers(int(low * scale), int(high * scale)).map(lambda n: Fraction(n, scale))


@st.composite
def potentials(draw, dimension):
    """Real, almost real, absorbing or amplifying; symmetric ones give repeated eigenvalues."""
    symmetric = draw(st.booleans())
    imaginary = draw(
        st.sampled_from([0, 0, Fraction(1, 10**16), Fraction(1, 10**7), Fraction(1, 5)])
    )
    by_length = draw(st.tuples(*[decimals(-5, 5)] * 4))
    coefficients = {}
    for g in itertools.product((-1, 0, 1), repeat=dimension):
        if opposite := coefficients.get(tuple(-index for index in g)):
            coefficients[g] = opposite[0], -opposite[1]
        elif symmetric or not any(g):
            coefficients[g] = by_length[sum(map(abs, g))], 0
        else:
            coefficients[g] = draw(decimals(-5, 5)), draw(decimals(-5, 5))
    if imaginary:
        for g in draw(st.sets(st.sampled_from(sorted(coefficients)), min_size=1, max_size=3)):
            coefficients[g] = (
                coefficients[g][0],
                coefficients[g][1] + imaginary * draw(decimals(-5, 5)),
            )
    return coefficients


@st.composite
def problems(draw, max_beams=7, layers=True):
    """Beams with a non-zero last index lie in higher Laue zones, with phases in the thousands."""
    dimension = draw(st.sampled_from([2, 3]))
    basis = [[4 * (i == j) for j in range(dimension)] for i in range(dimension)]
    k0 = [0] * (dimension - 1) + [draw(st.sampled_from([5, 200, "608.293"]))]
    if draw(st.booleans()):
        basis[0][-1], k0[0] = draw(decimals(-0.5, 0.5)), draw(decimals(-4, 4))
    near = sorted(
        itertools.product((-1, 0, 1), repeat=dimension),
        key=lambda g: (abs(g[-1]), sum(map(abs, g))),
    )
    count = draw(st.integers(1, max_beams))
    others = draw(st.just(near[1:]) | st.permutations(near[1:]))[: count - 1]
    layer = st.builds(
        Layer,
        decimals(0, 40),
        st.none() | st.tuples(*[decimals(-1, 1)] * dimension),
        st.none() | potentials(dimension),
    )
    stack = draw(st.lists(layer, max_size=3)) if layers else []
    depths = st.lists(decimals(0 if stack else -100, 100), min_size=1, max_size=3)
    return Problem(
        basis,
        k0,
        draw(st.permutations([near[0], *others])),
        draw(potentials(dimension)),
        draw(depths),
        layers=stack,
    )


def initial_vectors(problem):
    amplitude = st.tuples(decimals(-2, 2), decimals(-2, 2))
    return st.none() | st.lists(amplitude, min_size=len(problem.beams), max_size=len(problem.beams))
