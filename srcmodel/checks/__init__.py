"""Whether to believe a result. Each check is a function `check(evidence) -> Verdict`, listed in `collect.py`."""
