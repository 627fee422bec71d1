"""Bounds on the error of a beam set: the paper's, sharper ones, and beam selection."""
