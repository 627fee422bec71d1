"""What the derived bounds share: their notation, how they become claims, and small examples."""
