r"""Weighted norms.

Section 3.2. If the potential's coefficients decay like $|U_g| \le C_U e^{-\alpha_U|g|}$, which is
assumption (3.2), the wave spreads over the lattice at a finite speed. The tool is the norm
$\|\psi\|_\alpha^2 = \sum_g e^{2\alpha|g|}\rho_g|\psi_g|^2$, and the constants are the lattice sums
$\mathfrak{S}_m(\beta) = \sum_g |g|^m e^{-\beta|g|}$. These sums are infinite. The tests enclose
each from both sides, tail included, and use the upper end of the resulting bound.
"""

TOPICS = ["theorem", "proof", "operator_norm", "consequences"]
