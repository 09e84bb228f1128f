"""Analyse many recordings: read the study's sheet, run its rows, and test the group. `Study` is in `study.py`."""
