"""The conformance suite: named cases, generated problems, and ways to run a solver."""
