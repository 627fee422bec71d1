"""From an explanation to the diagnosis, in data, words and plots."""
