"""Analyse a study's rows and write their table. Start reading at `runner.py`."""
