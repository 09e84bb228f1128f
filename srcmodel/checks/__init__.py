"""Checks of whether to believe a result. Each is a function that returns a `Verdict`, and `collect.py` calls them."""
