"""Which sources respond when. Each test is a function `mark` that returns `Marked`, listed in `matrices.py`."""
