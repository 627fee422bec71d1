r"""Sharper bounds, and how many beams are enough.

The results of this chapter are this project's own. They are not in the paper, though they grow out
of its proofs. S1 to S6 sharpen its theorems. The last two parts turn to the bound command, which
stays close to the true error at a real thickness, and to the usual rules for choosing beams.

Write $a_g = e^{-i\lambda z}\sqrt{\rho_g/\rho_0}\,\psi_g$ with $\lambda = \pi U_0/\rho_0$, so that
$\|a\| = 1$ in the plain norm and $a' = i(D + V)a$. The matrix $D$ is diagonal with
$d_g = 2\pi s_g + \pi U_0(1/\rho_g - 1/\rho_0)$, and $V_{gh} = \pi U_{g-h}/\sqrt{\rho_g\rho_h}$ off
the diagonal. The incoming beam is $\delta$. The kept beams are $B$ and the dropped ones $C$; the
same letters stand for the parts of $a$ on them. The error $A$ is $B$ minus the solution $a^B$ of
the equations on $B$ alone.
"""

TOPICS = [
    "weights",
    "averaging",
    "averaging_examples",
    "free_beam",
    "infinite_system",
    "specimens",
    "specimen_hunts",
    "rules_of_thumb",
]
