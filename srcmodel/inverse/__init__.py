"""Inverse solvers. Each is a function `solve(problem, settings) -> Solution`, listed in `solvers.py`."""
