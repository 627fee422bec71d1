r"""Weighted norms.

Section 3.2. If the potential's coefficients decay like $|U_g| \le C_U e^{-\alpha_U|g|}$, which is
assumption (3.2), the wave spreads over the lattice at a finite speed. The tool is the norm
$\|\psi\|_\alpha^2 = \sum_g e^{2\alpha|g|}\rho_g|\psi_g|^2$. For $\alpha = 0$ it is the flux norm
$\|\psi\|_G$, and a norm with no subscript has no weights at all. The constants are the lattice sums
$\mathfrak{S}_m(\beta) = \sum_g |g|^m e^{-\beta|g|}$. These sums are infinite. The tests enclose
each from both sides, tail included, and use the upper end of the resulting bound.

From here on, each bound is derived line by line with the rules of inference, and then tested
against the solvers. $G$ is a set of beams that holds the origin, $\psi$ solves $\psi' = iH\psi$ on
it with $H = R^{-1}(\Sigma + \mathbb{U})$, and $\psi^B$ does so on a subset $B$. Both start from the
incoming beam $\delta$ unless stated otherwise. The operator $\chi_B$ keeps the beams of $B$, and
$\int_{[0,z]}$ runs over the depths between $0$ and $z$ by their length, so $z$ may be negative.
"""

TOPICS = ["theorem", "proof", "equations", "operator_norm", "consequences"]
