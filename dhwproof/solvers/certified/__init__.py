"""Enclosures of the amplitudes. The page "Error analysis" of the manual holds the proofs."""
