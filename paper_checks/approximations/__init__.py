"""The usual approximations.

Section 4. Four beam sets from the textbooks, from the smallest up: the incoming beam alone, two
beams, a row of beams, and the lowest Laue zone.
"""

TOPICS = [
    "free_beam",
    "two_cuts",
    "laue_zone",
    "laue_zone_proof",
    "two_beams",
    "beating",
    "textbook",
    "systematic_row",
    "comparison",
]
