r"""Hermiticity and conservation.

Section 3.1. For a real potential the right side of the DHW equations is $i$ times a Hermitian
matrix. So the flux $\sum_g \rho_g|\psi_g|^2$, and not the sum of the intensities, is what stays
constant with depth. Each law is shown twice: for any number of beams in the algebra of
non-commuting symbols, and entry by entry for two and three beams.
"""

TOPICS = ["hermiticity", "laws", "wave_flux", "absorption"]
