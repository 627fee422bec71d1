"""Locating a difference that no listed cause explains, by free fits of one part at a time."""
