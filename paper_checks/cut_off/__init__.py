r"""Cutting off the lattice.

Section 3.3. Keeping only the beams in the ball $G^M$ costs an error that falls exponentially with
$M$. The theorem compares the ball with the infinite set $G_\gamma$. Here it is derived for every
set $G$ between the two, finite or not. No test can solve on an infinite set, so each tested case
has a finite $G$, and the passage to the limit rests on the last rule of inference alone.
"""

TOPICS = ["theorem", "proof", "equations"]
