r"""Cutting off the lattice.

Section 3.3. Keeping only the beams in the ball $G^M$ costs an error that falls exponentially with
$M$. The theorem compares the ball with the infinite set $G_\gamma$. No test can solve on that, so
in the tests a finite set between $G^M$ and $G_\gamma$ stands in for it. The proof holds unchanged
for every such set, so each case is a true instance of it; the passage to the infinite set rests on
the proof steps alone.
"""

TOPICS = ["theorem", "proof"]
