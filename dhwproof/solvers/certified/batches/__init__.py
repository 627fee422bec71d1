"""Enclosures for many orientations of a specimen without a smooth field, in double precision."""
