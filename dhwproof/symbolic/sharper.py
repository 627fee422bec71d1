"""This project's sharper bounds S1 to S6, which are not in the paper.

With a_g = sqrt(rho_g/rho_0) psi_g the equations read a' = i (lambda + D + V) a, where D is diagonal
and V has no diagonal. B are the kept beams, C the dropped ones, and Q = V_BC D_C^-1.
"""

import sympy as sp

from dhwproof.symbolic.bounds import alpha, z

K = sp.Symbol("K", positive=True)  # the largest row sum of |V_gh sinh(alpha (|g| - |h|))|
nearest_dropped = sp.Symbol("M_+", positive=True)
least_detuning = sp.Symbol(r"d_{\min}", positive=True)
source = sp.Symbol("v", positive=True)  # the norm of V delta
coupling = sp.Symbol(r"\|V\|", positive=True)
coupling_into_dropped = sp.Symbol(r"\|V_{C\cdot}\|", positive=True)
weighted_coupling = sp.Symbol(r"\|V_{BC}e^{-\alpha|h|}\|", positive=True)
response = sp.Symbol(r"\|Q\|", positive=True)
bethe_potential = sp.Symbol(r"\|QV_{CB}\|", positive=True)
commutator = sp.Symbol(r"\|H_BQ-QV_{CC}\|", positive=True)

# S1
WEIGHTED_GROWTH = sp.exp(K * abs(z))
# S2
OUTER_BEAMS = sp.sqrt((WEIGHTED_GROWTH**2 - 1) / (sp.exp(2 * alpha * nearest_dropped) - 1))
CUT_OFF_ERROR = weighted_coupling * (WEIGHTED_GROWTH - 1) / K
# S3
DETUNING_NORM = source + coupling
FAR_BEAMS = sp.Min(1, (source + coupling_into_dropped) / least_detuning)
# S4
EWALD_ERROR = abs(z) * response * (source + coupling_into_dropped)
# S5
AVERAGED_ERROR = response * FAR_BEAMS + abs(z) * (bethe_potential + commutator * FAR_BEAMS)
# S6
DIFFRACTED_BEAMS = source * abs(z)
FREE_BEAM_ERROR = source**2 * z**2 / 2
