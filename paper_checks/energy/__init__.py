r"""Reduction to the Ewald sphere.

Section 3.4. A beam far from the Ewald sphere has a large excitation error $s_g$, so it would carry
much energy if it were strong. The energy norm is conserved and starts small. Such beams therefore
stay weak at every depth, and can be left out. The shell $G_{\mathrm{Ew}}$ holds the beams of $G$
with $|s_g| < s_*$. The paper takes the ball $G^M$ for $G$, which the proofs do not need.
"""

TOPICS = ["theorem", "proof", "equations", "shell"]
