"""Other codes' tables of structure factors."""
