"""Showing in vectors what SymPy derived in components. Every substitution is an identity."""

import sympy as sp

from dhwproof.symbolic import derivation as d
from dhwproof.symbolic.defects import displacement
from dhwproof.symbolic.notation import Dot, Size, notation
from paper_checks.vocabulary import VECTORS, Prime, g, h, k_0

R = sp.Symbol("R")
Laplacian = notation("LaplacianOf", r"\Delta @1", d.laplacian, follows_fraction=True)
_SCALAR_PRODUCTS = {
    Size(g) ** 2: (d.g, d.g),
    Dot(k_0, g): (d.k0, d.g),
    Dot(g, Prime(R)): (d.g, displacement.diff(d.z)),
    Dot(g, R): (d.g, displacement),
    Dot(h, R): (d.h, displacement),
}


def in_vectors(expression: sp.Expr) -> sp.Expr:
    """With Laplacians and scalar products in place of their sums over components."""
    phases = {e: sp.exp(sp.factor(in_vectors(e.args[0]))) for e in expression.atoms(sp.exp)}
    held = {each: sp.Dummy() for each in phases}
    shown = sp.expand(expression.xreplace(held))
    sums = {name: list(u.multiply_elementwise(v)) for name, (u, v) in _SCALAR_PRODUCTS.items()}
    for field in {each.expr for each in shown.atoms(sp.Derivative) if each.has(d.position[0])}:
        sums[Laplacian(field)] = [field.diff(coordinate, 2) for coordinate in d.position]
    for name, (first, second, third) in sums.items():
        shown = sp.expand(shown.subs(first, name - second - third))
    return shown.xreplace({held[each]: phase for each, phase in phases.items()})


def as_vector(components: sp.Matrix) -> sp.Expr:
    """A sum of named vectors, given by its components."""
    (vector,) = {
        entry.xreplace({VECTORS[name][axis]: name for name in (k_0, g, h)})
        for axis, entry in enumerate(components)
    }
    return vector
