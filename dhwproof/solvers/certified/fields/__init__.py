"""Certified columns under a displacement field. docs/manual/smooth-error-analysis.md has the proof.

A radius rests on `step`, `descent` and `solver`. `taylor` and `mesh` decide only how small it is.
"""
