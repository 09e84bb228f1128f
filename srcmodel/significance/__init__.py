"""Which sources respond when. Each test is `mark(problem, solution, settings) -> Marked`, listed in `matrices.py`."""
