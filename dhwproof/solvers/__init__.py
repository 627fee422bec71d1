"""`solve_at` and its methods: certified enclosures, double precision and mpmath.

Public: the names that the API page lists. The rest of this package is private.
"""
