"""What a code that solves a variant of the equations would return, in double precision."""
