"""The mathematics in SymPy: the derivation, the conservation laws and the bounds."""
