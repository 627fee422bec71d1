"""A result's numbers, their tolerances, and the reference that they are held to."""
