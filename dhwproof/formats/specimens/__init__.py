"""Problem files and scene files."""
