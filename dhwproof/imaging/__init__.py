"""Diffraction-contrast images of defects in the column approximation."""
