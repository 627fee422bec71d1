"""Solvers: double precision, the mpmath reference, and certified enclosures."""
