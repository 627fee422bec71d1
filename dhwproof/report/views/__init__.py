"""The HTML that `display` shows for each kind of result."""
