"""The indices of a response. Each has a function that returns `Measures`, and `collect.py` calls them all."""
